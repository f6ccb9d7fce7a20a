"""Decode recorded shots: Qiskit's results, or detection events or measurements in Stim's formats, .npy or CSV."""

import argparse
import sys
from pathlib import Path
from typing import Any

from majorana.chain.noise import rounds_for
from majorana.checks import InputError
from majorana.cli import choices, flags
from majorana.cli.outputs import Image, Input, Output, Outputs
from majorana.jobs import defaults
from majorana.progress import PIECES

_FILES = {
    "dets": "detection events",
    "measurements": "raw measurements; they need --circuit or --L, and give the true observables too",
    "soft": "in place of --measurements: the chance that each read 1, as npy or csv; see `majorana decoders`",
    "sweep": "the sweep bits of the measurements",
    "obs": "the true observable flips",
    "out": "where to write predictions; with several decoders, each one's name goes before the extension",
}


EXAMPLE = """\
majorana decode --circuit c.stim --dets events.b8 --obs actual.01 --calibrate
# Qiskit's counts, or a SamplerV2 result saved by json.dump(result, file, cls=RuntimeEncoder):
majorana decode --counts result.json --L 5 --rounds 3
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    source, shots = (parser.add_mutually_exclusive_group(required=True) for _ in range(2))
    source.add_argument("--circuit", type=Input, help="a Stim circuit")
    source.add_argument("--dem", type=Input, help="a detector error model")
    usual = "the usual experiment on so many data qubits, with the weights of circuit noise at p=0.01"
    source.add_argument("--L", type=int, help=f"in place of a circuit: {usual}")
    add(
        "--rounds",
        type=flags.rounds,
        help="with --L: how often its L - 1 ancillas are measured, before the L data qubits",
    )
    add("--no-reset", action="store_true", help="with --L: the ancillas are not reset")
    add("--logical", type=int, help="with --L: the state that was stored, 0 (default) or 1")
    shots.add_argument(
        "--counts", type=Input, help="Qiskit's counts, one key per shot, its registers, or a saved result"
    )
    add(
        "--bit-order",
        help="qiskit: a shot's last bit is the first measurement (default for --counts); "
        "reversed: its first bit is (default for --measurements and --soft)",
    )
    add("--data-first", action="store_const", const=True, help="the data qubits' register was declared first")
    for name, meaning in _FILES.items():
        (shots if name in ("dets", "measurements", "soft") else parser).add_argument(
            f"--{name}", type=Path if name == "out" else Input, help=meaning
        )
        add(f"--{name}-format", metavar="FORMAT", help="01, b8, r8, ptb64, hits, dets, npy or csv (the extension)")
    add("--obs-appended", action="store_true", help="each shot of --dets ends in its true observables")
    flags.add_decoders(parser, defaults.DECODE_COMMAND_DECODERS)
    add("--calibrate", action="store_true", help="estimate the edge probabilities from the events first")
    add("--dem-out", type=Output, metavar="FILE", help="with --calibrate: write the measured model to this .dem file")
    add("--subsample", type=int, nargs="+", metavar="L", help="also decode all shorter chains of these lengths")
    add("--plot", type=Image, metavar="IMAGE", help="draw how often each detector fires, and the rates of --subsample")


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.files.shot_formats import shot_file
    from majorana.recorded.decode_files import decode_files

    paths = {name: Path(path) for name in _FILES if (path := getattr(arguments, name))}
    if arguments.dem_out and not arguments.calibrate:
        raise InputError("--dem-out writes the model that --calibrate measures. Give that too.")
    files: dict[str, Any] = {
        name: shot_file(path, getattr(arguments, f"{name}_format")) for name, path in paths.items()
    }
    report, written = decode_files(
        decoders=choices.decoders(arguments),
        source=_source(arguments),
        counts=arguments.counts and Path(arguments.counts),
        obs_appended=arguments.obs_appended,
        bit_order=arguments.bit_order,
        data_first=arguments.data_first,
        calibrate=arguments.calibrate,
        subsample=arguments.subsample,
        progress=outputs.progress(PIECES),
        keep=outputs.named,
        **files,
    )
    if report.firing is None:
        print("Read a model that shows no chain.", file=sys.stderr)
    else:
        rows, bonds = report.firing.shape
        fire = f"{report.firing.mean():.1%} of its detectors fire"
        print(f"Read a chain of L={bonds + 1} sites, with {rows} rows. {fire}.", file=sys.stderr)
    print(report)
    for name, each in report.tallies.items():
        if each.discards:
            print(f"{name} discarded {each.discards:,} shots, which its rates leave out.", file=sys.stderr)
    if arguments.counts and written:
        print("There is one prediction for each key or shot, in the file's order, whatever its count.", file=sys.stderr)
    if arguments.dem_out and report.is_calibrated:
        Path(arguments.dem_out).write_text(f"{report.model}\n")
    elif arguments.dem_out:
        print(f"No model was measured, so {arguments.dem_out} was not written.", file=sys.stderr)
    if arguments.plot:
        from majorana.plots import style
        from majorana.plots.report import plot_report

        style.save(plot_report(report), arguments.plot)
    outputs.also_wrote(written)


def _source(arguments: argparse.Namespace) -> Any:
    """The circuit or the model."""

    from majorana.chain.experiments import repetition_circuit

    if arguments.L is None:
        if arguments.rounds is not None or arguments.no_reset or arguments.logical is not None:
            raise InputError("--rounds, --no-reset and --logical go with --L. A circuit or a model says these itself.")
        return choices.circuit_or_model(arguments)
    if arguments.rounds is None:
        raise InputError("--L needs --rounds: how often the ancillas are measured.")
    rounds = rounds_for(arguments.rounds, arguments.L)
    logical = arguments.logical or 0
    return repetition_circuit(L=arguments.L, rounds=rounds, reset_ancillas=not arguments.no_reset, logical=logical)
