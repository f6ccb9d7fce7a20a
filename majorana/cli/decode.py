"""Decode recorded detection events or measurements, in any of Stim's result formats."""

import argparse
import contextlib
import re
import sys
from pathlib import Path

from majorana.checks import InputError, distinct_files, writable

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
    add("--decoders", nargs="+", default=["signal", "bp-signal", "mwpm"], help="%(default)s")
    add("--calibrate", action="store_true", help="estimate the edge probabilities from the events first")


def run(arguments: argparse.Namespace) -> None:
    import stim

    from majorana.analysis.rates import Rate
    from majorana.analysis.tables import table
    from majorana.decoders.names import decoder
    from majorana.files.shots import format_of
    from majorana.models.calibration import calibrate
    from majorana.models.error_model import ErrorModel
    from majorana.sampling.recordings import Recording, decode_recording, read_stim_file

    if arguments.measurements and (arguments.dem or arguments.obs_appended):
        raise InputError("--measurements needs --circuit, and does not go with --obs-appended.")
    if arguments.sweep and not arguments.measurements:
        raise InputError("--sweep goes with --measurements; detection events already account for sweep bits.")
    decoders = {each.name: each for each in map(decoder, arguments.decoders)}
    paths = {name: path for name in _FILES if (path := getattr(arguments, name))}
    files = {name: (path, format_of(path, getattr(arguments, f"{name}_format"))) for name, path in paths.items()}
    outputs = []
    if out := paths.pop("out", None):
        for name in decoders:
            path = out if len(decoders) == 1 else out.with_stem(f"{out.stem}.{re.sub('[:,]', '_', name)}")
            distinct_files(path, [*paths.values(), arguments.circuit, arguments.dem])
            outputs.append((writable(path), files["out"][1]))
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a regular file. Write the predictions to one.")

    circuit = read_stim_file(arguments.circuit, stim.Circuit) if arguments.circuit else None
    model = ErrorModel.of(circuit if circuit is not None else read_stim_file(arguments.dem, stim.DetectorErrorModel))
    if not model.num_observables:
        raise InputError("There is no observable to predict. Add an OBSERVABLE_INCLUDE to the circuit.")
    recording = Recording(
        detectors=model.num_detectors,
        observables=model.num_observables,
        shots=files.get("dets") or files["measurements"],
        circuit=circuit if arguments.measurements else None,
        sweep_bits=files.get("sweep"),
        actual=files.get("obs"),
        appended=arguments.obs_appended,
    )
    if arguments.calibrate:
        model = model.with_chain(calibrate(model.chain, (events for events, _ in recording.batches())))
    tallies = decode_recording(recording, [each.compile(model) for each in decoders.values()], outputs)
    rows = [
        [
            name,
            t.shots,
            t.errors if t.judged else None,
            t.unresolved,
            Rate(t.errors, t.judged),
            Rate(t.failed, t.judged),
        ]
        for name, t in zip(decoders, tallies, strict=True)
    ]
    with contextlib.suppress(InputError):  # mwpm needs no chain
        print(f"Read a chain of L={model.chain.L} sites with {model.chain.rows} rows of detectors.", file=sys.stderr)
    print(table(["decoder", "shots", "errors", "unresolved", "wrong [95%]", "wrong or unresolved [95%]"], rows))
    for path, _ in outputs:
        print(f"Wrote {path}")
