"""Whether a curve may be extrapolated to a target. The less is known of it, the more its rates must show.

    decoder                 circuits      the rates must
    known exponential       known         fall
    known exponential       foreign       also show that the curve is about straight
    not known               either        also rule out a stretched exponential, and not be carried far
    known not to be         any           nothing will do; nor under a floor, or where one has not been looked for

Each test asks that a whole interval lie within bounds, so fewer shots make it harder to pass. An obstacle is a clause,
which may be followed by sentences on what to sample.
"""

import math
from collections.abc import Mapping

import numpy as np

from majorana.analysis.background import Background, Circuits
from majorana.analysis.curves import Point
from majorana.analysis.exponential import FEWEST_FAILURES
from majorana.analysis.exponential_fit import PLAUSIBLE_POWERS, ExponentialFit
from majorana.analysis.marks import Kind, Mark
from majorana.rates import Estimate, Rate

FEWEST_LENGTHS = 3
_ABOUT_STRAIGHT = (-2.25, 2.5)  # powers of L in front. Matching shows down to -1.7 on short chains
_GROSS_POWER = 3.5  # beyond it, in either direction, rates cannot be those of the decoder and noise that they name
_CONTRADICTION = 2  # how many times the fit's upper end a rate's lower end must be

# For a decoder of which nothing is known:
_FEWEST_LENGTHS_TO_SHOW = 4  # one more than the fit has parameters
_FEWEST_DECADES = 2
_LONGER_THAN_A_NEIGHBOURHOOD = 16  # sites. Up to L=10, spin cannot be told from matching at low p
_FURTHEST = 3  # times the longest chain


def obstacle_before_fitting(background: Background, rates: Mapping[int, Estimate]) -> str | None:
    asymptotics = background.asymptotics
    if asymptotics.is_exponential is False:
        return (
            f"the rate of {background.name} is not exponential in L: {asymptotics.reason}. Run `rare` on longer chains "
            "instead"
        )
    if background.floor:
        return background.floor
    if background.circuits is Circuits.UNRECORDED:
        return (
            "these results do not record whether the circuit has a floor, such as a fault that no check sees. A new "
            "run does, so sweep the same points with --max-shots 1 and no seed into another file, and give both files"
        )
    if len(rates) < FEWEST_LENGTHS:
        return f"it takes {FEWEST_LENGTHS} usable lengths, all even or all odd, to see whether the rate is exponential"
    return None


def obstacle_after_fitting(
    background: Background, fit: ExponentialFit, unfit: Mapping[Point, Mark], upper_end: int | None
) -> str | None:
    """`unfit` has the points that were left out, and `upper_end` is that of the length, if it has one."""
    if not fit.falls:
        return "the rate does not clearly fall with L. Lower p, or add longer chains and more shots"
    if obstacle := _contradiction(fit, unfit) or _wrong_shape(background, fit):
        return obstacle
    if upper_end is None:
        return f"these lengths give no upper end, since the rate falls too little over them. {_add_lengths(fit)}"
    asymptotics = background.asymptotics
    if upper_end > asymptotics.longest:
        return (
            f"the target may lie beyond L={asymptotics.longest}, where {background.name} stops being exponential: "
            f"{asymptotics.reason}. Run `rare` on longer chains instead"
        )
    if not asymptotics.is_exponential:
        return _too_little_for_an_unknown_decoder(background, fit, upper_end)
    if background.circuits is Circuits.FOREIGN and not _is_about_straight(fit):
        return (
            "the statistics do not show the circuits, and these rates are too few or too rough to show that the curve "
            f"is straight. {_add_lengths(fit)}, and take more shots"
        )
    return None


