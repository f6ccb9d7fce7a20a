#!/usr/bin/env bash
# The searches that found the annealed rules. Run it in the checkout, as: searches.sh NAME FILE [EFFORT]
#
# A new FILE repeats the search, on one core, where a unit of effort takes one to three minutes. A copy of data/NAME.csv
# and more effort go on with it. The rule that we ship is the last row of that file with the role `front`.
set -euo pipefail
case "${1:-}" in
  annealed-small) effort=0.6 flags=(--start tiny --rounds 96 --p 0.04 --max-gates 20 --max-radius 1) ;;
  # Only the commit 7735943 repeats this one. Later ones choose the near misses otherwise, and found nothing better.
  annealed) effort=7.22 flags=(--start small --rounds 72 --p 0.05 --max-gates 40 --max-radius 2) ;;
  larger) effort=12.5 flags=(--start large --rounds 60 --p 0.05 --max-gates 250 --max-radius 7) ;;
  annealed-large) effort=44.13 flags=(--start larger --rounds 72 --p 0.047 --max-gates 250 --max-radius 7) ;;
  *) echo "Name a search: annealed-small, annealed, larger or annealed-large." >&2; exit 2 ;;
esac
exec majorana discover --L 24 "${flags[@]}" --custom-decoders experiments.annealing.starts:decoders \
  --runs 1 --workers 1 --seed 1 --effort "${3:-$effort}" --out "${2:?Name a file for the results.}"
