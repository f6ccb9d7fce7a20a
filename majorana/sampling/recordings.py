"""Decodes recorded shots, from files to files."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import stim

from majorana.checks import InputError, distinct_files
from majorana.decoders.compiled import CompiledChainDecoder
from majorana.files.predictions import predictions_file
from majorana.files.recording import Recording
from majorana.files.shots import ShotFile
from majorana.files.text import read_stim_file
from majorana.models.chain_model import ChainModel
from majorana.models.error_model import ErrorModel
from majorana.sampling.decoding import calibrated, model_with_observables
from majorana.sampling.entrants import Entrant, named_decoders
from majorana.sampling.tally import Tally


class Report(NamedTuple):
    chain: ChainModel | None  # None if the model shows none, and no decoder needed one
    tallies: dict[str, Tally]
    written: list[Path]


def decode_files(
    *,
    decoders: Iterable[Entrant],
    circuit: Path | None = None,
    dem: Path | None = None,
    dets: ShotFile | None = None,
    measurements: ShotFile | None = None,
    sweep: ShotFile | None = None,
    obs: ShotFile | None = None,
    out: ShotFile | None = None,
    obs_appended: bool = False,
    calibrate: bool = False,
) -> Report:
    """The work of `majorana decode`, whose flags the arguments are named for."""
    source, shots = circuit or dem, dets or measurements
    assert source and shots
    if measurements and (dem or obs_appended):
        raise InputError("--measurements needs --circuit, and does not go with --obs-appended.")
    if sweep and not measurements:
        raise InputError("--sweep goes with --measurements; detection events already account for sweep bits.")
    named = named_decoders(decoders)
    outputs = _outputs(out, list(named), [source, *(file.path for file in (shots, sweep, obs) if file)]) if out else {}

    model = model_with_observables(read_stim_file(source, stim.Circuit if circuit else stim.DetectorErrorModel))
    recording = Recording(
        detectors=model.num_detectors,
        observables=model.num_observables,
        shots=shots,
        circuit=model.circuit if measurements else None,
        sweep_bits=sweep,
        actual=obs,
        appended=obs_appended,
    )
    if calibrate:
        model = calibrated(model, (events for events, _ in recording.batches()))
    tallies = _decode_recording(recording, {name: each.compile(model) for name, each in named.items()}, outputs)
    return Report(_chain_if_any(model), tallies, [file.path for file in outputs.values()])


def _outputs(out: ShotFile, names: list[str], inputs: list[Path]) -> dict[str, ShotFile]:
    outputs: dict[str, ShotFile] = {}
    for name in names:
        label = re.sub(r"[:,/\\]", "_", name)
        path = out.path if len(names) == 1 else out.path.with_stem(f"{out.path.stem}.{label}")
        distinct_files(path, [*inputs, *(file.path for file in outputs.values())])
        outputs[name] = ShotFile(path, out.format)
    return outputs


def _decode_recording(
    recording: Recording, decoders: dict[str, CompiledChainDecoder], outputs: dict[str, ShotFile]
) -> dict[str, Tally]:
    tallies, flips_predicted = {name: Tally() for name in decoders}, dict.fromkeys(decoders, 0)
    with contextlib.ExitStack() as stack:
        writers = {
            name: stack.enter_context(predictions_file(file, recording.observables)) for name, file in outputs.items()
        }
        for events, actual in recording.batches():
            for name, decoder in decoders.items():
                verdicts = decoder.verdicts(events)
                tallies[name].add_verdicts(verdicts, actual)
                flips_predicted[name] += int(verdicts.predictions.any(axis=1).sum())
                if name in writers:
                    writers[name](verdicts.predictions)
        if not any(tally.shots for tally in tallies.values()):
            raise InputError(f"{recording.shots.path} holds no shots.")
        recording.check_contents(max(flips_predicted.values()))
    return tallies


def _chain_if_any(model: ErrorModel) -> ChainModel | None:
    try:
        return model.chain
    except InputError:
        return None
