"""Circuits and models that Stim accepts, and that say something twice, or not at all."""

import numpy as np
import pytest
import sinter
import stim
from helpers import assert_rate, cli

import majorana
from majorana.models.error_model import ErrorModel
from majorana.models.errors.circuit_models import count_hidden_heralds
from majorana.models.errors.dem import read_errors
from majorana.models.errors.repeats import without_repeated_targets

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RECORDED = "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
PAULI = "OBSERVABLE_INCLUDE(0) Z0"


def chain(*, start="", end=RECORDED, twice=lambda check, time: False, records="{}"):
    lines = [start]
    for time in range(5):
        flips = [f"X_ERROR({0.03 + 0.001 * (site + 5 * time) ** 0.5}) {site}" for site in range(5)]  # so no ties
        lines += [*flips, "MZZ(0.03) 0 1 1 2 2 3 3 4"] if time < 4 else ["MZZ 0 1 1 2 2 3 3 4"]
        for check in range(4):
            own = f"rec[{check - 4}]" + f" rec[{check - 8}]" * (time > 0)
            lines += [f"DETECTOR({check},{time}) {records.format(own) if time < 4 else own}"] * (1 + twice(check, time))
    return stim.Circuit("\n".join([*lines, end]))


SHOTS = chain().compile_sampler(seed=1).sample(4000)


def errors(circuit, decoder="mwpm", **options):
    return majorana.decode_counts(circuit, SHOTS, decoder, **options).tallies[decoder].errors


@pytest.mark.parametrize("end", [PAULI, f"REPEAT 3 {{\n{PAULI}\n}}"])
def test_measurements_do_not_hold_a_pauli_observable(tmp_path, capsys, end):
    circuit = chain(start=PAULI, end=end)
    with pytest.raises(majorana.InputError, match="L0 includes Pauli targets"):
        majorana.decode_counts(circuit, SHOTS[:, :-1], "mwpm")
    circuit.to_file(tmp_path / "c.stim")
    np.save(tmp_path / "m.npy", SHOTS[:, :-1])
    np.save(tmp_path / "o.npy", SHOTS[:, -1:])
    command = "decode --decoders mwpm --circuit", tmp_path / "c.stim", "--measurements", tmp_path / "m.npy"
    assert cli(*command) == 2 and "--obs" in capsys.readouterr().err
    assert cli(*command, "--obs", tmp_path / "o.npy") == 0
    assert int(capsys.readouterr().out.split("mwpm")[1].split()[1]) == errors(chain())


def test_a_pauli_target_that_no_error_reaches_does_no_harm():
    assert errors(chain(start="R 9\nOBSERVABLE_INCLUDE(0) Z9")) == errors(chain())


@pytest.mark.parametrize("sampler", ["auto", "stim"])
@pytest.mark.parametrize("odd", [{"start": PAULI, "end": PAULI}, {"twice": lambda check, time: time == 1}])
def test_samplers_agree_with_the_plain_circuit(sampler, odd):
    def sampled(circuit):
        task = sinter.Task(circuit=circuit)
        compiled = majorana.ChainSampler("mwpm", sampler=sampler).compiled_sampler_for_task(task)
        return compiled.sample_segment(np.random.SeedSequence(1), 50_000, range(50_000)).errors

    assert_rate(sampled(chain(**odd)), 50_000, sampled(chain()) / 50_000, 50_000)


@pytest.mark.parametrize("decoder", ["mwpm", "pymatching"])
@pytest.mark.parametrize(
    "error",
    [
        "error(0.1) D0 D1 D1 L0",
        "error(0.1) D0 D0 D0 L0",
        "error(0.1) D1 D0 L0 D1",
        "error(0.1) D0 L0 L0 L0",
        "error(0.1) D0 L0 ^ D1 D1",
        "error(0.1) D1 ^ D0 L0 ^ D1",
        "error[D0 D0](0.1) D0 D1 D1 L0",
        "repeat 1 {\nerror(0.1) D0 D1 D1 L0\n}",
        "error(0.1) D0 L0\nerror(0.3) D1 D1 L0 L0",
    ],
)
def test_a_target_that_is_named_twice_cancels(error, decoder):
    model = stim.DetectorErrorModel(f"{error}\nerror(0.1) D0 D1\nerror(0.001) D1")
    events = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], bool)
    assert majorana.decode(model, events, decoder)[:, 0].tolist() == [False, True, True, False]
    assert ErrorModel(model).dem is model


