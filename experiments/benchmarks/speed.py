"""Speed and memory, as ratios to PyMatching, Stim and sinter in the same run. Give it an idle machine."""

import argparse
import importlib.util
import itertools
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pymatching
import sinter
from matplotlib.figure import Figure

import majorana
from majorana.analysis.rates import Rate
from majorana.analysis.tables import table
from majorana.decoders.names import as_decoder
from majorana.plots import style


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


def ours(decoder: str | majorana.ChainDecoder, dem: object, events: object) -> Callable[[], object]:
    compiled = as_decoder(decoder).compile_decoder_for_dem(dem=dem)
    return partial(compiled.decode_shots_bit_packed, bit_packed_detection_event_data=events)


def matching(dem: object) -> Callable[..., object]:
    return partial(pymatching.Matching(dem).decode_batch, bit_packed_shots=True, bit_packed_predictions=True)


def bare_read(events: np.ndarray) -> Callable[[], object]:
    """The limit: every byte of the shots is looked at once."""
    return partial(np.bitwise_or.reduce, events.reshape(-1).view(np.uint64))


def decoding(L: int) -> None:
    names, rows, shots = ["tlv", "tlv-2d", "majority", "signal", "spin", "bp-signal"], [], 8192
    for p, q in [(0.05, 0), (0.02, 0.02), (0.05, 0.05), (0.001, 0), (0.001, 0.001)]:
        _, dem, events = setup(L, L, p, q, shots)
        peer, limit = (microseconds(work, shots) for work in (partial(matching(dem), events), bare_read(events)))
        times = [microseconds(ours(name, dem, events), shots) for name in names]
        rows.append([p, q, f"{peer:.3g}", f"{limit:.2g}", *(f"{t:.3g} ({peer / t:.3g}x)" for t in times)])
    print(table(["p", "q", "PyMatching, µs per shot", "bare read", *names], rows))


def union_find(L: int) -> None:
    """`uf-2d` beside PyMatching. They take turns, so that a busy machine slows both alike."""
    rows = []
    for p, q, shots in [(0.001, 0.001, 8192), (0.02, 0.02, 1024), (0.05, 0.05, 512), (0.05, 0, 1024)]:
        _, dem, events = setup(L, L, p, q, shots)
        works = partial(matching(dem), events), ours("uf-2d", dem, events)
        runs = [[microseconds(work, shots) for work in works] for _ in range(5)]
        ratios = sorted(peer / mine for peer, mine in runs)
        peer, mine = np.median(runs, axis=0)
        rows.append([p, q, f"{peer:.3g}", f"{mine:.3g}", f"{ratios[2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"])
    print(table(["p", "q", "PyMatching, µs per shot", "uf-2d", "times as fast, in five runs"], rows))


def cell_rules(L: int) -> None:
    """Each is new to the process, so that it is compiled. Then it and PyMatching take turns."""
    rules = {
        "signal": partial(majorana.cell_rule, "mine", majorana.decoder("signal").one_round),
        "signal, with a mirror": partial(
            majorana.cell_rule, "mine", majorana.decoder("signal").one_round, ends="mirror"
        ),
        "TLV": partial(majorana.cell_rule, "mine", majorana.decoder("tlv").one_round),
        "`tlv`, with its tuned kernel": partial(majorana.decoder, "tlv"),
    }
    shots = 8192
    settings = [setup(L, L, p, p, shots)[1:] for p in (0.02, 0.05)]
    majorana.stream("signal:bits=1", L=3).finish()  # loads the one kernel that runs all rules
    rows = []
    for name, new_decoder in rules.items():
        start = time.perf_counter()
        decoder = new_decoder()
        majorana.stream(decoder, L=L)
        seconds = time.perf_counter() - start
        row = [name, decoder.cost(L).gates, f"{seconds:.2f}"]
        for dem, events in settings:
            works = partial(matching(dem), events), ours(decoder, dem, events)
            peer, mine = np.median([[microseconds(work, shots) for work in works] for _ in range(3)], axis=0)
            row.append(f"{mine:.2g} ({peer / mine:.3g}x)")
        rows.append(row)
    print(table(["rule", "gates per cell", "seconds to compile", "µs per shot at p=q=0.02", "at 0.05"], rows))


