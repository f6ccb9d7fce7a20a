"""Every column that a command prints, against numbers that are worked out here."""

import dataclasses
import math
import re

import numpy as np
import pytest
import sinter
import stim
from helpers import cli, estimate, task
from scipy.stats import binomtest

import majorana
from majorana.analysis.tables import estimates_table, stats_table
from majorana.overview import comparison_table


def columns(text):
    """A printed table as {heading: cells}. Each column begins where its heading does."""
    header, *rows = text.splitlines()
    starts = [match.start() for match in re.finditer(r"(?:^|(?<=  ))\S", header)]
    spans = [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=True)]
    return {header[span].strip(): [row[span].strip() for row in rows] for span in spans}


def interval(hits, shots):
    low, high = binomtest(hits, shots).proportion_ci()
    return f"{hits / shots:.2e} [{low:.2e}, {high:.2e}]" if hits else f"< {high:.2e}"


def test_sweep():
    counts = {"judged": 700, "unresolved": 30, "failed": 41}
    ours = task(17, 1000, counts, "tlv", noise="circuit", L=5, rounds=7, p=0.01, q=0.02, poison=1e-5)
    stock = task(0, 500, (), "mwpm", noise="capacity", L=6, rounds=2, p=0.1, q=0.0)
    assert columns(stats_table([ours.with_edits(discards=100), stock])) == {
        "decoder": ["mwpm", "tlv"],
        "noise": ["capacity", "circuit"],
        "L": ["6", "5"],
        "rounds": ["2", "7"],
        "p": ["0.1", "0.01"],
        "q": ["0", "0.02"],
        "poison": ["-", "1e-05"],
        "shots": ["500", "1000"],
        "discards": ["0", "100"],
        "errors": ["0", "17"],
        "logical error rate per shot [95%]": [interval(0, 500), interval(17, 900)],
        "unresolved": ["-", "30"],
        "wrong or unresolved per shot [95%]": ["-", interval(41, 700)],
    }
    assert "discards" not in stats_table([ours])


def test_rare():
    """The curves begin at different p, and each has its slope."""
    rates = [
        dataclasses.replace(estimate(3e-9, 2, noise="si1000", q=0.005), method="planting"),
        estimate(5e-4, 1.25, False, "spin", noise="direct", p=0.02, q=0.02),
    ]
    table, footer = estimates_table(rates).rsplit("\n", 1)
    assert columns(table) == {
        "decoder": ["spin", "tlv"],
        "noise": ["direct", "si1000"],
        "L": ["8", "8"],
        "rounds": ["8", "8"],
        "p": ["0.02", "0.001"],
        "q": ["0.02", "0.005"],
        "logical error rate per shot [95%]": ["5.00e-04 [4.00e-04, 6.25e-04]", "3.00e-09 [1.50e-09, 6.00e-09]"],
        "converged": ["NO", "yes"],
        "slope": ["4.0 +- 0.1"] * 2,
        "fewest faults": ["2", "2"],
        "all tried up to": ["-", "-"],
        "method": ["splitting", "planting"],
    }
    assert footer.endswith("Seed: 7.")


def test_compare():
    rates = [
        estimate(3e-9, noise="capacity", q=0.0),
        estimate(2.4e-12, decoder="mwpm", noise="capacity", q=0.0),
        estimate(2e-6, noise="direct", q=0.001),
        estimate(5e-6, converged=False, decoder="mwpm", noise="direct", q=0.001),
        estimate(1e-20, noise="direct", p=0.0001, q=0.0001),
    ]
    assert columns(comparison_table(rates, 0.001)) == {
        "decoder": ["tlv", "mwpm"],
        "code capacity (q=0)": ["3.0e-09  1,200 x the best", "2.4e-12  the best"],
        "direct (q=0.001)": ["2.0e-06  the best", "5.0e-06  2.5 x the best (not converged)"],
    }


def test_budget():
    shares = {"q": majorana.Estimate(0.25, 0.2, 0.3), "data": majorana.Estimate(0.75, 0.71, 0.79)}
    budget = majorana.Budget("spin", {}, majorana.Estimate(2e-6, 1e-6, 4e-6), shares, 3.2, True, 9)
    heading, table = str(budget).split("\n", 1)
    assert heading == "spin: 2e-06 [1e-06, 4e-06] logical errors per shot, exponent 3.2, by splitting with seed 9."
    assert columns(table) == {
        "fault": ["data", "q"],
        "share [95%]": ["75.0% [71.0%, 79.0%]", "25.0% [20.0%, 30.0%]"],
        "share x rate": ["1.50e-06", "5.00e-07"],
        "slope": ["2.40", "0.80"],
    }


