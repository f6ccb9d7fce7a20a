"""Tells users' decoders apart by what they do on fixed events, and so whatever their code or our compiler looks like.

A *probe* is a set of such events, and a fingerprint reads "probe:digest". Files keep fingerprints, so a probe must
never change: give a new one a new name. Its random bits come from SHAKE, since NumPy's may change with its version.
"""

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import sinter

from majorana.automata.rules import syndrome
from majorana.bits.slicing import pack
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.names import is_same
from majorana.decoders.streams import Stream
from majorana.files.origins import MODEL_PROBE
from majorana.models.error_model import ErrorModel

_ROWS = 96  # enough for slow counters to run out
_MOST_SHOTS = 256
_MOST_BITS = 1 << 22
_STREAM_RATES = (0.003, 0.02, 0.06, 0.2)  # of errors and of wrong measurements, in all their pairs
_ERRORS_PER_DETECTOR = (0.02, 0.08, 0.2, 0.4)
_PATIENCE = 5  # seconds, after which a slow decoder is spared the denser shots


def needs_a_fingerprint(name: str, decoder: ChainDecoder) -> bool:
    """Whether the name leaves open what it does."""
    is_sinters = is_same(decoder, sinter.BUILT_IN_DECODERS.get(name))
    return not is_sinters and (decoder.is_custom or name != decoder.name)


def stream_probe(L: int, *, ring: bool) -> str:
    return f"{'ring' if ring else 'chain'}-{L}"


def fingerprint_of_stream(decoder: ChainDecoder, probe: str) -> str:
    """Of its flips, row by row. It is empty if the decoder fails on the probe, or answers it in two ways."""
    if not decoder.can_stream:
        return f"{probe}:0"  # no digest is that short
    shape, _, length = probe.partition("-")
    return _fingerprint(probe, decoder, lambda seeded: _flips_of(seeded, int(length), ring=shape == "ring"))


def fingerprint_on_model(decoder: ChainDecoder, model: ErrorModel) -> str:
    """The same for one that cannot stream, of its predictions. It has a digest for each density that it got to."""
    return _fingerprint(MODEL_PROBE, decoder, lambda seeded: _predictions_of(seeded, model))


def _fingerprint(probe: str, decoder: ChainDecoder, answers_of: Callable[[ChainDecoder], Iterator[bytes]]) -> str:
    # Our own noise is told by its rates, since its random numbers may change with NumPy.
    quiet = decoder.without_noise()
    noise = repr(sorted(decoder.options.items() - quiet.options.items())).encode() if decoder.is_random else b""
    first, second = (answers_of(quiet.drawing_from(np.random.default_rng(0))) for _ in range(2))
    digests = []
    try:
        with warnings.catch_warnings(action="ignore"):  # whoever decodes in earnest gives them
            for answers, again in zip(first, second, strict=False):
                if answers != again:
                    return ""
                digests.append(hashlib.sha256(answers + noise).hexdigest()[:8])
    except InputError:
        pass
    return f"{probe}:{'.'.join(digests)}" if digests else ""


def _flips_of(decoder: ChainDecoder, L: int, *, ring: bool) -> Iterator[bytes]:
    shots = _shots_of(_ROWS * L)
    error_rates = np.resize(np.repeat(_STREAM_RATES, len(_STREAM_RATES)), (shots, 1))
    misreading_rates = np.resize(_STREAM_RATES, (shots, 1))
    running = Stream(decoder.on_a_ring() if ring else decoder, L, shots)
    flips = []
    misread_before = np.zeros((shots, L if ring else L - 1), np.bool_)
    for row in range(_ROWS):
        errors = _uniform(f"errors {row}", shots, L) < error_rates
        misread = _uniform(f"measurements {row}", *misread_before.shape) < misreading_rates
        flips.append(running.push(syndrome(errors, ring=ring) ^ misread ^ misread_before))
        misread_before = misread
    flips.append(running.finish())
    yield np.packbits(flips).tobytes()


def _predictions_of(decoder: ChainDecoder, model: ErrorModel) -> Iterator[bytes]:
    """The events come from the model's own errors, in the order that a task's id fixes."""
    compiled = decoder.compile(model)
    errors = model.dem.num_errors
    shots = _shots_of(4 * errors)
    sampler = model.dem.compile_sampler()
    deadline = time.monotonic() + _PATIENCE
    for density in _ERRORS_PER_DETECTOR:
        happens = _uniform(f"density {density}", shots, errors) * errors < density * model.num_detectors
        events, _, _ = sampler.sample(shots, recorded_errors_to_replay=happens)
        yield np.column_stack(compiled.decode(pack(events))).astype(np.uint8).tobytes()
        if time.monotonic() > deadline:
            return


def _shots_of(bits_per_shot: int) -> int:
    return int(np.clip(_MOST_BITS // max(bits_per_shot, 1), len(_STREAM_RATES) ** 2, _MOST_SHOTS))


def _uniform(label: str, shots: int, width: int) -> np.ndarray:
    """float (shots, width), from 0 to 1."""
    data = hashlib.shake_128(label.encode()).digest(2 * shots * width)
    return np.frombuffer(data, "<u2").reshape(shots, width) / 2**16
