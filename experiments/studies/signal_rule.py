"""The signal rule on a ring beside its authors' counts, and what the width of its counter costs on the chain."""

import numpy as np

import majorana
from experiments.study import Study, main
from majorana.analysis.rates import Rate
from majorana.analysis.tables import table
from majorana.bits import slicing
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS
from majorana.decoders.cells import CellMachine
from majorana.decoders.rules.signal import Signal

# (qubits, p = q, rounds): failures and runs, from the data of Paletta and co-workers in lpaletta/local-decoder.
PUBLISHED = {
    (9, 0.0373, 200): Rate(314, 1600),
    (15, 0.0518, 50): Rate(661, 6400),
    (30, 0.072, 50): Rate(1602, 6400),
    (15, 0.01, 1000): Rate(100, 1_696_960),
    (50, 0.0268, 1000): Rate(100, 166_080),
    (100, 0.0373, 1000): Rate(104, 9600),
}


def ring_failures(*, n: int, p: float, rounds: int, blocks: int, seed: int) -> int:
    faults, rng, failures = Faults.uniform(p, rounds * 2 * n), np.random.default_rng(seed), 0
    for _ in range(blocks):
        errors, misread = faults.sample(1, rng)[0].reshape(rounds, 2, n, WORDS).swapaxes(0, 1)
        events = errors ^ np.roll(errors, -1, axis=1) ^ misread
        events[1:] ^= misread[:-1]
        machine = CellMachine(Signal().on_chain(n, ring=True), blocks=1, settle=0)
        state = np.bitwise_xor.reduce(errors) ^ machine.run(events[None], 1, is_last=False)[0, 0]
        failures += int((slicing.unslice_bits(state[None], BLOCK).sum(axis=1) > n / 2).sum())
    return failures


def collect(study: Study) -> None:
    points = [
        {"n": n, "p": p, "rounds": rounds, "blocks": study.size(max(100, rate.shots // BLOCK), 1)}
        for (n, p, rounds), rate in PUBLISHED.items()
    ]
    study.measure(ring_failures, points)
    widths = [f"signal:bits={bits}" for bits in study.size((1, 2, 3, 4, 6, 12), (2,))]
    settings = {"L": study.size((48, 96), 8), "max_shots": study.size(200_000, 100), "max_errors": None}
    majorana.sweep(p=0.05, noise="phenomenological", decoders=widths, out=study.csv, **settings)


def draw(study: Study) -> None:
    rows = [
        [*(key := (r["n"], r["p"], r["rounds"])), PUBLISHED[key], Rate(r["result"], r["blocks"] * BLOCK)]
        for r in study.records()
    ]
    print(table(["n", "p", "rounds", "published", "ours"], rows))
    rows = [[s.decoder, s.json_metadata["L"], Rate(s.errors, s.shots)] for s in majorana.read_stats(study.csv)]
    print(table(["decoder", "L", "wrong at p=q=0.05"], sorted(rows, key=lambda row: row[1])))


if __name__ == "__main__":
    main(draw, collect)
