"""FIG_TLV_decoding e-h: failures, cycles and decoding times of TLVdm."""

import numpy as np

from experiments.study import Study, grouped, main
from majorana.sampling.relaxation_stats import relaxation_summary


def collect(study: Study) -> None:
    lengths = study.size((10, 20, 30, 50, 100, 200, 300, 400, 500, 600), (10, 50))
    shots = study.size(10**6, 300)
    study.measure(relaxation_summary, ({"L": L, "p": p / 10, "shots": shots} for L in lengths for p in range(1, 6)))


def draw(study: Study) -> None:
    figure, (failures, cycles, times, spread) = study.panels(2, 2)
    for p, rows, line_keywords in grouped(study.records(), "p"):
        lengths = [r["L"] for r in rows]
        failures.plot(
            lengths, [r["result"]["failed"]["unlimited"] / r["shots"] or np.nan for r in rows], **line_keywords
        )
        cycles.plot(lengths, [r["result"]["cycles"] / r["shots"] or np.nan for r in rows], **line_keywords)
        times.loglog(lengths, [r["result"]["mean_steps"] for r in rows], label=f"p={p}", **line_keywords)
        for r in rows:
            if p in (0.1, 0.4) and r["L"] in (50, 500):
                share = np.array(r["result"]["histogram"]) / r["shots"]
                line = line_keywords | {"ls": "-" if r["L"] == 50 else ":", "label": f"p={p}, L={r['L']}"}
                spread.semilogy(10 * np.arange(len(share)), np.where(share > 0, share, np.nan), **line)
    failures.set(title="(e) not clean in the end", xlabel="L", yscale="log")
    cycles.set(title="(f) ends in a cycle", xlabel="L", yscale="log")
    times.set(title="(g) mean steps to the clean state", xlabel="L")
    spread.set(title="(h) share of patterns, bins of 10", xlabel="steps")
    times.legend(fontsize=8)
    spread.legend(fontsize=8)
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