def accuracy(L: int) -> None:
    """Draws docs/figures/accuracy_and_speed.png."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    names = [*majorana.sinter_decoders(), *["fusion_blossom"] * bool(importlib.util.find_spec("fusion_blossom"))]
    colours, L = style.decoder_colours(names), L // 2 - 1
    for panel, (p, q) in zip(figure.subplots(1, 2), [(0.17, 0), (0.07, 0.07)], strict=True):
        circuit, dem, timed = setup(L, L, p, q, 4096)
        events, actual = circuit.compile_detector_sampler(seed=2).sample(40_000, separate_observables=True)
        for index, name in enumerate(names):
            shots = 256 if name == "fusion_blossom" else len(timed)
            time_per_shot = microseconds(ours(name, dem, timed[:shots]), shots)
            judged = 5000 if name == "fusion_blossom" else len(events)
            rate = Rate(int((majorana.decode(dem, events[:judged], name) != actual[:judged]).sum()), judged)
            bar = [[rate.value - rate.low], [rate.high - rate.value]]
            panel.errorbar(
                time_per_shot,
                rate.value,
                bar,
                label=name,
                **style.line(colours[name], index) | {"markersize": 7, "linestyle": ""},
            )
        panel.axvline(microseconds(bare_read(timed), len(timed)), color="grey", linestyle=":", label="bare read")
        panel.set(
            title=f"L = rounds = {L}, p={p}, q={q}", xscale="log", yscale="log", xlabel="µs per shot, on one core"
        )
        panel.set_ylabel("logical error rate per shot")
        panel.grid(alpha=0.25)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    style.save(figure, Path(__file__).parents[2] / "docs" / "figures" / "accuracy_and_speed.png", dpi=130)


def reading(L: int) -> None:
    dem = majorana.memory_circuit(L=20 * L, rounds=20 * L, p=0.01).detector_error_model().flattened()
    times = []
    for load in (pymatching.Matching, lambda dem: majorana.decoder("tlv").compile_decoder_for_dem(dem=dem)):
        start = time.perf_counter()
        load(dem)
        times.append(time.perf_counter() - start)
    print(f"An unfolded model of {dem.num_detectors:,} detectors: PyMatching {times[0]:.1f} s, ours {times[1]:.1f} s")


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
    """The time for one point, with p = q and 12 rounds."""
    cases = [(name, 48, p) for name in ("mwpm", "ml", "uf-2d") for p in (0.001, 0.01)]
    for name, L, p in [*cases, ("signal", 24, 0.001), ("spin", 24, 0.001)]:
        for seed in (1, 2, 3):
            start = time.perf_counter()
            point = {"L": L, "rounds": 12, "p": p, "noise": "phenomenological", "decoders": name}
            (rate,) = majorana.rare(**point, max_seconds=300, seed=seed, workers=1)
            seconds = time.perf_counter() - start
            interval = (
                f"{rate.value:.3g} [{rate.low:.3g}, {rate.high:.3g}]{'' if rate.converged else ', not converged'}"
            )
            print(f"{name}, L={L}, p={p}: {interval} by {rate.method} in {seconds:.0f} s", flush=True)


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
    """The median of five runs, since the ratio moves with the load on the machine."""
    for p in (0.001, 0.02):
        circuit, dem, _ = setup(L, L, p, p, 1)
        sample, decode = partial(circuit.compile_detector_sampler().sample, 1024, bit_packed=True), matching(dem)
        sampler = majorana.sinter_samplers()["tlv"].compiled_sampler_for_task(sinter.Task(circuit=circuit))
        runs = []
        for _ in range(5):
            peer = microseconds(lambda sample=sample, decode=decode: decode(sample()), 1024)
            batches = [sampler.sample(10**6) for _ in range(16)]
            mine = min(batch.seconds / batch.shots for batch in batches) * 1e6
            runs.append((peer / mine, peer, mine))
        (least, *_), _, (ratio, peer, mine), _, (most, *_) = sorted(runs)
        print(f"p=q={p}: Stim and PyMatching {peer:.3g} µs per shot, our tlv sampler {mine:.3g}")
        print(f"    {ratio:.0f} times as fast, and from {least:.0f} to {most:.0f} in the five runs")


def command(*arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds, and the peak MiB of the largest process."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(list(map(str, arguments)), stdout=quiet, stderr=quiet, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def commands(L: int) -> None:
    programs, files = Path(sys.executable).parent, itertools.count()
    with tempfile.TemporaryDirectory() as folder:

        def sweep(shots: int, workers: int = 1, length: int = L, **environment: str) -> tuple[float, float]:
            flags = f"--L {length} --p 0.02 --q 0.02 --decoders tlv --max-errors {10**12} --max-shots {shots}"
            flags += f" --workers {workers}"
            return command(
                programs / "majorana", "sweep", *flags.split(), "--out", f"{folder}/{next(files)}.csv", **environment
            )

        def collect(shots: int, workers: int = 1) -> float:
            flags = f"--decoders pymatching --max_errors {10**12} --max_shots {shots} --processes {workers}"
            return command(programs / "sinter", "collect", "--circuits", circuit, *flags.split())[0]

        majorana.memory_circuit(L=L, rounds=L, p=0.02).to_file(circuit := Path(folder, "c.stim"))
        first, warm = sweep(1, NUMBA_CACHE_DIR=folder)[0], min(sweep(1)[0] for _ in range(3))
        peer = min(collect(1) for _ in range(3))
        print(f"One shot: sinter {peer:.2f} s, majorana {warm:.2f} s, its first run {first:.1f} s")
        for n in (1, 2):
            peer, mine, long = collect(40 * L * L, n), sweep(4000 * L * L, n)[0], sweep(100_000 * L * L, n)[0]
            print(f"{n} processes: sinter {40 * L * L:,} shots in {peer:.1f} s")
            print(f"    majorana: 100 times as many in {mine:.1f} s, 2,500 times in {long:.1f} s")
        seconds, peak = sweep(1024, length=20 * L)
        print(f"L={20 * L}, as many rounds, 1,024 shots: {seconds:.1f} s, largest process {peak:.0f} MiB")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (commands, decoding, union_find, cell_rules, scaling, sampling, reading, likelihood, rare, accuracy)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--L", type=int, default=50)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.L)