def test_cancelling_keeps_what_stim_samples():
    rng = np.random.default_rng(1)
    for _ in range(200):
        parts = [" ".join(rng.choice(["D0", "D1", "D10", "L0", "L1"], rng.integers(1, 5))) for _ in range(3)]
        model = stim.DetectorErrorModel(f"repeat 3 {{\nerror(1) {' ^ '.join(parts)}\nshift_detectors 1\n}}")
        plain = without_repeated_targets(model)
        for ours, theirs in zip(*(each.compile_sampler().sample(1)[:2] for each in (plain, model)), strict=True):
            assert np.array_equal(ours, theirs)
        for error in plain.flattened():
            assert error.type != "error" or all(len(set(map(str, g))) == len(g) for g in error.target_groups())


def test_of_two_declarations_the_first_gives_the_coordinates():
    model = stim.DetectorErrorModel("detector(1, 2) D0\ndetector(3, 4) D0")
    assert read_errors(model).coordinates[0].tolist() == model.get_detector_coordinates()[0]


@pytest.mark.parametrize(
    "twice, named",
    [
        (lambda check, time: (check, time) == (1, 2), "D10 repeats D9"),
        (lambda check, time: (check, time) == (0, 4), "D17 repeats D16"),
        (lambda check, time: time == 0, "D1 repeats D0, D3 repeats D2"),
        (lambda check, time: True, "and 16 more"),
    ],
)
def test_a_detector_that_is_declared_twice_is_left_out_or_named(twice, named):
    assert errors(chain(twice=twice)) == errors(chain())
    for decoder, calibrate in [("spin", False), ("ml", False), ("mwpm", True)]:
        with pytest.raises(majorana.InputError, match=named):
            errors(chain(twice=twice), decoder, calibrate=calibrate)


@pytest.mark.parametrize("records", ["", "{0} {0}"])
def test_detectors_without_records_are_named(records):
    with pytest.warns(UserWarning, match="16 of the circuit's 20 detectors"):
        errors(chain(records=records))
    assert errors(chain(records="{0} {0} {0}")) == errors(chain())


def test_empty_detectors_are_counted_through_loops():
    circuit = stim.Circuit("M 0\nDETECTOR rec[-1]\nREPEAT 3 {\nDETECTOR rec[-1]\nREPEAT 2 {\nDETECTOR\n}\n}")
    with pytest.warns(UserWarning, match=r"6 of the circuit's 10 detectors \(the first is D2\)"):
        ErrorModel.of(circuit)


@pytest.mark.parametrize(
    "end",
    [
        "M 0\nOBSERVABLE_INCLUDE(0)",
        f"{RECORDED} rec[-1]",
        f"{RECORDED}\nM 1\nOBSERVABLE_INCLUDE(0) rec[-2]",
        "M 0\nREPEAT 2 {\nOBSERVABLE_INCLUDE(0) rec[-1]\n}",
    ],
)
def test_an_observable_whose_records_cancel_is_named(end):
    with pytest.warns(UserWarning, match="observable L0 includes no measurement"):
        ErrorModel.of(chain(end=end))
    ErrorModel.of(chain(end=f"REPEAT 2 {{\n{RECORDED}\n}}"))  # two records


def test_a_herald_that_a_detector_names_twice_stays_hidden():
    assert count_hidden_heralds(stim.Circuit("HERALDED_ERASE(0.1) 0 1\nDETECTOR rec[-1] rec[-2] rec[-2]")) == 1
