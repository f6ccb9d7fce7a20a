import pytest
from helpers import NAMES

import majorana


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
