"""Where the curves of the local decoders, matching and ml cross, with p = q and rounds = L."""

import majorana
from experiments.study import Study, main
from majorana.plots.options import Captions
from majorana.plots.thresholds import draw_crossings

# decoder: (rates, {length: shots per point})
GRIDS = {
    "signal": ([step / 400 for step in range(17, 26)], dict.fromkeys((12, 24, 48, 96), 100_000)),
    "spin": ([step / 400 for step in range(29, 37)], dict.fromkeys((12, 24, 48, 96, 192), 100_000)),
    "bp-signal": ((0.07, 0.075, 0.08, 0.085, 0.09), dict.fromkeys((12, 24, 48, 96), 40_000)),
    "uf-2d": ((0.092, 0.095, 0.098, 0.101, 0.104), {12: 40_000, 24: 40_000, 48: 20_000, 96: 8000, 192: 2500}),
    "mwpm": ((0.09, 0.097, 0.103, 0.109, 0.116), dict.fromkeys((12, 24, 48), 40_000)),
    "ml": ((0.097, 0.103, 0.109, 0.115, 0.121), dict.fromkeys((12, 24, 48), 40_000)),
}


def collect(study: Study) -> None:
    for decoder, (rates, shots_by_length) in GRIDS.items():
        for L, shots in study.size(shots_by_length, {6: 50}).items():
            sizes = {"L": L, "max_shots": shots, "max_errors": None, "workers": study.size(None, 1)}
            majorana.sweep(p=rates, noise="phenomenological", decoders=decoder, out=study.csv, **sizes)


def draw(study: Study) -> None:
    figure, panels = study.panels(3, 2, height=3.8)
    for panel, decoder in zip(panels, GRIDS, strict=True):
        (analysis,) = majorana.threshold(study.csv, where={"decoder": decoder})
        panel.legend(
            handles=draw_crossings(panel, analysis, Captions.checked(title=decoder)).entries,
            loc="lower right",
            fontsize=8,
            frameon=False,
        )
    study.save(figure)
    without_the_shortest = {"decoder": "uf-2d", "L": study.size([24, 48, 96, 192], [6])}
    study.save(majorana.plot_threshold(study.csv, where=without_the_shortest, size=(7, 2.8)), "_collapse")
    print(*majorana.threshold(study.csv), sep="\n")


if __name__ == "__main__":
    main(draw, collect)
