"""Every decoder under each noise model; the effects of q and of bias; and the poisoning floor."""

import majorana
from experiments.study import Study, main

PARTS = {
    "models": [
        {"noise": "capacity", "p": (0.05, 0.1, 0.2)},
        {"noise": ("phenomenological", "direct"), "p": (0.01, 0.03, 0.06)},
        {"noise": ("circuit", "biased"), "p": (0.003, 0.01, 0.02)},
        {"noise": "si1000", "p": (0.002, 0.005, 0.01)},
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


def collect(study: Study) -> None:
    common = {"L": (8, 16, 24), "decoders": list(majorana.sinter_decoders()), "max_shots": 20_000, "max_errors": 200}
    tiny = study.size({}, {"L": 6, "decoders": "tlv", "max_shots": 50, "workers": 1})
    for part, sweeps in PARTS.items():
        for settings in sweeps:
            majorana.sweep(**common | settings | tiny, out=study.data / f"noise_{part}.csv")


def draw(study: Study) -> None:
    study.save(majorana.plot(study.data / "noise_models.csv"), "_models")
    for x, group_by in (("q", None), ("eta", None), ("L", ["observable"])):
        study.save(majorana.plot(study.data / f"noise_{x}.csv", x=x, overlay=True, group_by=group_by), f"_{x}")


if __name__ == "__main__":
    main(draw, collect)
