"""The lemma for a chain with one mirror: the chance that its first four sites still hold an error, and its bound."""

import numpy as np

from experiments.drawing import line_style
from experiments.study import Study, grouped, main
from majorana import TLV, theory

SITES = 4


def is_dirty(patterns: np.ndarray, steps: int) -> list[np.ndarray]:
    """After each step. Patterns of SITES + 4 * steps sites are long enough that their far end is never felt."""
    history = []
    for _ in range(steps):
        patterns = TLV.step(patterns)
        history.append(patterns[:, :SITES].any(axis=1))
    return history


def simulate(*, p: float, steps: int, shots: int, seed: int) -> list[int]:
    patterns = np.random.default_rng(seed).random((shots, SITES + 4 * steps), np.float32) < p
    return [int(dirty.sum()) for dirty in is_dirty(patterns, steps)]


def exact(rates: np.ndarray, steps: int) -> np.ndarray:
    """From every pattern within the light cone."""
    L = SITES + 4 * steps
    patterns = np.arange(2**L)[:, None] >> np.arange(L) & 1 > 0
    counts, weights = (
        np.bincount(patterns[is_dirty(patterns, steps)[-1]].sum(axis=1), minlength=L + 1),
        np.arange(L + 1),
    )
    return (rates[:, None] ** weights * (1 - rates[:, None]) ** (L - weights)) @ counts


def collect(study: Study) -> None:
    sizes = study.size({"steps": 30, "shots": 10**6}, {"steps": 3, "shots": 100})
    study.measure(simulate, ({"p": p} | sizes for p in (0.1, 0.2, 0.3, 0.4)))


def draw(study: Study) -> None:
    figure, (by_time, by_rate) = study.panels(2, width=4.4, height=3.8)
    for p, (record,), line in grouped(study.records(), "p"):
        chances = [count / record["shots"] if count >= 5 else np.nan for count in record["result"]]
        by_time.semilogy(range(1, len(chances) + 1), chances, label=f"p={p}", **line)
    by_time.set(
        title="simulated; the bound is 1 at these rates", xlabel="steps", ylabel="an error in the first 4 sites"
    )
    by_time.legend(fontsize=8, ncols=2)
    rates = np.geomspace(1e-12, 0.3, 50)
    for index, steps in enumerate(study.size((1, 2, 4), (1,))):
        line = line_style(index, 3) | {"marker": ""}
        bound = np.exp([theory.log_semi_infinite_bound(p, sites=SITES, steps=steps) for p in rates])
        by_rate.loglog(rates, exact(rates, steps), label=f"t={steps}, exact", **line)
        by_rate.loglog(rates, bound, label=f"t={steps}, bound", **line | {"linestyle": "--"})
    by_rate.set(title="all patterns, after t steps", xlabel="p")
    by_rate.legend(fontsize=8)
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