def _contradiction(fit: ExponentialFit, unfit: Mapping[Point, Mark]) -> str | None:
    """A point that is too rough to be fitted can still refute the fit."""
    for point, mark in unfit.items():
        L = point.settings["L"]
        if L in fit.lengths or fit.lengths.min() > L or mark.kind == Kind.UPPER_LIMIT:
            continue
        if mark.kind == Kind.SATURATED and isinstance(point.rate, Rate) and point.rate.hits >= FEWEST_FAILURES:
            return (
                f"at L={L} a shot may be wrong half the time, unlike on a shorter chain. Lower p, or take fewer rounds"
            )
        _, _, (highest,) = np.exp(fit.heights(np.array([L])))
        if mark.estimate.low > _CONTRADICTION * highest:
            return (
                f"the rate at L={L}, rough as it is, lies far above the line through the others. Make it more precise"
            )
    return None


def _wrong_shape(background: Background, fit: ExponentialFit) -> str | None:
    """Names the fault of rates that are precise enough, where more shots would be the wrong advice."""
    least, most = fit.allowed_powers
    if background.asymptotics.is_exponential and background.circuits is Circuits.KNOWN:
        lowest = -_GROSS_POWER
        highest = _GROSS_POWER
    elif _is_about_straight(fit):
        return None
    elif fit.scatters:
        return "the rate is not exponential in L: its points scatter far more than their intervals allow"
    else:
        lowest, highest = PLAUSIBLE_POWERS
    if most < lowest:
        return "the rate is not exponential in L, but falls ever more slowly"
    if least > highest:
        return "the rate is not exponential in L, but falls ever faster. Leave out the shortest chains"
    return None


def _is_about_straight(fit: ExponentialFit) -> bool:
    """A power below the plausible ones passes only while it is no sign of a stretched exponential."""
    least, most = fit.allowed_powers
    lowest = np.clip(fit.stretched_power, _ABOUT_STRAIGHT[0], PLAUSIBLE_POWERS[0])
    return bool(lowest < least and most < _ABOUT_STRAIGHT[1])


def _too_little_for_an_unknown_decoder(background: Background, fit: ExponentialFit, upper_end: int) -> str | None:
    unknown = f"{background.name} is not known to be exponential in L"
    if len(fit.lengths) < _FEWEST_LENGTHS_TO_SHOW or fit.decades < _FEWEST_DECADES:
        return (
            f"{unknown}, and it takes {_FEWEST_LENGTHS_TO_SHOW} usable lengths whose rates span {_FEWEST_DECADES} "
            f"decades to show it. These {len(fit.lengths)} span {_rounded_down(fit.decades)}. {_add_lengths(fit)}"
        )
    least, most = fit.allowed_powers
    if most < fit.stretched_power:
        return "the rate is not exponential in L, but falls ever more slowly"
    if least <= fit.stretched_power or not _is_about_straight(fit):
        return (
            f"{unknown}, and these rates cannot tell that from a curve that bends, as exp(-L^0.67) does. "
            f"{_add_lengths(fit)}, and make the rates more precise"
        )
    if background.circuits is Circuits.KNOWN and fit.lengths.max() < _LONGER_THAN_A_NEIGHBOURHOOD:
        needed = _of_the_same_parity(_LONGER_THAN_A_NEIGHBOURHOOD, fit)
        return (
            f"{unknown}, and on chains this short a local rule can do as well as a global one. Add L={needed} or more"
        )
    if upper_end > _FURTHEST * fit.lengths.max():
        needed = _of_the_same_parity(math.ceil(upper_end / _FURTHEST), fit)
        return (
            f"{unknown}. These rates are, but they are carried no further than {_FURTHEST} times the longest chain, "
            f"and the target may lie beyond. Add chains up to L={needed} or more"
        )
    return None


def _rounded_down(decades: float) -> float:
    return math.floor(10 * decades) / 10


def _add_lengths(fit: ExponentialFit) -> str:
    longest = int(fit.lengths.max())
    nearer = _of_the_same_parity(longest * 3 // 2, fit)
    further = _of_the_same_parity(2 * longest, fit)
    return f"Add longer chains, such as L={nearer} and {further}"


def _of_the_same_parity(L: int, fit: ExponentialFit) -> int:
    return L + (L - int(fit.lengths[0])) % 2
