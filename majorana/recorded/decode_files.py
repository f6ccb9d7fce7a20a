"""Decodes recorded shots, from files to files."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

import stim

from majorana.aliases import FilePath, Progress
from majorana.checks import InputError, distinct_files
from majorana.files.shot_formats import ShotFile, predictions_file
from majorana.models.error_model import CircuitOrModel
from majorana.recorded.bit_layouts import LayoutRequest
from majorana.recorded.decode_arrays import model_with_observables
from majorana.recorded.report import Report, report_on
from majorana.recorded.shot_files import EventFiles, MeasurementFiles
from majorana.recorded.shot_sources import CountedShots, ShotSource
from majorana.sweeps.decoder_lists import DecoderChoice, named_decoders


def decode_files(
    *,
    decoders: Iterable[DecoderChoice],
    source: CircuitOrModel,
    dets: ShotFile | None = None,
    measurements: ShotFile | None = None,
    soft: ShotFile | None = None,
    counts: Path | None = None,
    sweep: ShotFile | None = None,
    obs: ShotFile | None = None,
    out: ShotFile | None = None,
    obs_appended: bool = False,
    bit_order: str | None = None,
    data_first: bool | None = None,
    calibrate: bool = False,
    subsample: list[int] | None = None,
    progress: Progress | None = None,
    keep: Iterable[FilePath] = (),
) -> tuple[Report, list[Path]]:
    """The work of `majorana decode`, whose flags the arguments are named for. Also returns the files it wrote.

    `keep` are further files that no predictions may be written to.
    """
    if soft and (calibrate or subsample):
        raise InputError("--calibrate and --subsample work on bits alone, so they do not go with --soft.")
    measurements = measurements or soft
    if (measurements or counts) and not isinstance(source, stim.Circuit):
        raise InputError("A model cannot turn measurements into events, so they need --circuit or --L.")
    if obs_appended and not dets:
        raise InputError("--obs-appended goes with --dets; measurements give the observables themselves.")
    if sweep and not measurements:
        raise InputError("--sweep goes with --measurements; detection events already account for sweep bits.")
    if counts and obs:
        raise InputError("--obs does not go with --counts, which hold their own observables.")
    if dets and (bit_order or data_first):
        raise InputError("--bit-order and --data-first go with --counts and --measurements, not with --dets.")
    named = named_decoders(decoders)
    model = model_with_observables(source)
    if soft:
        model = model.with_soft_readout()
    inputs = [*keep, counts, *(file.path for file in (dets, measurements, sweep, obs) if file)]
    outputs = _outputs(out, list(named), inputs) if out else {}

    request = LayoutRequest(bit_order, data_first, as_flags=True)
    shots: ShotSource
    if dets:
        shots = EventFiles(model, dets, obs, obs_appended)
    elif measurements:
        shots = MeasurementFiles(model, measurements, sweep, obs, request)
    else:
        shots = CountedShots(counts, model, request)
    if calibrate and shots.pipe:
        raise InputError(
            f"--calibrate reads the shots twice, and {shots.pipe} is a pipe, which can be read only once. Save it to "
            "a file first."
        )
    with contextlib.ExitStack() as stack:
        writers = {name: stack.enter_context(predictions_file(f, model.num_observables)) for name, f in outputs.items()}
        report = report_on(
            shots, model, named, calibrate=calibrate, subsample=subsample, writers=writers, progress=progress
        )
    return report, [file.path for file in outputs.values()]


def _outputs(out: ShotFile, names: list[str], inputs: list[FilePath | None]) -> dict[str, ShotFile]:
    outputs: dict[str, ShotFile] = {}
    for name in names:
        label = re.sub(r"[:,/\\]", "_", name)
        path = out.path if len(names) == 1 else out.path.with_stem(f"{out.path.stem}.{label}")
        distinct_files(path, [*inputs, *(file.path for file in outputs.values())])
        outputs[name] = ShotFile(path, out.format)
    return outputs
