"""A program written against release 83d10d4. It prints expected.json, and must go on doing so."""

import json
from pathlib import Path

import numpy as np
from own_rule import waits

import majorana

HERE = Path(__file__).parent


def text(bits):
    return "".join(str(int(bit)) for bit in np.ravel(bits))


def drifts(cell):
    level = cell.memory("level", bits=4, start=8)
    is_odd = cell.constant(j % 2 for j in range(cell.cells))
    new_level = cell.maximum(cell.minimum(level - 8 + 3 * cell.event - is_odd, 7), -8)
    level.next = new_level + 8
    return cell.check & (cell.check.right() | (new_level.right(2, end=1) > abs(new_level) // 2))


def main():
    out, rng = {}, np.random.RandomState(17)
    circuit = majorana.memory_circuit(L=9, rounds=5, p=0.03, q=0.06)
    events = rng.random_sample((128, circuit.num_detectors)) < 0.15
    own = [
        majorana.cell_rule("waits", waits, settle="L"),
        majorana.cell_rule("drifts", drifts, ends="mirror", readout="majority"),
    ]
    for name in "scala", "scala:period=L", "lake", "harrington", "signal:bits=3", *own:
        label = getattr(name, "name", name)
        out[label] = text(majorana.decode(circuit, events, name))
        stream = majorana.stream(name, L=9, shots=2, ring=True)
        out[f"ring {label}"] = text([stream.push(rng.random_sample((2, 9)) < 0.2) for _ in range(6)])
    cost = own[0].cost(L=16)
    out["cost"] = [cost.radius, cost.bits, cost.gates, cost.cells, isinstance(cost, majorana.CellCost)]
    out["verilog"] = "module" in majorana.verilog(own[0], L=6)

    point = {
        "L": 5,
        "p": 0.05,
        "q": "p",
        "decoders": [own[0], "tlv"],
        "max_shots": 1000,
        "max_errors": None,
        "seed": 3,
        "workers": 1,
    }
    stats, again = majorana.sweep(**point), majorana.sweep(**point)
    out["seeded"] = sorted(s.errors for s in stats) == sorted(s.errors for s in again)
    out["records"] = sorted([row["decoder"], row["L"], row["shots"]] for row in majorana.records(stats))
    lives = majorana.lifetimes(L=[6, 9], p=0.08, decoders=["scala"], ring=True, runs=64, seed=1)
    out["lifetimes"] = [[isinstance(life, majorana.LifetimePoint), bool(life.mean > 50)] for life in lives]
    out["q is 0 without noise"] = bool(450 < majorana.lifetime(L=10, p=0.05, decoder="tlv", seed=1).mean < 600)
    out["stored lifetimes"] = sorted(
        [life.decoder, round(life.mean, 3)] for life in majorana.read_lifetimes(HERE / "lifetimes.csv")
    )
    out["stored statistics"] = sorted([s.decoder, s.shots, s.errors] for s in majorana.read_stats(HERE / "stats.csv"))
    rates = majorana.rare(L=[5, 9, 13], rounds=1, p=0.01, noise="capacity", decoders="majority", seed=1, workers=1)
    (found,) = majorana.footprint(rates, target=1e-20)
    out["footprint"] = [
        found.low <= 27 <= found.high,
        isinstance(found, majorana.Footprint),
        type(majorana.plot_footprint(found)).__name__,
    ]
    comparison = majorana.compare(L=4, other_lengths=[6], p=0.05, noise="capacity", decoders=["majority"], workers=1)
    out["compare"] = len(comparison)
    print(json.dumps(out, sort_keys=True))


if __name__ == "__main__":
    main()
