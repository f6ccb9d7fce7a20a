"""Synthesizes, places and routes each local decoder for a Lattice ECP5. It needs the extra `synthesis`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import majorana
from experiments.drawing import decoder_line
from experiments.study import Study, grouped, main
from majorana.analysis.tables import table

DECODERS = ("tlv", "annealed", "signal", "spin", "tlv-2d")
AREA_ONLY = {"annealed-small": 24, "annealed-large": 24, "scala": 24, "harrington": 27, "lake": 24}  # and their L
LENGTHS = (12, 24, 48, 96)
UF_WINDOWS = ((6, 12), (8, 16), (24, 6), (12, 24))  # L and depth
UF_CLOCKS = 65  # for a round: one takes the row, and 64 are steps
DEVICE = ["--85k", "--package", "CABGA756", "--speed", "8"]
LUTS = 83_640
MOST_FILLED = 0.9  # a fuller chip is not routed
QUICK_MAPPING = "scratchpad -copy abc9.script.default.fast abc9.script"  # a seventh of the time, for 6% of the clock


def run(tool: str, *arguments: str, folder: str) -> None:
    subprocess.run([Path(sys.executable).parent / f"yowasp-{tool}", "-q", *arguments], cwd=folder, check=True)


def implement(*, decoder: str, L: int, seed: int) -> dict[str, float | None]:
    """The cells, and the clock rate in MHz if the design leaves room to be routed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "decoder.v").write_text(majorana.verilog(decoder, L=L))
        script = f"read_verilog decoder.v; {QUICK_MAPPING}; synth_ecp5 -nodsp -nowidelut -top decoder -json net.json"
        run("yosys", "-p", script, folder=folder)
        cells = [
            cell["type"]
            for cell in json.loads(Path(folder, "net.json").read_text())["modules"]["decoder"]["cells"].values()
        ]
        luts = cells.count("LUT4") + 2 * cells.count("CCU2C")  # an adder cell takes two
        result = {"luts": luts, "flip_flops": cells.count("TRELLIS_FF"), "mhz": None}
        if luts <= MOST_FILLED * LUTS and decoder not in AREA_ONLY:
            flags = ["--json", "net.json", "--report", "report.json", "--timing-allow-fail", "--seed", "1"]
            run("nextpnr-ecp5", *DEVICE, *flags, folder=folder)
            (clock,) = json.loads(Path(folder, "report.json").read_text())["fmax"].values()
            result["mhz"] = round(clock["achieved"], 2)
        return result


def collect(study: Study) -> None:
    study.measure(implement, ({"decoder": decoder, "L": L} for L in study.size(LENGTHS, [4]) for decoder in DECODERS))
    study.measure(implement, ({"decoder": name, "L": L} for name, L in study.size(AREA_ONLY, {}).items()))
    windows = study.size(UF_WINDOWS, [(3, 2)])
    study.measure(implement, ({"decoder": f"uf-2d:depth={depth}", "L": L} for L, depth in windows), threads=1)


def draw(study: Study) -> None:
    figure, (area, speed) = study.panels(2, width=4.4)
    rows = []
    for decoder, records, _ in grouped((r for r in study.records() if r["decoder"] in DECODERS), "decoder"):
        lengths, results, line = [r["L"] for r in records], [r["result"] for r in records], decoder_line(decoder)
        area.loglog(
            lengths, [each["luts"] / L for L, each in zip(lengths, results, strict=True)], label=decoder, **line
        )
        speed.loglog(lengths, [1000 / each["mhz"] if each["mhz"] else None for each in results], **line)
        for L, each in zip(lengths, results, strict=True):
            timing = [f"{each['mhz']:.3g}", f"{1000 / each['mhz']:.3g}"] if each["mhz"] else ["not routed", None]
            rows.append([decoder, L, f"{each['luts'] / L:.3g}", f"{each['flip_flops'] / L:.3g}", *timing])
    for panel, label in ((area, "LUTs per site"), (speed, "nanoseconds per round")):
        panel.set(xlabel="L", ylabel=label)
        panel.set_xticks(LENGTHS, map(str, LENGTHS))
        panel.tick_params(which="minor", bottom=False, labelbottom=False)
        panel.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=len(DECODERS), frameon=False)
    study.save(figure)
    print(table(["decoder", "L", "LUTs per site", "flip-flops per site", "MHz", "ns per round"], rows))
    print_windows([record for record in study.records() if record["decoder"].startswith("uf-2d")])


def print_windows(records: list[dict]) -> None:
    """Those of uf-2d, whose size depends on two numbers."""
    rows = []
    for record in records:
        depth = int(record["decoder"].partition("=")[2])
        cells = depth * (record["L"] - 1)
        luts, flip_flops, mhz = record["result"].values()
        timing = [f"{mhz:.0f}", f"{1000 * UF_CLOCKS / mhz:.0f}"] if mhz else ["not routed", None]
        rows.append([record["L"], depth, cells, luts, round(luts / cells), round(flip_flops / cells), *timing])
    print(table(["L", "depth", "cells", "LUTs", "LUTs per cell", "flip-flops per cell", "MHz", "ns per round"], rows))


if __name__ == "__main__":
    main(draw, collect)
