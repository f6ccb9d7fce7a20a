"""A program written against release fca6686. It prints expected.json, and must go on doing so."""

import json
import tempfile
from pathlib import Path

import numpy as np

import majorana

HERE = Path(__file__).parent


def text(bits):
    return "".join(str(int(bit)) for bit in np.ravel(bits))


def start(shots, L):
    return np.zeros((shots, L - 1), bool)


def step(before, syndrome):
    flips = majorana.TLV.delta(before & syndrome)
    before[:] = syndrome
    return flips


def quiet_readout(L, rounds, p):
    return majorana.memory_circuit(L=L, rounds=rounds, p=p, q=p / 2)


def main():
    out, rng = {}, np.random.RandomState(13)
    circuit = majorana.memory_circuit(L=9, rounds=5, p=0.03, q=0.06)
    events = rng.random_sample((128, circuit.num_detectors)) < 0.15
    doubts = rng.uniform(0.01, 0.4, (128, circuit.num_measurements))
    patient = majorana.automaton("patient", start, step, settle="L")
    for name in "uf-2d", "uf-2d:depth=6,steps=16,lengths=4-4-7,settle=L", patient:
        out[getattr(name, "name", name)] = text(majorana.decode(circuit, events, name))
    for name in "uf-2d", "ml":
        out[f"doubts {name}"] = text(majorana.decode(circuit, events, name, doubts=doubts))
    for name in "uf-2d:depth=4", patient:
        stream = majorana.stream(name, L=9, shots=3, model=circuit if isinstance(name, str) else None)
        flips = [stream.push(row) for row in events[:3].reshape(3, 6, 8).transpose(1, 0, 2)]
        out[f"stream {getattr(name, 'name', name)}"] = [stream.delay, text([*flips, stream.finish()])]
    out["erasure"] = majorana.memory_circuit(L=4, rounds=2, p=0.01, erasure=0.1).num_detectors

    registers = {"checks": ["0000", "0101", "0000"], "data": ["000", "001", "000"]}
    report = majorana.decode_counts(majorana.repetition_circuit(L=3, rounds=2), registers, "mwpm")
    out["registers"] = [report.tallies["mwpm"].shots, report.tallies["mwpm"].errors]

    stats = majorana.sweep(L=5, p=0.05, noise=quiet_readout, decoders=[patient], max_shots=100, workers=1)
    out["sweep"] = [[s.decoder, s.shots, s.json_metadata] for s in stats]
    (rate,) = majorana.rare(
        L=9, p=0.001, rounds=1, noise="capacity", decoders="mwpm", method="planting", seed=1, workers=1
    )
    out["rare"] = [rate.method, bool(1e-13 < rate.value < 1.6e-13), bool(rate.converged)]
    stored = majorana.read_estimates(HERE / "estimates.csv")
    out["estimates"] = sorted([r.decoder, r.p, f"{r.value:.2e}", r.method, bool(r.converged)] for r in stored)
    comparison = majorana.compare(L=4, p=0.05, noise="capacity", decoders=["tlv", "majority"], workers=1)
    out["compare"] = sorted(r.decoder for r in comparison)
    life = majorana.lifetime(L=5, p=0.03, noise="si1000", poison=0.001, decoder=patient, runs=64, seed=1)
    out["lifetime"] = [life.runs, life.censored, life.seed]
    out["trace"] = type(majorana.trace("uf-2d", L=6, rounds=3, p=0.01, noise="circuit", seed=1)).__name__

    with tempfile.TemporaryDirectory() as folder:
        grid = {
            "L": [4, 8],
            "p": [0.3, 0.4],
            "rounds": 1,
            "noise": "capacity",
            "decoders": "majority",
            "max_shots": 300,
            "workers": 1,
        }
        found = majorana.threshold(majorana.sweep(**grid), out=Path(folder) / "numbers.csv")
        options = {"size": (7, 3), "legend": "below", "xlabel": "p", "ylabel": "rate", "title": "A"}
        figures = [majorana.plot_threshold(found, labels={"L=4": "short"}, **options), majorana.plot(stored, **options)]
    out["figures"] = [type(figure).__name__ for figure in figures]
    print(json.dumps(out, sort_keys=True))


if __name__ == "__main__":
    main()
