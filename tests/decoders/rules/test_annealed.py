"""The annealed rules against the files of their searches, and against what the manual says of them."""

import csv
import hashlib
import itertools

import numpy as np
import pytest
from helpers import ROOT, cli, real, streamed

import majorana
from majorana.discovery.cell_functions import wiring_of
from majorana.discovery.shots import ChainNoise
from majorana.models.error_model import ErrorModel

LIMITS = {"annealed-small": (20, 1), "annealed": (40, 2), "annealed-large": (222, 6)}  # gates and radius


def events_of(L, p, shots=300, rounds=40):
    """From a hash, since NumPy does not promise its streams."""
    noise = np.frombuffer(hashlib.shake_128(str(L).encode()).digest(2 * shots * rounds * L), np.uint8)
    errors, misread = noise.reshape(2, shots, rounds, L) < 256 * p
    return np.diff(errors, axis=2) ^ np.diff(misread[:, :, 1:], axis=1, prepend=False)


def plain_flips(text, rows):
    """Runs a rule from a search's file, on the ring of the chain and its mirror image."""
    shots, _, checks = rows.shape
    L = checks + 1
    places = np.arange(2 * L)
    statements = [statement.split(" = ") for statement in text.split("; ")]
    stores = [(name, wire) for name, wire in statements if name[0] == "m"]
    values = {name: np.zeros((shots, 2 * L), bool) for name in ("after", *dict(stores))}

    def read(wire):
        name, *steps = wire.lstrip("~").split(".")
        value = values[name]
        for step in steps:
            value = value[:, {"twin": -places, "ahead": places + 1, "behind": places - 1}[step] % (2 * L)]
        return value ^ wire.startswith("~")

    flips = []
    values["is_end"] = np.tile(places % L == 0, (shots, 1))
    for row in rows.swapaxes(0, 1):
        padded = np.pad(row, [(0, 0), (1, 1)])
        values["event"] = np.hstack([padded, row[:, ::-1]])
        values["check"] = values["after"] ^ values["event"]
        for name, expression in statements:
            if name[0] == "g":
                first, operator, second = expression.split()
                values[name] = read(first) & read(second) if operator == "&" else read(first) ^ read(second)
            elif name == "flip":
                values["flip"] = read(expression) | read(f"{expression}.twin.ahead")
                values["after"] = values["check"] ^ read("flip") ^ read("flip.behind")
            elif name == "end":
                values[name] = read(expression)
        values |= {name: read(wire) for name, wire in stores}
        flips.append(values["flip"][:, :L])
    return np.stack(flips, axis=1)


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("L", [3, 4, 25])
def test_each_is_the_best_rule_of_its_search(name, L):
    with open(ROOT / "experiments" / "annealing" / "data" / f"{name}.csv") as file:
        front = [row["rule"] for row in csv.DictReader(file) if row["role"] == "front"]
    rows = events_of(L, 0.07)
    assert np.array_equal(streamed(name, rows), plain_flips(front[-1], rows))


@pytest.mark.parametrize(
    "name, digest",
    [("annealed-small", "8b060bc9830e"), ("annealed", "2715826c2d32"), ("annealed-large", "e412127b47ab")],
)
def test_a_released_name_keeps_its_flips(name, digest):
    """Users' statistics lie under these names. A better rule takes a new one."""
    flips = [streamed(name, events_of(L, p)) for L, p in [(5, 0.1), (24, 0.05), (33, 0.2)]]
    assert hashlib.sha256(b"".join(map(np.ndarray.tobytes, flips))).hexdigest()[:12] == digest


@pytest.mark.parametrize("name", LIMITS)
def test_gates_and_radius(name):
    cost = majorana.decoder(name).cost(L=101)
    most_gates, radius = LIMITS[name]
    assert cost.gates <= most_gates and cost.radius == radius


@pytest.mark.parametrize("name", LIMITS)
def test_every_string_of_up_to_40_sites_is_eroded(name):
    sites = np.arange(101)
    spans = [(start, start + length) for length in range(1, 41) for start in range(102 - length)]
    errors = np.array([(start <= sites) & (sites < stop) for start, stop in spans])
    running = majorana.stream(name, L=101, shots=len(errors))
    assert np.array_equal(running.push(np.diff(errors, axis=1)) ^ running.finish(), errors)


@pytest.mark.parametrize("delay", range(5))
def test_the_smallest_flips_nothing_for_two_wrong_measurements_that_lie_apart(delay):
    pairs = [(first, second) for first, second in itertools.product(range(12), repeat=2) if abs(first - second) > 2]
    misread = np.zeros((len(pairs), 30, 12), bool)
    for shot, (first, second) in enumerate(pairs):
        misread[shot, 0, first] = misread[shot, delay, second] = True
    assert not streamed("annealed-small", np.diff(misread, axis=1, prepend=False)).any()


def test_errors_beside_those_of_spin():
    """experiments/studies/annealed_rules.py measures these to 1%. Here each is good to 5%, and may be 15% off."""
    circuit = majorana.memory_circuit(L=24, rounds=96, p=0.045)
    dem = circuit.detector_error_model()
    sampler = circuit.compile_detector_sampler(seed=1)
    events, actual = sampler.sample(400_000, bit_packed=True, separate_observables=True)
    errors = {}
    for name in ("spin", *LIMITS):
        compiled = majorana.decoder(name).compile_decoder_for_dem(dem=dem)
        errors[name] = (compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events) != actual).sum()
    assert [errors[name] / errors["spin"] for name in LIMITS] == pytest.approx([17, 2.2, 0.42], rel=0.15)


def test_recorded_shots(capsys, monkeypatch):
    monkeypatch.chdir(real("ibm-sherbrooke-d20"))
    assert cli("decode --circuit circuit.stim --measurements measurements.b8 --decoders", *LIMITS) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("annealed")]
    assert [int(row[2]) for row in rows] == [5, 3, 2]


@pytest.mark.parametrize("name", LIMITS)
def test_a_search_can_start_from_each_with_no_more_gates(name):
    noise = ChainNoise.of(ErrorModel.of(majorana.memory_circuit(L=12, rounds=12, p=0.06)))
    wiring = wiring_of(majorana.decoder(name), noise.draw(1, np.random.default_rng(1)))
    most_gates, radius = LIMITS[name]
    assert wiring.gates <= most_gates and wiring.radius <= radius
