"""Every decoder from p=0.1 down to 0.001, with perfect and with noisy measurements, and as a ratio to the best."""

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

LENGTHS = (12, 24, 48)
RATES = (0.001, 0.003, 0.01, 0.03, 0.1)
ROUNDS = 12
SECONDS = [
    {"L": 12, "max_seconds": 300},
    {"L": 24, "max_seconds": 150},
    {"L": 48, "max_seconds": 200},
    {"L": 48, "max_seconds": 300, "p": max(RATES)},  # cheap alone, so it need not wait for the rest of its curve
    {"L": 24, "max_seconds": 500, "decoders": ["mwpm", "ml"]},  # most ratios rest on these
]


def collect(study: Study) -> None:
    tiny = study.size({}, {"L": 6, "p": 0.1, "decoders": ["tlv", "ml"], "max_seconds": 0, "workers": 1})
    everyone = {"decoders": list(majorana.sinter_decoders()), "p": RATES}
    for settings in study.size(SECONDS, [{}]):
        majorana.rare(**everyone | settings | tiny, rounds=ROUNDS, precision=0.5, seed=1, out=study.csv)


def draw(study: Study) -> None:
    study.save(majorana.plot(study.csv, columns_by=["L"]))
    study.save(majorana.plot(study.csv, columns_by=["L"], ratio_to="best"), "_ratios")
    cells: dict[tuple, dict[str, str]] = {}
    for rate in majorana.read_estimates(study.csv):
        if rate.p == min(RATES):
            cell = f"{rate.value:.0e}{'' if rate.converged else '?'} ({len(rate.failure)})"
            cells.setdefault((rate.metadata["noise"], rate.decoder), {})[rate.L] = cell
    print(table(["noise", "decoder", *LENGTHS], [[*key, *map(row.get, LENGTHS)] for key, row in sorted(cells.items())]))


if __name__ == "__main__":
    main(draw, collect)
