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
from unittest import mock

import numpy as np
import pymatching
import sinter
from matplotlib.figure import Figure

import majorana
from majorana.analysis.tables import table
from majorana.decoders.names import as_decoder
from majorana.models.error_model import ErrorModel
from majorana.plots import style
from majorana.rare_events.enumeration import failing_sets
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.fault_sets import FaultTable
from majorana.rates import Rate
from majorana.sweeps.matching_bound.sieve import Sieve


def microseconds(work: Callable[[], object], shots: int, seconds: float = 0.5) -> float:
    """The best of the runs that fit in that time, at least two, so the first can load kernels."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < seconds:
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
    """Medians of five runs, in which all take turns, so that a busy machine slows them alike."""
    names = ["tlv", "tlv-2d", "majority", "scala", "annealed-small", "annealed", "annealed-large", "signal"]
    names += ["spin", "uf-2d", "lake", "bp-signal"]
    columns = {}
    for p, q in [(0.05, 0), (0.001, 0.001), (0.02, 0.02), (0.05, 0.05)]:
        circuit, dem, events = setup(L, L, p, q, 8192)
        fewer = events[: 8192 if p < 0.01 else 1024]  # for the slow ones
        works = {"PyMatching": (partial(matching(dem), fewer), len(fewer)), "bare read": (bare_read(events), 8192)}
        for name in names:
            shots = events[:1024] if name in ("lake", "bp-signal") else fewer if name == "uf-2d" else events
            works[name] = ours(name, dem, shots), len(shots)
        runs = np.array([[microseconds(*work, seconds=0.1) for work in works.values()] for _ in range(5)])
        times = np.median(runs, axis=0)
        ratios = times[0] / times
        judged, actual = circuit.compile_detector_sampler(seed=2).sample(4096, separate_observables=True)
        wrong = {name: f", {(majorana.decode(dem, judged, name) != actual).mean():.1%} wrong" for name in names}
        columns[f"p={p}, q={q}"] = [
            f"{time:.3g} ({ratio:.3g}x){wrong.get(name, '')}"
            for name, time, ratio in zip(works, times, ratios, strict=True)
        ]
    print(table(["µs per shot", *columns], zip(works, *columns.values(), strict=True)))


def cell_rules(L: int) -> None:
    """Each is new to the process, so that it is compiled. Then it and PyMatching take turns."""
    rules = {
        name: partial(majorana.cell_rule, "mine", majorana.decoder(name).one_round)
        for name in ("tlv", "annealed", "signal", "lake", "lake:steps=16")
    }
    shots = 2048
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
            peer, mine = np.median([[microseconds(work, shots, 0.1) for work in works] for _ in range(3)], axis=0)
            row.append(f"{mine:.2g} ({peer / mine:.3g}x)")
        rows.append(row)
    print(table(["rule", "gates per cell", "seconds to compile", "µs per shot at p=q=0.02", "at 0.05"], rows))


def imperfect(L: int) -> None:
    """`annealed` takes turns with its noisy self."""
    _, dem, events = setup(L, L, 0.02, 0.02, shots := 8192)
    settings: list[dict] = [{}, {"steps": 2}, {"awake": 0.99}, {"awake": 0.99, "memory_noise": 0.01}, {"awake": 0.7}]
    rules = [majorana.decoder("annealed").with_options("annealed", each) for each in settings]
    works = [ours(rule, dem, events) for rule in rules]
    runs = np.array([[microseconds(work, shots, seconds=0.1) for work in works] for _ in range(5)])
    columns = (
        (rule.name for rule in rules),
        np.median(runs, axis=0).round(3),
        np.median(runs / runs[:, :1], axis=0).round(1),
    )
    print(table(["rule", "µs per shot", "times as long"], zip(*columns, strict=True)))


def enumeration(_: int) -> None:
    """Sets of four faults at L=12, beside the same decoder on as many of Stim's shots, which are ready."""
    circuit, dem, events = setup(12, 12, 0.001, 0.001, shots := 2**16)
    model = ErrorModel.of(circuit)
    faults = FaultTable.of(model.faults, np.zeros(len(model.faults.probabilities), np.int64))
    rows = []
    for name, sets in (("tlv", 10**7), ("signal", 10**6), ("spin", 10**5), ("mwpm", 10**5)):
        check = FailureCheck(majorana.decoder(name), model, "errors")
        work = partial(lambda *given: sum(map(len, failing_sets(*given))), faults, check, 4, range(10**8, 10**8 + sets))
        times = microseconds(work, sets), microseconds(ours(name, dem, events), shots)
        rows.append([name, *(f"{1 / each:.3g}" for each in times)])
    print(table(["decoder", "million sets a second", "million shots a second"], rows))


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


def take(sampler: sinter.CompiledSampler, shots: int) -> float:
    """Microseconds per shot, over all the calls that so many take."""
    start = time.perf_counter()
    left = shots
    while left:
        left -= sampler.sample(left).shots
    return (time.perf_counter() - start) / shots * 1e6


