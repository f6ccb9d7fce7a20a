"""Decode recorded detection events or measurements, in any of Stim's result formats."""

import argparse
import sys
from pathlib import Path

from majorana.cli import flags
from majorana.sampling import defaults

_FILES = {
    "dets": "detection events",
    "measurements": "raw measurements; they need --circuit, and give the true observables too",
    "sweep": "the sweep bits of the measurements",
    "obs": "the true observable flips",
    "out": "where to write predictions; with several decoders, each one's name goes before the extension",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    source, shots = (parser.add_mutually_exclusive_group(required=True) for _ in range(2))
    source.add_argument("--circuit", type=Path, help="a Stim circuit")
    source.add_argument("--dem", type=Path, help="a detector error model")
    for name, meaning in _FILES.items():
        (shots if name in ("dets", "measurements") else parser).add_argument(f"--{name}", type=Path, help=meaning)
        add(f"--{name}-format", metavar="FORMAT", help="01, b8, r8, ptb64, hits or dets (the extension)")
    add("--obs-appended", action="store_true", help="each shot of --dets ends in its true observables")
    flags.add_decoders(parser, defaults.RECORDING_DECODERS)
    add("--calibrate", action="store_true", help="estimate the edge probabilities from the events first")


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import table
    from majorana.files.shots import shot_file
    from majorana.sampling.recordings import decode_files

    paths = {name: path for name in _FILES if (path := getattr(arguments, name))}
    report = decode_files(
        decoders=flags.decoders(arguments),
        circuit=arguments.circuit,
        dem=arguments.dem,
        obs_appended=arguments.obs_appended,
        calibrate=arguments.calibrate,
        **{name: shot_file(path, getattr(arguments, f"{name}_format")) for name, path in paths.items()},
    )
    if report.chain:
        print(f"Read a chain of L={report.chain.L} sites, with {report.chain.rows} rows.", file=sys.stderr)
    else:
        print("Read a model that shows no chain.", file=sys.stderr)

    header = ["decoder", "shots", "errors", "unresolved", "wrong [95%]", "wrong or unresolved [95%]"]
    rows = [
        [name, each.shots, each.errors if each.judged else None, each.unresolved, each.error_rate, each.failure_rate]
        for name, each in report.tallies.items()
    ]
    print(table(header, rows))
    for name, each in report.tallies.items():
        if each.discards:
            print(f"{name} discarded {each.discards:,} shots, which its rates leave out.", file=sys.stderr)
    for path in report.written:
        print(f"Wrote {path}")
