#!/usr/bin/env bash
# Long searches from the rules in starts.py. Run it in the checkout, as: searches.sh NAME EFFORT
# Each takes one core, and goes on from its file in data/. A unit of effort is about three minutes.
set -euo pipefail
case "$1" in
  small) flags=(--start small --p 0.05 --max-gates 40 --max-radius 2) ;;
  large) flags=(--start large --p 0.055 --max-gates 250 --max-radius 7) ;;
  *) echo "Name a search: small or large." >&2; exit 2 ;;
esac
exec majorana discover --L 24 --rounds 72 "${flags[@]}" --custom-decoders experiments.annealing.starts:decoders \
  --runs 1 --workers 1 --seed 1 --effort "$2" --out "experiments/annealing/data/$1.csv"
