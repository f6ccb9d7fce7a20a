"""Writes the ready-made circuits, named for `sinter collect --metadata_func auto`."""

import itertools
from pathlib import Path

import majorana


def texts() -> dict[str, str]:
    return {
        f"L={L},noise={noise},p={p},rounds={L}.stim": f"{majorana.memory_circuit(L=L, rounds=L, noise=noise, p=p)}\n"
        for noise, L, p in itertools.product(("capacity", "phenomenological", "circuit"), (8, 12), (0.01, 0.03))
    }


if __name__ == "__main__":
    for name, text in texts().items():
        (Path(__file__).parent / name).write_text(text)