def test_threshold(tmp_path, capsys):
    errors = {8: {0.09: 900, 0.1: 1300, 0.11: 1800}, 16: {0.09: 600, 0.1: 1300, 0.11: 2400}}
    rows = [task(count, 10_000, L=L, p=p, rounds=1).to_csv_line() for L in errors for p, count in errors[L].items()]
    (tmp_path / "s.csv").write_text("\n".join([sinter.CSV_HEADER, *rows, ""]))
    assert cli("threshold", tmp_path / "s.csv") == 0
    *_, crossing, header, first, second, third = (line[2:] for line in capsys.readouterr().out.splitlines())
    value, low, high = map(float, re.fullmatch(r"L=8 and L=16: cross at (.*) \[(.*), (.*)\]", crossing).groups())
    assert value == pytest.approx(0.1, abs=1e-4) and 0.097 < low < 0.0995 and 0.1005 < high < 0.103
    factors = []
    for shorter, longer in zip(errors[8].values(), errors[16].values(), strict=True):
        margin = math.exp(1.96 * math.sqrt(1 / shorter + 1 / longer - 2 / 10_000))
        factors.append(f"{shorter / longer:.4g} [{shorter / longer / margin:.4g}, {shorter / longer * margin:.4g}]")
    assert columns("\n".join([header, first, second, third])) == {
        "p": ["0.09", "0.1", "0.11"],
        "L": ["8 -> 16"] * 3,
        "suppression of the shot rate [95%]": factors,
    }


def test_lifetime(capsys):
    assert cli("lifetime --L 6 --p 0.05 --q p 0.2 --decoders tlv --runs 300 --max-steps 60 --seed 4") == 0
    table = capsys.readouterr().out
    results = [majorana.lifetime(L=6, p=0.05, q=q, runs=300, max_steps=60, seed=4) for q in (0.05, 0.2)]
    printed = columns(table)
    means = printed.pop("mean steps +- standard error")
    assert printed == {
        "decoder": ["tlv"] * 2,
        "L": ["6"] * 2,
        "p": ["0.05"] * 2,
        "q": ["0.05", "0.2"],
        "runs": ["300"] * 2,
        "censored": [str(each.censored) for each in results],
        "seed": ["4", "4"],
        "noise": ["phenomenological"] * 2,
    }
    numbers = [float(number) for number in re.findall(r"[0-9.]+", means[0])]
    assert numbers == pytest.approx([results[0].mean, results[0].standard_error, results[0].at_least], rel=0.03)


def test_decode_with_its_shorter_chains(tmp_path, monkeypatch, capsys):
    """More than one batch. `majority:every=end` is a plain vote on the syndrome of all rounds together."""
    monkeypatch.chdir(tmp_path)
    shots = 17_000
    circuit = majorana.memory_circuit(L=5, rounds=3, p=0.04)
    circuit.to_file("c.stim")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    stim.write_shot_data_file(data=events, path="d.b8", format="b8", num_detectors=16)
    np.save("o.npy", actual)
    flags = "--decoders majority:every=end tlv-2d:depth=0 --subsample 3 5"
    assert cli("decode --circuit c.stim --dets d.b8 --obs o.npy", flags) == 0
    out, err = capsys.readouterr()
    assert f"L=5 sites, with 4 rows. {events.mean():.1%} of its detectors fire" in err and "4/4 shorter chains" in err

    walls = np.logical_xor.reduce(events.reshape(shots, 4, 4), axis=1)
    flipped = np.logical_xor.accumulate(np.hstack([actual, walls]), axis=1)
    outvoted = int((flipped.sum(axis=1) > 2).sum())
    uncorrected = int(actual.sum())
    whole, by_length, _ = out.split("\n\n")
    assert columns(whole) == {
        "decoder": ["majority:every=end", "tlv-2d:depth=0"],
        "shots": [str(shots)] * 2,
        "errors": [str(outvoted), str(uncorrected)],
        "unresolved": ["0", str(walls.any(axis=1).sum())],
        "logical error rate [95%]": [interval(outvoted, shots), interval(uncorrected, shots)],
        "wrong or unresolved [95%]": [interval(outvoted, shots), interval(int(flipped.any(axis=1).sum()), shots)],
    }

    name, *table, factor = by_length.splitlines()
    printed = columns("\n".join(table))
    pieces = [np.array([(flipped[:, k : k + n].sum(axis=1) > n / 2).mean() for k in range(6 - n)]) for n in (3, 5)]
    per_round = [np.mean(1 - (1 - 2 * rates) ** (1 / 3)) / 2 for rates in pieces]
    assert name == "majority:every=end" and printed["L"] == ["3", "5"]
    assert [cell.split()[0] for cell in printed["logical error rate per shot [95%]"]] == [
        f"{rates.mean():.2e}" for rates in pieces
    ]
    assert [cell.split()[0] for cell in printed["per round [95%]"]] == [f"{rate:.2e}" for rate in per_round]
    assert printed["logical error rate per shot [95%]"][1] == interval(outvoted, shots)
    assert f"two sites: {per_round[0] / per_round[1]:.4g} [" in factor and factor.endswith("from L = 3, 5.")
