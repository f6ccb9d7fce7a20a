"""Pulls noisy estimates toward those that should be alike, as far as noise explains their differences.

This is empirical Bayes. The true values of a group scatter around its *centre*, with a variance called its *spread*.
Each estimate adds its own noise to that, and keeps the share spread / (spread + noise) of its distance from the centre:

    estimates      0.8   1.0   1.2   (9.0)      each with a noise variance of 0.01; 9.0 is an outlier
    their group    centre 1.0, spread 0.03      their variance of 0.04, less the noise
    pooled         0.85  1.0   1.15  (9.0)      each keeps 3/4
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_OUTLYING = 4.5  # standard deviations
_EVIDENT = 2  # standard deviations of chi^2
_DEVIATIONS_PER_MAD = 1.48  # for a normal distribution and its median absolute deviation


class NoisyValues(NamedTuple):
    """A value of infinite variance is unknown."""

    values: np.ndarray
    variances: np.ndarray


def pooled(estimates: NoisyValues, groupings: Sequence[np.ndarray]) -> NoisyValues:
    """Each grouping labels the estimates, and is coarser than the one before.

    A group's centre is itself pooled with the other centres, under the next grouping. An outlier stays as it is and
    has no say in its group. An unknown value becomes its centre.
    """
    if not groupings or not len(estimates.values):
        return estimates
    # From here on, groups are numbered from 0, so `per_group[group]` hands each estimate its group's number.
    _, first_members, group = np.unique(groupings[0], return_index=True, return_inverse=True)
    is_known = np.isfinite(estimates.variances)
    values = np.where(is_known, estimates.values, 0)
    # An estimate that is low by chance also seems precise, so none counts as more precise than its group's usual one.
    usual_noise = _medians(estimates.variances, group, is_known)[group]
    noise = np.maximum(estimates.variances, usual_noise)

    is_outlier = _find_outliers(NoisyValues(values, noise), group)
    noise_without_outliers = np.where(is_outlier, np.inf, noise)
    spread = _spreads(NoisyValues(values, noise_without_outliers), group)[group]
    own_centres = _weighted_means(NoisyValues(values, noise_without_outliers + spread), group)
    groupings_of_centres = [coarser[first_members] for coarser in groupings[1:]]
    centres = pooled(own_centres, groupings_of_centres)

    kept_share = np.where(is_outlier, 1, spread / (spread + noise))
    centre = centres.values[group]
    pooled_values = centre + kept_share * (values - centre)

    # What remains unsure: the value if its centre were exact, and the centre as far as the value leans on it.
    finite_noise = np.where(is_known, noise, 0)
    variance_given_centre = np.where(is_known, kept_share * finite_noise, spread)
    centre_variance = np.where(is_outlier, 0, centres.variances[group])
    return NoisyValues(pooled_values, variance_given_centre + centre_variance * (1 - kept_share) ** 2)


def _find_outliers(estimates: NoisyValues, group: np.ndarray) -> np.ndarray:
    """Far from their group's median, by their own noise and by the group's scatter alike."""
    is_known = np.isfinite(estimates.variances)
    medians = _medians(estimates.values, group, is_known)[group]
    deviations = np.abs(estimates.values - medians)
    scatter = _DEVIATIONS_PER_MAD * _medians(deviations, group, is_known)[group]
    usual_deviation = np.maximum(np.sqrt(estimates.variances), scatter)
    return is_known & (deviations > _OUTLYING * usual_deviation)


def _medians(values: np.ndarray, group: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each group, the median of its chosen values, or 0 if it has none."""
    from scipy import ndimage  # only calibration needs it, and every command would wait for it

    medians = np.zeros(group.max() + 1)
    present = np.unique(group[chosen])
    if len(present):
        medians[present] = ndimage.median(values[chosen], group[chosen], present)
    return medians


def _weighted_means(estimates: NoisyValues, group: np.ndarray) -> NoisyValues:
    """For each group. It is unknown if all of its members are."""
    total_weights = np.bincount(group, 1 / estimates.variances)
    weighted_sums = np.bincount(group, estimates.values / estimates.variances)
    is_known = total_weights > 0
    divisors = np.where(is_known, total_weights, 1)
    return NoisyValues(weighted_sums / divisors, np.where(is_known, 1 / divisors, np.inf))


def _spreads(estimates: NoisyValues, group: np.ndarray) -> np.ndarray:
    """For each group, the variance of its values beyond their noise (DerSimonian and Laird's estimate)."""
    weights = 1 / estimates.variances
    sizes = np.bincount(group, weights > 0)
    means = _weighted_means(estimates, group).values
    chi_squared = np.bincount(group, weights * (estimates.values - means[group]) ** 2)
    excess = chi_squared - (sizes - 1)  # noise alone would give sizes - 1, give or take the root of 2 * sizes

    total_weights = np.bincount(group, weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess_per_unit_spread = total_weights - np.bincount(group, weights**2) / total_weights
        spreads = excess / excess_per_unit_spread
    is_evident = (sizes > 1) & (excess > _EVIDENT * np.sqrt(2 * sizes))  # chance alone should move nothing
    # Where one weight dwarfs the others, rounding can leave the divisor 0 or just below.
    return np.where(is_evident & np.isfinite(spreads), np.abs(spreads), 0)
