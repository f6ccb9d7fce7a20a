"""All local decoders with p = q: steady rates against gates and area, crossings, lifetimes and exact distances.

Crossings that another study has collected, and the areas of the benchmark `synthesis`, are read from their files.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import majorana
from experiments.drawing import decoder_line
from experiments.study import Study, main
from majorana.analysis.tables import table
from majorana.decoders.cells import CellDecoder

COMMITTED = Path(__file__).parent / "data"
SYNTHESIS = Path(__file__).parent.parent / "benchmarks" / "data"
ANNEALED = ["annealed-small", "annealed", "annealed-large"]
WINDOWS = ["uf-2d:depth=8", "uf-2d:depth=16", "uf-2d"]
PUBLISHED = ["tlv", "tlv-2d", "scala", "harrington", "signal", "lake"]
DECODERS = [*PUBLISHED, *ANNEALED, "spin", *WINDOWS, "bp-tlv", "bp-signal"]
CROSSING_RATES = {
    "tlv": np.arange(4, 39, 2) / 1000,
    "scala": np.arange(5, 46, 5) / 1000,
    "harrington": np.arange(5, 36, 3) / 1000,
    "lake": np.arange(60, 97, 4) / 1000,
    "bp-tlv": np.arange(40, 91, 5) / 1000,
    **dict.fromkeys(ANNEALED, np.arange(55, 101, 5) / 1000),
}
LOW_P = 0.025
HIGH_P = 0.05
DURATIONS = {LOW_P: [96, 192, 384], HIGH_P: [24, 48, 96, 192]}
MEMORY_NOISE = 1e-3
LIFETIME_P = 0.06


def lengths_for(decoder: str) -> list[int]:
    """The first is the one of the exact distance, and the second that of the rates, the gates and the area."""
    return [9, 27, 81] if decoder == "harrington" else [12, 24, 48, 96]


def most_shots_for(decoder: str) -> int:
    """About half a minute of decoding, for each p."""
    if decoder.startswith(("uf-2d", "bp-")):
        return 100_000
    return 10**7 if decoder == "annealed" else 2 * 10**6


def with_noisy_memories(decoder: str) -> str | None:
    return f"{decoder}:memory_noise={MEMORY_NOISE}" if is_a_cell_rule(decoder) else None


def is_a_cell_rule(decoder: str) -> bool:
    return isinstance(majorana.decoder(decoder), CellDecoder)


def mean_lifetime(*, decoder: str, L: int, runs: int, seed: int, ring: bool = False) -> list[float]:
    result = majorana.lifetime(L=L, p=LIFETIME_P, q=LIFETIME_P, decoder=decoder, runs=runs, seed=seed, ring=ring)
    return [result.mean, result.standard_error]


def exact_distance(*, decoder: str, sites: int, rounds: int, seed: int) -> dict[str, int | None]:
    (result,) = majorana.distance(L=sites, rounds=rounds, decoders=decoder, max_seconds=300, seed=seed, workers=1)
    return {"at_least": result.at_least, "fewest_faults": result.fewest_faults, "failing_sets": result.failing_sets}


def collect(study: Study) -> None:
    for decoder in study.size(DECODERS, ["scala"]):
        lengths = study.size(lengths_for(decoder), [4, 6])
        collect_rates(study, decoder, lengths)
        collect_lifetimes(study, decoder, lengths)
        study.measure(exact_distance, [{"decoder": decoder, "sites": lengths[0], "rounds": study.size(4, 1)}])


def collect_rates(study: Study, decoder: str, lengths: list[int]) -> None:
    common = {"noise": "phenomenological", "workers": 1}
    if decoder in CROSSING_RATES:
        shots = study.size(200_000 if decoder.startswith(("tlv", "scala", "annealed")) else 20_000, 50)
        rates = CROSSING_RATES[decoder].tolist()
        majorana.sweep(
            **common, L=lengths[:3], p=rates, decoders=decoder, max_shots=shots, max_errors=None, out=study.csv
        )
    limits = {"max_shots": study.size(most_shots_for(decoder), 50), "max_errors": 1000, "out": steady_file(study)}
    for p, durations in DURATIONS.items():
        noisy = with_noisy_memories(decoder) if p == LOW_P else None
        decoders = [decoder, noisy] if noisy else [decoder]
        majorana.sweep(**common, **limits, L=lengths[1], p=p, rounds=durations, decoders=decoders)


def collect_lifetimes(study: Study, decoder: str, lengths: list[int]) -> None:
    built = majorana.decoder(decoder)
    if not built.can_stream or decoder == "uf-2d:depth=16":
        return
    point = {"decoder": decoder, "runs": study.size(256, 9)}
    open_lengths = lengths[:2] if decoder == "uf-2d" else lengths  # longer ones outlast a million rounds
    study.measure(mean_lifetime, [point | {"L": L} for L in open_lengths], threads=1)
    if built.can_run_on_a_ring:
        study.measure(mean_lifetime, [point | {"L": lengths[1], "ring": True}])


def steady_file(study: Study) -> Path:
    return study.data / f"{study.name}_steady.csv"


class Findings:
    """What has been collected, by decoder."""

    def __init__(self, study: Study):
        self.gates = {
            name: majorana.decoder(name).cost(lengths_for(name)[1]).gates for name in filter(is_a_cell_rule, DECODERS)
        }
        self.luts = {
            record["decoder"]: record["result"]["luts"] / record["L"]
            for record in Study("synthesis", SYNTHESIS, study.figures, tiny=False).records()
            if record["L"] == lengths_for(record["decoder"])[1]
        }
        for name in WINDOWS:  # they do not fit the chip, and their area grows with their depth
            depth = int(name.partition("=")[2] or 48)
            self.luts[name] = self.luts["uf-2d:depth=6"] * depth / 6
        self.steady = {(row["decoder"], row["p"]): row for row in majorana.records(steady_file(study), per="steady")}
        analyses = majorana.threshold([study.csv, COMMITTED / "thresholds.csv"])
        self.crossings = {analysis.settings["decoder"]: analysis.crossings for analysis in analyses}
        self.lifetimes: dict[str, dict[int, list[float]]] = {}
        self.ring_lifetimes = {}
        self.distances = {}
        for record in study.records():
            if "sites" in record:
                self.distances[record["decoder"]] = record["result"]
            elif record.get("ring"):
                self.ring_lifetimes[record["decoder"]] = record["result"]
            else:
                self.lifetimes.setdefault(record["decoder"], {})[record["L"]] = record["result"]


def draw(study: Study) -> None:
    findings = Findings(study)
    figure, (by_gates, by_area, by_crossing, by_lifetime) = study.panels(2, 2, height=3.9, width=4.8)
    for decoder in DECODERS:
        line = line_of(decoder)
        for panel, sizes, p in ((by_gates, findings.gates, LOW_P), (by_area, findings.luts, HIGH_P)):
            if decoder in sizes and (decoder, p) in findings.steady:
                draw_steady_rate(panel, sizes[decoder], findings.steady[decoder, p], line)
        found = {longer: each for (_, longer), each in findings.crossings.get(decoder, {}).items() if each}
        values, lows, highs = np.reshape([(each.value, each.low, each.high) for each in found.values()], (-1, 3)).T
        by_crossing.errorbar(list(found), values, [values - lows, highs - values], **line)
        lifetimes = findings.lifetimes.get(decoder, {})
        means, errors = np.reshape(list(lifetimes.values()), (-1, 2)).T
        by_lifetime.errorbar(list(lifetimes), means, 2 * errors, label=decoder, **line)
    if of_spin := findings.steady.get(("spin", LOW_P)):
        by_gates.axhline(of_spin["rate"], color=line_of("spin")["color"], linestyle=":")
        by_gates.annotate(
            "spin, which is no cell rule", (0.02, of_spin["rate"] * 1.3), xycoords=("axes fraction", "data")
        )

    for panel, size, p in ((by_gates, "gates of a cell", LOW_P), (by_area, "LUTs per site", HIGH_P)):
        panel.set(xlabel=size, ylabel="steady rate per round", xscale="log", yscale="log", title=f"L = 24, p = {p}")
    by_crossing.set(xlabel="the longer of two lengths", ylabel="p at which their curves cross", xscale="log")
    by_crossing.set_title("Crossings, with rounds = L")
    by_lifetime.set(xlabel="L", ylabel="mean lifetime in rounds", xscale="log", yscale="log", title=f"p = {LIFETIME_P}")
    for panel, ticks in ((by_crossing, [24, 48, 96, 192]), (by_lifetime, [12, 24, 48, 96])):
        panel.set_xticks(ticks, map(str, ticks))
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    for panel in figure.axes:
        panel.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    study.save(figure)
    print_tables(findings)


def line_of(decoder: str) -> dict[str, Any]:
    """A decoder with a parameter has the colour of its family, and an open marker."""
    family, _, parameter = decoder.partition(":")
    if not parameter:
        return decoder_line(decoder)
    marker = "<>"[WINDOWS.index(decoder)]
    return decoder_line(family) | {"marker": marker, "markerfacecolor": "white", "linestyle": "--"}


def draw_steady_rate(panel: Axes, size: float, row: dict[str, Any], line: dict[str, Any]) -> None:
    """A limit has an arrow."""
    line = line | {"markersize": 7}
    if row["high"] is None:
        panel.errorbar(size, row["low"], row["low"], lolims=True, **line)
    elif not row["low"]:
        panel.errorbar(size, row["high"], row["high"] / 2, uplims=True, **line)
    else:
        panel.errorbar(size, row["rate"], [[row["rate"] - row["low"]], [row["high"] - row["rate"]]], **line)


def print_tables(findings: Findings) -> None:
    rates = []
    times = []
    for name in DECODERS:
        columns = [(name, LOW_P), (name, HIGH_P), (with_noisy_memories(name), LOW_P)]
        steady = [steady_text(findings.steady.get(column)) for column in columns]
        luts = f"{findings.luts[name]:.3g}" if name in findings.luts else None
        rates.append([name, findings.gates.get(name), luts, *steady])
        crossings = (f"{each.value:.2%}" if each else "none" for each in findings.crossings.get(name, {}).values())
        means = (f"{mean:.3g}" for mean, _ in findings.lifetimes.get(name, {}).values())
        on_a_ring = f"{findings.ring_lifetimes[name][0]:.3g}" if name in findings.ring_lifetimes else None
        times.append([name, "; ".join(crossings), ", ".join(means), on_a_ring, findings.distances.get(name)])
    print(table(["decoder", "gates", "LUTs", f"p={LOW_P}", f"p={HIGH_P}", f"p={LOW_P}, noisy memories"], rates))
    print(table(["decoder", "crossings", "lifetimes", "on a ring", "distance"], times))


def steady_text(row: dict[str, Any] | None) -> str | None:
    if row is None:
        return None
    if row["high"] is None:
        return f"> {row['low']:.1e}"
    doubt = ", not levelled off" if row["levelled_off"] is False else ""
    return f"{row['rate']:.2e} [{row['low']:.1e}, {row['high']:.1e}]{doubt}"


if __name__ == "__main__":
    main(draw, collect)
