import pytest
from helpers import NAMES, cli

import majorana
from majorana.decoders import names
from majorana.decoders.facts import Facts
from majorana.decoders.rules.signal import Signal


def test_names_have_one_spelling():
    spellings = {
        "tlv-2d:depth=L^0.5": "tlv-2d-sqrt",
        "tlv-2d:depth=L^1": "tlv-2d",
        "tlv-2d:depth=020": "tlv-2d:depth=20",
        "tlv:settle=4L,readout=local": "tlv",
        "tlv:settle=3:readout=majority": "tlv:readout=majority,settle=3",
    }
    assert {given: majorana.decoder(given).name for given in spellings} == spellings
    assert [majorana.decoder(name).name for name in NAMES] == NAMES


def test_log_is_the_natural_logarithm_rounded_down():
    assert [majorana.decoder("tlv:settle=log").settle_steps(L) for L in (3, 20, 21, 22026, 22027)] == [1, 2, 3, 9, 10]


@pytest.mark.parametrize(
    "name, message",
    [
        ("tvl", "mean 'tlv'"),
        ("tlv-2d:dept=3", "mean 'depth'"),
        ("tlv-2d:depth=-1", "at least 0"),
        ("tlv:3", "key=value"),
        ("tlv-2d-sqrt:depth=3", "each parameter once"),
    ],
)
def test_bad_names_are_refused(name, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.decoder(name)


@pytest.mark.parametrize(
    "value, L, steps",
    [("L^0.7", 1024, 128), ("L^0.25", 80, 2), ("L^2", 7, 49), ("sqrt", 80, 8), ("4L", 5, 20), ("7", 5, 7)],
)
def test_steps_grow_with_L_and_round_down(value, L, steps):
    assert majorana.decoder(f"tlv:settle={value}").settle_steps(L) == steps


def test_a_power_above_two_is_refused():
    with pytest.raises(majorana.InputError, match="at most 2"):
        majorana.decoder("tlv:settle=L^2.5")


def test_no_family_inherits_the_facts_of_another():
    colours = [facts.colour for facts in names.FACTS.values() if facts.colour]
    assert len(set(colours)) == len(colours)
    for facts in names.FACTS.values():
        assert set(facts.drawn_beneath) <= set(names.FACTS)


def test_messages_and_the_list_follow_what_a_family_declares(monkeypatch, capsys):
    class Newcomer(Signal):
        __module__ = "majorana.decoders.rules.newcomer"
        family = "newcomer"
        FACTS = Facts(variants=("newcomer:bits=2",))

        @property
        def can_run_on_a_ring(self):
            return self.options["bits"] == 2

    monkeypatch.setitem(names.FAMILIES, "newcomer", Newcomer)
    monkeypatch.setitem(names.FACTS, "newcomer", Newcomer.FACTS)
    with pytest.raises(majorana.InputError, match="one of tlv, majority, signal, .* and newcomer:bits=2[.]"):
        majorana.stream("spin", L=5, ring=True)
    with_circuits = "tlv, tlv-2d, signal, annealed-small, annealed, annealed-large, spin, uf-2d, .* and newcomer"
    with pytest.raises(majorana.InputError, match=f"one of {with_circuits}, without"):
        majorana.verilog("mwpm", L=5)
    assert cli("decoders") == 0
    lines = capsys.readouterr().out.splitlines()
    assert "newcomer (can stream) is a cell rule, runs on a ring as newcomer:bits=2, has Verilog" in lines
    assert "mwpm (needs whole shots) uses the model's weights" in lines
