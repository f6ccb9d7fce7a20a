"""Where the curves of signal, bp-signal and matching cross, with p = q and rounds = L."""

import majorana
from experiments.study import Study, main

RATES = {
    "signal": (0.04, 0.05, 0.055, 0.06, 0.07),
    "bp-signal": (0.07, 0.075, 0.08, 0.085, 0.09),
    "mwpm": (0.09, 0.097, 0.103, 0.109, 0.116),
}


def collect(study: Study) -> None:
    for decoder, rates in RATES.items():
        lengths = study.size((12, 24, 48) if decoder == "mwpm" else (12, 24, 48, 96), (6,))
        limits = {"max_shots": study.size(10_240, 50), "max_errors": None}
        majorana.sweep(L=lengths, p=rates, noise="phenomenological", decoders=decoder, out=study.csv, **limits)


def draw(study: Study) -> None:
    study.save(majorana.plot(study.csv))
    print(*majorana.threshold(study.csv), sep="\n")


if __name__ == "__main__":
    main(draw, collect)
