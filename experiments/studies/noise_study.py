"""Every decoder under each noise model; the effects of q and of bias; and the poisoning floor."""

import majorana
from experiments.study import Study, main
from majorana.chain.noise import MODELS

PARTS = {
    "models": [
        {"noise": "capacity", "p": (0.12, 0.16, 0.2, 0.25)},
        {"noise": ("phenomenological", "direct"), "p": (0.04, 0.05, 0.06, 0.08)},
        {"noise": ("circuit", "biased"), "p": (0.012, 0.015, 0.02, 0.025)},
        {"noise": "si1000", "p": (0.009, 0.011, 0.014, 0.018)},
    ],
    "q": [{"noise": "phenomenological", "L": 24, "p": 0.05, "q": (0.0001, 0.001, 0.01, 0.05, 0.1)}],
    "eta": [{"noise": "biased", "L": 12, "p": 0.01, "eta": (0.1, 1, 10, 100)}],
    "L": [
        {
            "noise": "phenomenological",
            "L": (6, 12, 24, 48),
            "rounds": 10,
            "p": 0.01,
            "poison": 1e-4,
            "observable": ("edge", "parity"),
        }
    ],
}


DECODERS = ("tlv", "tlv-2d", "majority", "signal", "spin", "bp-signal", "mwpm")


def collect(study: Study) -> None:
    common = {"L": 16, "decoders": DECODERS, "max_shots": 100_000, "max_errors": 200}
    tiny = study.size({}, {"L": 6, "decoders": "tlv", "max_shots": 50, "workers": 1})
    for part, sweeps in PARTS.items():
        for settings in sweeps:
            majorana.sweep(**common | settings | tiny, out=study.data / f"noise_{part}.csv")


def draw(study: Study) -> None:
    figure, panels = study.panels(2, 3, height=3)
    for panel, noise in zip(panels, MODELS, strict=True):
        majorana.plot(study.data / "noise_models.csv", where={"noise": noise}, ax=panel, legend="none")
        panel.set_title(noise)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    study.save(figure, "_models")
    column = {"noise": "si1000", "decoder": ["tlv", "signal", "spin", "mwpm"]}
    figure = majorana.plot(study.data / "noise_models.csv", where=column, size=(3.4, 2.6))
    study.save(figure, "_column")
    for x in ("q", "eta"):
        study.save(majorana.plot(study.data / f"noise_{x}.csv", x=x, overlay=True), f"_{x}")
    figure = majorana.plot(study.data / "noise_L.csv", x="L", columns_by=["observable"])
    figure.axes[0].set_title("observable=edge", fontsize=10)
    study.save(figure, "_L")
    point = study.size({"L": 9, "p": 0.003}, {"L": 3, "p": 0.01, "max_seconds": 0, "workers": 1})
    budgets = majorana.error_budget(
        **point, noise="si1000", decoders=study.size(("tlv", "spin", "mwpm"), "tlv"), seed=1
    )
    study.save(majorana.plot_budget(budgets), "_budget")
    print(*budgets, sep="\n\n")


if __name__ == "__main__":
    main(draw, collect)