def stim_and_pymatching(circuit: object, dem: object, shots: int = 2048) -> Callable[[], float]:
    sample = partial(circuit.compile_detector_sampler().sample, shots, bit_packed=True)
    decode = matching(dem)
    return partial(microseconds, lambda: decode(sample()), shots, seconds=0.2)


def median_and_range(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"


def sampling(L: int) -> None:
    """As a user gets it: a new sampler for each of five runs, whose set-up and small first calls count."""
    rows = []
    for p in (0.001, 0.02):
        circuit, dem, _ = setup(L, L, p, p, 1)
        peer = stim_and_pymatching(circuit, dem, 1024)
        new_sampler = partial(majorana.sinter_samplers()["tlv"].compiled_sampler_for_task, sinter.Task(circuit=circuit))
        take(new_sampler(), 1)  # loads the kernels
        for shots in (200 * L * L, 4000 * L * L):
            runs = []
            for _ in range(5):
                start = time.perf_counter()
                sampler = new_sampler()
                set_up = (time.perf_counter() - start) / shots * 1e6
                mine = take(sampler, shots)
                runs.append((peer(), mine, set_up + mine))
            peers, alone, in_all = np.transpose(runs)
            ratios = [median_and_range(peers / times) for times in (in_all, alone)]
            rows.append([p, shots, f"{np.median(peers):.3g}", f"{np.median(in_all):.2g}", *ratios])
    header = ["p = q", "shots", "Stim and PyMatching, µs", "our tlv sampler", "times as fast", "without the set-up"]
    print(table(header, rows))


def sifting(L: int) -> None:
    """The sampler of `mwpm` beside Stim with PyMatching, and beside itself without the bounds. Set-up counts."""
    half = L // 2 - 1
    cases = [(half, {"p": p}) for p in (0.001, 0.02, 0.04, 0.06, 0.1)]
    cases += [(half, {"p": 0.006, "noise": "circuit"}), (half, {"p": 0.005, "noise": "si1000"})]
    cases += [
        (half, {"p": 0.1, "q": 0}),
        (half, {"p": 0.02, "poison": 1e-4}),
        (2 * half, {"p": 0.04}),
        (4, {"p": 0.15}),
    ]
    rows = []
    for length, noise in cases:
        circuit = majorana.memory_circuit(L=length, rounds=length, **noise)
        peer = stim_and_pymatching(circuit, circuit.detector_error_model(decompose_errors=True))

        def timed(shots: int, circuit: object = circuit) -> tuple[float, object]:
            start = time.perf_counter()
            sampler = majorana.ChainSampler("mwpm").compiled_sampler_for_task(sinter.Task(circuit=circuit))
            take(sampler, shots)
            return (time.perf_counter() - start) / shots * 1e6, sampler

        timed(4096)
        shots = int(5e5 / timed(16_384)[0])
        runs = []
        for _ in range(5):
            mine, sampler = timed(shots)
            with mock.patch.object(Sieve, "if_any", return_value=None):
                runs.append((peer(), mine, timed(min(shots, int(5e5 / peer())))[0]))
        peers, mine, plain = np.transpose(runs)
        unproven = 1 - sum(screen.proven for screen in sampler._sieve.screens) / shots
        ratios = [median_and_range(peers / mine), f"{np.median(plain / mine):.3g}"]
        rows.append([length, noise, f"{np.median(peers):.3g}", f"{np.median(mine):.2g}", *ratios, f"{unproven:.2%}"])
    print(table(["L", "noise", "Stim and PyMatching, µs", "ours", "times as fast", "as unsifted", "decoded"], rows))


def four_decoders(L: int) -> None:
    """A whole sweep on one worker, and each decoder's share of its time."""
    names = ["tlv", "tlv-2d", "majority", "mwpm"]
    grid = {"L": [8, 16, 24], "p": [0.005, 0.01, 0.02, 0.04, 0.07, 0.1], "max_shots": 400 * L * L, "max_errors": 1000}
    rows = []
    for label, decoders in [("mwpm", names), ("sinter's pymatching", [*names[:3], "pymatching"])]:
        start = time.perf_counter()
        stats = majorana.sweep(**grid, decoders=decoders, workers=1)
        wall = time.perf_counter() - start
        seconds = [sum(task.seconds for task in stats if task.decoder == name) for name in decoders]
        rows.append([label, f"{wall:.1f}", *(f"{each:.2f} ({each / sum(seconds):.0%})" for each in seconds)])
    print(table(["with", "seconds in all", *names], rows))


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
    samplers = sampling, sifting, four_decoders
    rules = cell_rules, imperfect, enumeration
    parts = {
        part.__name__: part
        for part in (commands, decoding, *rules, scaling, *samplers, reading, likelihood, rare, accuracy)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--L", type=int, default=50)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.L)
