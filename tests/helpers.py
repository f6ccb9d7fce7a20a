import collections
import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import sinter

import majorana
from majorana.bits import slicing
from majorana.cli import main
from majorana.files.estimates import ESTIMATES, PlantedBatch, RunBatch
from majorana.models.error_model import ErrorModel

ROOT = Path(__file__).parent.parent
VECTORS = json.loads((ROOT / "tests" / "vectors.json").read_text())  # from independent NumPy code
NAMES = list(majorana.sinter_decoders())


def bits(text):
    return np.array([c == "1" for c in text])


def model_of(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def compiled(name, L, rounds, **noise):
    dem = model_of(majorana.memory_circuit(L=L, rounds=rounds, **{"p": 0.05} | noise))
    return majorana.decoder(name).compile_decoder_for_dem(dem=dem)


def predict(decoder, events):
    packed = np.packbits(events, axis=1, bitorder="little")
    return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed)


def history(decoder, grids, times=1):
    """bool (shots, rows, bonds) -> the flips, bool (shots, times, L)."""
    planes = slicing.slice_bits(grids.reshape(len(grids), -1)).reshape(-1, *grids.shape[1:], 4)
    return slicing.unslice_bits(decoder.corrector(planes, times), len(grids))


def streamed(name, rows, ring=False):
    """bool (shots, rows, checks) -> bool (shots, rows, L)."""
    running = majorana.stream(name, L=rows.shape[2] + (not ring), shots=len(rows), ring=ring)
    return np.stack([running.push(row) for row in rows.swapaxes(0, 1)], axis=1)


def assert_rate(hits, shots, expected, reference_shots=np.inf):
    """Within 4.5 standard errors, plus two counts."""
    sigma = np.sqrt(expected * (1 - expected) * (1 / shots + 1 / reference_shots))
    assert np.all(np.abs(hits / shots - expected) <= 4.5 * sigma + 2 / shots)


def real(name):
    if "MAJORANA_REAL_DATA" not in os.environ:
        pytest.skip("MAJORANA_REAL_DATA does not name the folder of other people's files")
    return Path(os.environ["MAJORANA_REAL_DATA"], name)


def cli(*arguments):
    return main([word for a in arguments for word in (a.split() if isinstance(a, str) else [str(a)])])


def task(errors=10, shots=1000, counts=(), decoder="tlv", **metadata):
    metadata = {"L": 8, "p": 0.01, "rounds": 8} | metadata
    return sinter.TaskStats(
        f"{decoder}{metadata}", decoder, metadata, shots, errors, 0, 1.5, collections.Counter(dict(counts))
    )


def chain_of(source):
    return ErrorModel.of(source).chain


@contextlib.contextmanager
def running(command, *more, **options):
    arguments = [sys.executable, *command.split(), *map(str, more)]
    process = psutil.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True, **options)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def estimate(value=1e-12, spread=1.2, converged=True, decoder="tlv", **metadata):
    metadata, batches = {"L": 8, "p": 0.001, "rounds": 8} | metadata, [RunBatch(0, 0, 1.5, [-27.1] * 4, [[3.9]] * 4)]
    ends = value, value / spread, value * spread
    faults = ["D0 L0", "D0 D1"]
    return majorana.RareRate(
        decoder,
        "errors",
        *ends,
        converged,
        4.0,
        0.1,
        faults,
        metadata,
        f"{decoder}{metadata}",
        7,
        batches,
        0.3,
        floor=0.0,
    )


def write_estimates(path, rates):
    ESTIMATES.write(path, map(ESTIMATES.cells_of, rates))


def planted_stage(stage, weights):
    """The batches whose shots have these weights, float (batches, runs, shots)."""
    batches = []
    for number, own in enumerate(weights):
        scaled = own / (own.max() or 1)
        effective = [(scaled**power).sum() ** 2 / ((scaled ** (2 * power)).sum() or 1) for power in (1, 2)]
        rates = list(own.mean(axis=1))
        batches.append(PlantedBatch(stage, number, 1.0, rates, [[0.0]] * 4, own.size, *effective, own.max()))
    return batches
