"""Every decoder from p=0.1 down to 0.001, with perfect and with noisy measurements, and as a ratio to the best."""

import itertools

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

LENGTHS = (12, 24, 48)
RATES = (0.001, 0.003, 0.01, 0.03, 0.1)
ROUNDS = 12
NOISE = {"capacity": "q = 0", "phenomenological": "q = p"}
DECODERS = ["tlv", "tlv-2d", "tlv-2d-sqrt", "majority", "mwpm", "signal", "spin", "uf-2d", "bp-signal", "bp-tlv", "ml"]
GOOD = ["mwpm", "ml", "uf-2d"]
# The curves of one entry share its seconds. High p goes first, so that it need not wait for the rest of its curve.
SECONDS = [
    {"L": 12, "max_seconds": 100},
    {"L": 24, "max_seconds": 40, "p": RATES[3:]},
    {"L": 48, "max_seconds": 40, "p": RATES[4:]},
    {"L": [24, 48], "max_seconds": 300, "decoders": GOOD},
    {"L": 24, "max_seconds": 150},
    {"L": 48, "max_seconds": 60, "p": RATES[3]},
    {"L": 48, "max_seconds": 60},
    {"L": 48, "max_seconds": 400, "decoders": "uf-2d", "p": RATES[:4]},
    {"L": 24, "max_seconds": 700, "decoders": ["spin", "signal"]},
    {"L": 48, "max_seconds": 250, "decoders": ["tlv"]},
    {"L": 24, "max_seconds": 350, "decoders": ["bp-tlv", "bp-signal"]},
]


def collect(study: Study) -> None:
    tiny = study.size({}, {"L": 6, "p": 0.1, "decoders": ["tlv", "ml"], "max_seconds": 0, "workers": 1})
    everyone = {"decoders": DECODERS, "p": RATES}
    for settings in study.size(SECONDS, [{}]):
        majorana.rare(**everyone | settings | tiny, rounds=ROUNDS, precision=0.5, seed=1, out=study.csv)


def draw(study: Study) -> None:
    for suffix, ratio_to in (("", None), ("_ratios", "best")):
        figure, panels = study.panels(3, 2, height=3.6, width=3.6)
        for panel, (noise, L) in zip(panels, itertools.product(NOISE, study.size(LENGTHS, [6] * 3)), strict=True):
            majorana.plot(study.csv, where={"noise": noise, "L": L}, ratio_to=ratio_to, ax=panel)
            panel.set(
                title=f"L={L}, {NOISE[noise]}",
                ylabel="ratio to the best" if ratio_to else "logical error rate per shot",
            )
            entries = panel.get_legend().legend_handles
            panel.get_legend().remove()
        figure.legend(handles=entries, loc="outside lower center", ncols=6, frameon=False)
        study.save(figure, suffix)
    cells: dict[tuple, dict[int, str]] = {}
    for rate in majorana.read_estimates(study.csv):
        if rate.p == min(RATES):
            cell = f"{f'{rate.value:.0e}' if rate.converged else '?'} ({len(rate.failure)})"
            cells.setdefault((rate.metadata["noise"], rate.decoder), {})[rate.L] = cell
    print(
        table(
            ["noise", "decoder", *(f"L={L}" for L in LENGTHS)],
            [[*key, *map(row.get, LENGTHS)] for key, row in sorted(cells.items())],
        )
    )


if __name__ == "__main__":
    main(draw, collect)
