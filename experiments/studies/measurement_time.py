"""A Majorana chain whose measurements take time: the best time, and the map over p and q. Its rates are an example."""

import math

import stim

import majorana
from experiments.study import Study, main

DECODERS = ("spin", "mwpm")
TIMES = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4)
POISONING = 1e-7  # for each Majorana operator, in a unit of time


def device(L: int, rounds: int, p: float, tau: float = 1) -> stim.Circuit:
    """A round takes the time tau, and p is the rate of errors in a unit of time.

    The signal grows like tau and its noise like the root, which gives the assignment error.
    """
    assignment_error = math.erfc(math.sqrt(tau)) / 2
    return majorana.memory_circuit(
        L=L, rounds=rounds, p=p * tau, q=assignment_error, poison=POISONING * tau, observable="both"
    )


def collect(study: Study) -> None:
    limits = study.size({"max_shots": 1_000_000, "max_errors": 400}, {"max_shots": 50, "workers": 1})
    majorana.sweep(
        noise=device,
        L=study.size(12, 4),
        rounds="8L",
        p=0.02,
        vary={"tau": study.size(TIMES, TIMES[:2])},
        decoders=DECODERS,
        seed=1,
        out=study.csv,
        **limits,
    )
    limits = study.size({"max_shots": 50_000, "max_errors": 1000}, limits)
    majorana.sweep(
        L=study.size((8, 16), (4, 6)),
        p=study.size((0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.16), (0.02, 0.2)),
        q=study.size((0.02, 0.06, 0.1, 0.14, 0.18, 0.22, 0.26), (0.02, 0.2)),
        decoders=DECODERS,
        seed=1,
        out=study.data / "measurement_time_map.csv",
        **limits,
    )


def draw(study: Study) -> None:
    labels = {"xlabel": "time of a measurement, tau", "ylabel": "logical errors per unit of time"}
    study.save(majorana.plot(study.csv, x="tau", per="tau", overlay=True, size=(5.5, 3.3), **labels))
    study.save(majorana.plot(study.data / "measurement_time_map.csv", x="p", y="q"), "_map")
    for row in majorana.records(study.csv, per="tau"):
        print(*(row[key] for key in ("decoder", "tau", "rate", "low", "high", "errors", "errors_0", "errors_1")))


if __name__ == "__main__":
    main(draw, collect)
