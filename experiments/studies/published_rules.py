"""The published automata on a ring beside their authors' figures, and the choice of scala's period on the open chain.

The three functions that measure use only the package's public names, so they can be copied as they are.
"""

import itertools
import math

import numpy as np

import majorana
from experiments.study import Study, main

# (decoder, L, p, q): the mean lifetime and its standard error, from the simulator dpwinter/scala-ca-decoders.
LIFETIMES = {
    ("scala:period=3", 9, 0.05, 0): (636, 15),
    ("scala:period=3", 9, 0.03, 0.03): (1117, 25),
    ("scala:period=4", 15, 0.03, 0.03): (1681, 38),
    ("scala:period=3", 81, 0.08, 0.08): (47.3, 0.6),
    ("harrington", 9, 0.05, 0): (200, 6),
    ("harrington", 9, 0.04, 0.04): (55.5, 1.5),
    ("harrington", 81, 0.04, 0.04): (77, 3),
}
# (L, p = q, rounds): failures and runs of the signal rule, from its authors' data in lpaletta/local-decoder.
COUNTS = {
    (9, 0.0373, 200): (314, 1600),
    (15, 0.0518, 50): (661, 6400),
    (30, 0.072, 50): (1602, 6400),
    (15, 0.01, 1000): (100, 1_696_960),
    (50, 0.0268, 1000): (100, 166_080),
    (100, 0.0373, 1000): (104, 9600),
}
PERIODS = (2, 3, 4, 6, 8, 12, 16, 24)
RUNS_AT_ONCE = 4096


def mean_lifetime(*, decoder: str, L: int, p: float, q: float, ring: bool, runs: int, seed: int) -> list[float]:
    result = majorana.lifetime(L=L, p=p, q=q, decoder=decoder, ring=ring, runs=runs, seed=seed)
    return [result.mean, result.standard_error]


def lost_on_a_ring(*, L: int, p: float, rounds: int, runs: int, seed: int) -> int:
    """The runs that end with more than half of their sites flipped. The rule does not settle."""
    rng = np.random.default_rng(seed)

    def faults(shots: int) -> np.ndarray:
        struck = np.zeros(shots * L, bool)
        struck[rng.choice(len(struck), rng.binomial(len(struck), p), replace=False)] = True
        return struck.reshape(shots, L)

    lost = 0
    for start in range(0, runs, RUNS_AT_ONCE):
        shots = min(RUNS_AT_ONCE, runs - start)
        decoder = majorana.stream("signal", L=L, shots=shots, ring=True)
        flipped = np.zeros((shots, L), bool)
        misread_before = np.zeros((shots, L), bool)
        for _ in range(rounds):
            errors = faults(shots)
            misread = faults(shots)
            flipped ^= errors ^ decoder.push(errors ^ np.roll(errors, -1, axis=1) ^ misread ^ misread_before)
            misread_before = misread
        lost += int((flipped.sum(axis=1) > L / 2).sum())
    return lost


def wrong_predictions(*, decoder: str, L: int, p: float, shots: int, seed: int) -> int:
    circuit = majorana.memory_circuit(L=L, rounds=48, p=p, q=p)
    events, actual = circuit.compile_detector_sampler(seed=seed).sample(shots, separate_observables=True)
    return int((majorana.decode(circuit, events, decoder) != actual).sum())


def collect(study: Study) -> None:
    runs = study.size(20_000, 5)
    points = [{"decoder": name, "L": L, "p": p, "q": q, "ring": True, "runs": runs} for name, L, p, q in LIFETIMES]
    study.measure(mean_lifetime, points)
    points = [
        {"L": L, "p": p, "rounds": study.size(rounds, 3), "runs": study.size(max(runs, 25_600), 5)}
        for (L, p, rounds), (_, runs) in COUNTS.items()
    ]
    study.measure(lost_on_a_ring, points)
    for L, period in itertools.product(study.size((12, 24, 48), [4]), study.size(PERIODS, [2])):
        point = {"decoder": f"scala:period={period}", "L": L}
        study.measure(mean_lifetime, [point | {"p": 0.03, "q": 0.03, "ring": False, "runs": study.size(4000, 5)}])
        study.measure(wrong_predictions, [point | {"p": 0.02, "shots": study.size(50_000, 5)}])


def draw(study: Study) -> None:
    records = study.records()
    for record in (record for record in records if record.get("ring")):
        point = record["decoder"], record["L"], record["p"], record["q"]
        print(*point, "published {:.4g} ± {:.2g}, ours {:.4g} ± {:.2g}".format(*LIFETIMES[point], *record["result"]))
    counted = [record for record in records if "rounds" in record]
    for record, (point, published) in zip(counted, COUNTS.items(), strict=True):
        print("signal", *point, f"published {rate(*published)}, ours {rate(record['result'], record['runs'])}")
    for record in (record for record in records if record.get("ring") is False):
        print(record["decoder"], f"L={record['L']}, open: lifetime {record['result'][0]:.0f}")
    for record in (record for record in records if "shots" in record):
        print(record["decoder"], f"L={record['L']}, open: wrong {rate(record['result'], record['shots'])}")


def rate(hits: int, runs: int) -> str:
    """With its standard error."""
    return f"{hits / runs:.3g} ± {math.sqrt(hits * (1 - hits / runs)) / runs:.1g}"


if __name__ == "__main__":
    main(draw, collect)
