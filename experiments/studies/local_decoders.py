"""All local decoders on the open chain, with p = q: crossings, lifetimes, and accuracy against gates. It needs Yosys.

Crossings and rare rates that other studies have collected are read from their files.
"""

import json
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import majorana
from experiments.drawing import decoder_line
from experiments.study import Study, main
from majorana.analysis.tables import table
from majorana.rates import Rate

COMMITTED = Path(__file__).parent / "data"
WINDOWS = {"uf-2d:depth=8": 8, "uf-2d:depth=12": 12, "uf-2d:depth=16": 16, "uf-2d": 48}
SYNTHESIZED = ["tlv", "scala", "scala:period=L", "signal", "tlv-2d", "harrington", "spin", "lake", "uf-2d:depth=8"]
DECODERS = list(dict.fromkeys([*SYNTHESIZED, *WINDOWS, "bp-tlv", "bp-signal"]))
CROSSING_RATES = {
    "tlv": np.arange(4, 39, 2) / 1000,
    "scala": np.arange(5, 46, 5) / 1000,
    "scala:period=L": np.arange(5, 46, 5) / 1000,
    "harrington": np.arange(5, 36, 3) / 1000,
    "lake": np.arange(60, 97, 4) / 1000,
    "bp-tlv": np.arange(40, 91, 5) / 1000,
}
LOW_P = {"p": 0.01, "rounds": 12}
MANY_ROUNDS = {"p": 0.04, "rounds": 96}  # twice the deepest window
LIFETIME_P = 0.06
COUNT_GATES = "read_verilog decoder.v; proc; opt_clean; opt_dff; techmap; opt_expr; opt_clean; abc -fast -g gates"


def lengths_for(decoder: str) -> list[int]:
    """The second is the one at which rates and gates are compared."""
    return [9, 27, 81] if decoder == "harrington" else [12, 24, 48, 96]


def gates_per_site(*, decoder: str, seed: int) -> float:
    """Those with two inputs, as a quick pass of Yosys leaves them."""
    L = lengths_for(decoder)[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "decoder.v").write_text(majorana.verilog(decoder, L=L))
        subprocess.run(["yosys", "-q", "-p", f"{COUNT_GATES}; opt_clean; write_json net.json"], cwd=folder, check=True)
        cells = json.loads(Path(folder, "net.json").read_text())["modules"]["decoder"]["cells"]
    return sum("B" in cell["connections"] for cell in cells.values()) / L


def mean_lifetime(*, decoder: str, L: int, runs: int, seed: int) -> list[float]:
    result = majorana.lifetime(L=L, p=LIFETIME_P, q=LIFETIME_P, decoder=decoder, runs=runs, seed=seed)
    return [result.mean, result.standard_error]


def collect(study: Study) -> None:
    common = {"noise": "phenomenological", "workers": study.size(None, 1)}
    for decoder in study.size(DECODERS, ["scala"]):
        lengths = study.size(lengths_for(decoder), [4, 6])
        if decoder in CROSSING_RATES:
            shots = study.size(200_000 if decoder.startswith(("tlv", "scala")) else 20_000, 50)
            rates = CROSSING_RATES[decoder].tolist()
            majorana.sweep(
                **common, L=lengths[:3], p=rates, decoders=decoder, max_shots=shots, max_errors=None, out=study.csv
            )
        limits = {"max_shots": study.size(1_000_000, 50), "max_errors": 100}
        majorana.sweep(**common, **MANY_ROUNDS, **limits, L=lengths[1], decoders=decoder, out=file_of(study, "rounds"))
        if decoder.startswith(("scala", "harrington", "lake", "uf-2d:")):
            limits = {"max_seconds": study.size(300, 0), "precision": 0.5, "seed": 1}
            majorana.rare(**common, **LOW_P, **limits, L=lengths[1], decoders=decoder, out=file_of(study, "rare"))
        if decoder in [*SYNTHESIZED, "uf-2d"]:
            lengths = lengths[:2] if decoder == "uf-2d" else lengths  # longer ones outlast a million rounds
            study.measure(mean_lifetime, [{"decoder": decoder, "L": L, "runs": study.size(256, 9)} for L in lengths])
    study.measure(gates_per_site, [{"decoder": decoder} for decoder in study.size(SYNTHESIZED, [])], threads=1)


def file_of(study: Study, part: str) -> Path:
    return study.data / f"{study.name}_{part}.csv"


