"""Writes predictions a batch at a time."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import stim

from majorana.bits.slicing import unpack
from majorana.checks import InputError, writable
from majorana.files.shot_formats import ShotFile


@contextlib.contextmanager
def predictions_file(file: ShotFile, observables: int) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that appends packed predictions. The file appears only once all went well."""
    if writable(file.path).exists() and not file.path.is_file():
        raise InputError(f"{file.path} is not a regular file. Write the predictions to one.")
    with tempfile.TemporaryDirectory(dir=file.path.parent) as folder:
        batch = Path(folder, "batch")
        draft = Path(folder, "all")

        def append(predictions: np.ndarray) -> None:
            if file.format == "ptb64" and len(predictions) % 64:
                raise InputError("ptb64 holds only multiples of 64 shots. Write the predictions in another format.")
            if file.format == "csv":
                np.savetxt(batch, unpack(predictions, observables), fmt="%d", delimiter=",")
            elif file.format == "npy":
                unpack(predictions, observables).tofile(batch)
            else:
                stim.write_shot_data_file(
                    data=predictions, path=str(batch), format=file.format, num_observables=observables
                )
            with open(draft, "ab") as out:
                out.write(batch.read_bytes())

        yield append
        if file.format == "npy":  # its header states the number of shots, which is known only now
            bits = np.memmap(draft, np.bool_, mode="r").reshape(-1, observables)
            draft = Path(folder, "all.npy")
            np.save(draft, bits)
        os.replace(draft, file.path)
