"""Speed and memory, as ratios to PyMatching, Stim and sinter in the same run. Give it an idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pymatching
import sinter

import majorana
from majorana.analysis.tables import table


def microseconds(work: Callable[[], object], shots: int) -> float:
    """The best of the runs that fit in half a second, at least two, so the first can load kernels."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < 0.5:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times) / shots * 1e6


def setup(L: int, rounds: int, p: float, q: float, shots: int) -> tuple:
    circuit = majorana.memory_circuit(L=L, rounds=rounds, p=p, q=q)
    events = circuit.compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    return circuit, circuit.detector_error_model(decompose_errors=True), events


def ours(name: str, dem: object, events: object) -> Callable[[], object]:
    compiled = majorana.decoder(name).compile_decoder_for_dem(dem=dem)
    return partial(compiled.decode_shots_bit_packed, bit_packed_detection_event_data=events)


def matching(dem: object) -> Callable[..., object]:
    return partial(pymatching.Matching(dem).decode_batch, bit_packed_shots=True, bit_packed_predictions=True)


def decoding(L: int) -> None:
    names, rows = ["tlv", "tlv-2d", "majority", "signal", "spin", "bp-signal"], []
    for p, q in [(0.05, 0), (0.02, 0.02), (0.05, 0.05), (0.001, 0), (0.001, 0.001)]:
        for shots in (1024, 8192):
            _, dem, events = setup(L, L, p, q, shots)
            peer = microseconds(partial(matching(dem), events), shots)
            times = [microseconds(ours(name, dem, events), shots) for name in names]
            rows.append([p, q, shots, f"{peer:.3g}", *(f"{t:.3g} ({peer / t:.3g}x)" for t in times)])
    print(table(["p", "q", "batch", "PyMatching, µs per shot", *names], rows))


def likelihood(L: int) -> None:
    rows = []
    for length, p in [(L // 4, 0.09), (L // 2 - 1, 0.09), (L - 2, 0.09), (L // 2 - 1, 0.01)]:
        _, dem, events = setup(length, length, p, p, shots := 512)
        odds = partial(majorana.decoder("ml").compile_decoder_for_dem(dem=dem).log_odds, events)
        peer, *times = (
            microseconds(work, shots) for work in (partial(matching(dem), events), ours("ml", dem, events), odds)
        )
        rows.append([length, p, f"{peer:.3g}", *(f"{t:.3g} ({t / peer:.2g} times as long)" for t in times)])
    print(table(["L", "p = q", "PyMatching, µs per shot", "ml", "log_odds"], rows))


def rare(_: int) -> None:
    for precision in (0.3, 1):
        for seed in (1, 2, 3):
            start = time.perf_counter()
            (rate,) = majorana.rare(
                L=22, p=0.001, noise="capacity", decoders="tlv-2d", precision=precision, seed=seed, workers=1
            )
            seconds = time.perf_counter() - start
            print(f"precision {precision}: {rate.value:.3g} [{rate.low:.3g}, {rate.high:.3g}] in {seconds:.1f} s")


def scaling(L: int) -> None:
    names, rows = ["tlv:settle=20", "tlv-2d:depth=10", "majority"], []
    for length, rounds in [(L, L), (10 * L, L), (L, 10 * L), (10 * L, 10 * L)]:
        _, dem, events = setup(length, rounds, 0.02, 0.02, 1024)
        times = [microseconds(ours(name, dem, events), 1024) * 1e6 / dem.num_detectors for name in names]
        rows.append([length, rounds, *map(round, times)])
    print(table(["L", "rounds", *(f"{name}, ps per detector" for name in names)], rows))
    for shots in (8192, 131_072):
        work = ours("tlv", *setup(L, L, 0.02, 0.02, shots)[1:])
        tracemalloc.start()
        work()
        print(f"batch of {shots}: {(tracemalloc.get_traced_memory()[1] - 2 * shots) / 1024:.0f} KiB beside the output")
        tracemalloc.stop()


def sampling(L: int) -> None:
    for p in (0.001, 0.02):
        circuit, dem, _ = setup(L, L, p, p, 1)
        sample, decode = partial(circuit.compile_detector_sampler().sample, 1024, bit_packed=True), matching(dem)
        peer = microseconds(lambda sample=sample, decode=decode: decode(sample()), 1024)
        sampler = majorana.sinter_samplers()["tlv"].compiled_sampler_for_task(sinter.Task(circuit=circuit))
        runs = [sampler.sample(10**6) for _ in range(16)]
        mine = min(run.seconds / run.shots for run in runs) * 1e6
        print(f"p=q={p}: Stim and PyMatching {peer:.3g} µs per shot, our tlv sampler {mine:.3g} ({peer / mine:.0f}x)")


def command(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak MiB of the largest process."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def commands(L: int) -> None:
    programs, shots = Path(sys.executable).parent, 40 * L * L
    with tempfile.TemporaryDirectory() as folder:
        circuit = Path(folder, "c.stim")
        majorana.memory_circuit(L=L, rounds=L, p=0.02).to_file(circuit)
        sweep = [programs / "majorana", "sweep", "--p", 0.02, "--q", 0.02, "--decoders", "tlv", "--max-errors", 10**9]
        collect = [programs / "sinter", *["collect", "--decoders", "pymatching", "--max_errors", "1000000000"]]
        for n in (1, 2):
            peer = command(*collect, "--circuits", circuit, "--max_shots", shots, "--processes", n)[0]
            mine = command(*sweep, "--L", L, "--max-shots", 100 * shots, "--workers", n, "--out", f"{folder}/{n}.csv")[
                0
            ]
            print(f"{n} processes: sinter {shots:,} shots in {peer:.1f} s, majorana 100 times as many in {mine:.1f} s")
        seconds, peak = command(
            *sweep, "--L", 20 * L, "--max-shots", 1024, "--workers", 1, "--out", f"{folder}/big.csv"
        )
        print(f"L={20 * L}, as many rounds, 1,024 shots: {seconds:.1f} s, largest process {peak:.0f} MiB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (commands, decoding, likelihood, rare, scaling, sampling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--L", type=int, default=50)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.L)