def draw(study: Study) -> None:
    records = study.records()
    gates = {record["decoder"]: record["result"] for record in records if "L" not in record}
    for decoder, depth in WINDOWS.items():  # deeper windows take too long to synthesize, and grow a little faster
        gates[decoder] = gates.get("uf-2d:depth=8", math.nan) * depth / 8
    lifetimes = {(record["decoder"], record["L"]): record["result"] for record in records if "L" in record}
    analyses = majorana.threshold([study.csv, COMMITTED / "thresholds.csv"])
    crossings = {analysis.settings["decoder"]: analysis.crossings for analysis in analyses}
    many_rounds = {
        stats.decoder: Rate(stats.errors, stats.shots) for stats in majorana.read_stats(file_of(study, "rounds"))
    }
    estimates = [
        *majorana.read_estimates(COMMITTED / "low_noise.csv"),
        *majorana.read_estimates(file_of(study, "rare")),
    ]
    low_p = {
        estimate.decoder: estimate
        for estimate in estimates
        if (estimate.L, estimate.p, estimate.metadata["q"]) == (lengths_for(estimate.decoder)[1], 0.01, 0.01)
    }

    figure, (by_crossing, by_lifetime, at_low_p, over_many_rounds) = study.panels(2, 2, height=3.9, width=4.8)
    for decoder in DECODERS:
        line = line_of(decoder)
        found = {longer: each for (_, longer), each in crossings.get(decoder, {}).items() if each}
        draw_intervals(by_crossing, list(found), list(found.values()), line)
        lengths = [L for name, L in lifetimes if name == decoder]
        means, errors = np.reshape([lifetimes[decoder, L] for L in lengths], (-1, 2)).T
        by_lifetime.errorbar(lengths, means, 2 * errors, label=decoder, **line)
        for panel, rates in ((at_low_p, low_p), (over_many_rounds, many_rounds)):
            if decoder in gates and decoder in rates:
                draw_intervals(panel, [gates[decoder]], [rates[decoder]], line | {"markersize": 7})
    by_crossing.set(xlabel="the longer of two lengths", ylabel="p at which their curves cross", xscale="log")
    by_crossing.set_title("Crossings, with rounds = L")
    by_lifetime.set(xlabel="L", ylabel="mean lifetime in rounds", xscale="log", yscale="log", title=f"p = {LIFETIME_P}")
    for panel, ticks in ((by_crossing, [24, 48, 96, 192]), (by_lifetime, [12, 24, 48, 96])):
        panel.set_xticks(ticks, map(str, ticks))
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    for panel, point, rates in ((at_low_p, LOW_P, (1e-16, 1)), (over_many_rounds, MANY_ROUNDS, (1e-5, 1))):
        panel.set(xlabel="gates per site", ylabel="logical error rate per shot", xlim=(3, 5e4), ylim=rates)
        panel.set(xscale="log", yscale="log", title=f"L = 24, p = {point['p']}, {point['rounds']} rounds")
    for panel in figure.axes:
        panel.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    study.save(figure)

    rows = []
    for decoder in DECODERS:
        pairs = (
            f"{each.value:.2%} [{each.low:.2%}, {each.high:.2%}]" if each else "none"
            for each in crossings.get(decoder, {}).values()
        )
        estimate = low_p.get(decoder)
        rare_rate = estimate and f"{estimate.value:.1e}{'' if estimate.converged else '?'}"
        means = (f"{mean:.3g}" for (name, _), (mean, _) in lifetimes.items() if name == decoder)
        count = f"{gates[decoder]:.0f}" if decoder in gates else None
        rows.append([decoder, count, "; ".join(pairs), rare_rate, many_rounds.get(decoder), ", ".join(means)])
    print(table(["decoder", "gates per site", "crossings", "at p=0.01", "over 96 rounds", "lifetimes"], rows))


def line_of(decoder: str) -> dict:
    """A decoder with a parameter has the colour of its family, and an open marker."""
    family, _, parameter = decoder.partition(":")
    if not parameter:
        return decoder_line(decoder)
    marker = "v<>"[list(WINDOWS).index(decoder)] if decoder in WINDOWS else "s"
    return decoder_line(family) | {"marker": marker, "markerfacecolor": "white", "linestyle": "--"}


def draw_intervals(panel: Axes, positions: list[float], estimates: list, line: dict) -> None:
    values, lows, highs = np.reshape([(each.value, each.low, each.high) for each in estimates], (-1, 3)).T
    panel.errorbar(positions, values, [values - lows, highs - values], **line)


if __name__ == "__main__":
    main(draw, collect)
