"""FIG_TLV_preserving a-d: lifetimes under continuous noise, and how that noise jams the erosion of a cluster."""

import numpy as np

from experiments.drawing import decoder_line
from experiments.study import Study, grouped, main
from majorana import lifetime, theory, trace
from majorana.plots.spacetime import draw_states


def collect(study: Study) -> None:
    lengths, runs = study.size((10, 30, 50, 90, 130, 170, 210), (10, 12)), study.size(1000, 20)
    points = [("tlv", L, p) for L in lengths for p in (0.05, 0.0625, 0.08, 0.1, 0.125, 0.2)]
    points += [("none", L, p) for L in lengths for p in (0.05, 0.125)]
    points += [("majority", L, 0.125) for L in study.size((10, 14, 18, 22, 26), (10,))]
    study.measure(
        lambda **point: lifetime(**point, max_steps=10**8)._asdict(),
        ({"decoder": decoder, "L": L, "p": p, "runs": runs} for decoder, L, p in points),
    )


def draw(study: Study) -> None:
    figure, (by_rate, by_length, quiet, noisy) = study.panels(2, 2)
    records = study.records()
    for L, rows, line_keywords in grouped((r for r in records if r["decoder"] == "tlv"), "L"):
        by_rate.semilogy(
            [1 / r["p"] for r in rows], [r["result"]["mean"] for r in rows], label=f"L={L}", **line_keywords
        )
    for p, dashes in ((0.05, ":"), (0.125, "-")):
        for name, rows, _ in grouped(records, "decoder"):
            if chosen := [r for r in rows if r["p"] == p]:
                lengths, means = [r["L"] for r in chosen], [r["result"]["mean"] for r in chosen]
                line = decoder_line(name) | {"linestyle": dashes}
                by_length.semilogy(lengths, means, label=f"{name}, p={p}", **line)
    lengths = [r["L"] for r in records if r["decoder"] == "majority"]
    exact = [np.exp(-theory.log_majority_failure(L, 0.125)) for L in lengths]
    by_length.plot(lengths, exact, "ko", mfc="none", label="majority, exact")
    by_rate.set(title="(a) tlv", xlabel="1 / p", ylabel="steps to the first majority flip")
    by_length.set(title="(b)", xlabel="L")
    by_rate.legend(fontsize=7, ncols=2)
    by_length.legend(fontsize=7, ncols=2)
    for panel, p, title in ((quiet, 0, "(c) no noise"), (noisy, 0.1, "(d) p=0.1")):
        run = trace(pattern="0" * 90 + "1" * 60 + "0" * 90, rounds=60, p=p, seed=1)
        draw_states(panel, run.errors[:60], title)
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
