"""FIG_TLV_decoding e-h: failures, cycles and decoding times of TLVdm."""

import numpy as np

from experiments.relaxation_stats import relaxation_counts, relaxation_summary
from experiments.study import Study, grouped, main


def clean_by_step(*, seed: int, part: str, **point: float) -> list[int]:
    return np.trim_zeros(relaxation_counts(**point, seed=seed)[0], "b").tolist()


def collect(study: Study) -> None:
    lengths = study.size((10, 20, 30, 50, 100, 200, 300, 400, 500, 600), (10, 50))
    shots = study.size(10**6, 300)
    study.measure(relaxation_summary, ({"L": L, "p": p / 10, "shots": shots} for L in lengths for p in range(1, 6)))
    study.measure(clean_by_step, ({"part": "h", "L": L, "p": p, "shots": shots} for p in (0.1, 0.4) for L in (50, 500)))


def draw(study: Study) -> None:
    figure, (failures, cycles, times, spread) = study.panels(2, 2)
    for p, rows, line_keywords in grouped((r for r in study.records() if "part" not in r), "p"):
        lengths = [r["L"] for r in rows]
        failures.plot(
            lengths, [r["result"]["failed"]["unlimited"] / r["shots"] or np.nan for r in rows], **line_keywords
        )
        cycles.plot(lengths, [r["result"]["cycles"] / r["shots"] or np.nan for r in rows], **line_keywords)
        times.loglog(lengths, [r["result"]["mean_steps"] for r in rows], label=f"p={p}", **line_keywords)
        for r in (r for r in study.records() if "part" in r and r["p"] == p):
            line = line_keywords | {"marker": "", "linestyle": "-" if r["L"] == 50 else "--"}
            shares = [count / r["shots"] if count >= 3 else np.nan for count in r["result"][1:]]
            spread.loglog(range(1, len(shares) + 1), shares, label=f"p={p}, L={r['L']}", **line)
    failures.set(title="(e) not clean in the end", xlabel="L", ylabel="share of patterns", yscale="log")
    cycles.set(title="(f) ends in a cycle", xlabel="L", yscale="log")
    times.set(title="(g) mean steps to the clean state", xlabel="L", ylabel="steps")
    spread.set(title="(h) time to the clean state", xlabel="steps", ylabel="share of patterns")
    times.legend(fontsize=8)
    spread.legend(fontsize=8, loc="upper right")
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
