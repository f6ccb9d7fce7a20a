"""Where the curves of signal, spin, bp-signal, matching and ml cross, with p = q and rounds = L."""

import majorana
from experiments.study import Study, main

# decoder: (lengths, rates, shots per point)
GRIDS = {
    "signal": ((12, 24, 48, 96), [step / 400 for step in range(17, 26)], 100_000),
    "spin": ((12, 24, 48, 96, 192), [step / 400 for step in range(29, 37)], 100_000),
    "bp-signal": ((12, 24, 48, 96), (0.07, 0.075, 0.08, 0.085, 0.09), 40_000),
    "mwpm": ((12, 24, 48), (0.09, 0.097, 0.103, 0.109, 0.116), 40_000),
    "ml": ((12, 24, 48), (0.097, 0.103, 0.109, 0.115, 0.121), 40_000),
}


def collect(study: Study) -> None:
    for decoder, (lengths, rates, shots) in GRIDS.items():
        sizes = study.size({"L": lengths, "max_shots": shots}, {"L": 6, "max_shots": 50, "workers": 1})
        majorana.sweep(p=rates, noise="phenomenological", decoders=decoder, max_errors=None, out=study.csv, **sizes)


def draw(study: Study) -> None:
    figure, panels = study.panels(3, 2, height=3.8)
    for panel, decoder in zip(panels, GRIDS, strict=False):
        majorana.plot(study.csv, where={"decoder": decoder}, ax=panel)
        panel.set_title(decoder)
        panel.get_legend().set_title(None)
    panels[-1].axis("off")
    study.save(figure)
    print(*majorana.threshold(study.csv), sep="\n")


if __name__ == "__main__":
    main(draw, collect)
