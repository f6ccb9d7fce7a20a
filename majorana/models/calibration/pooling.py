"""Pulls noisy estimates toward those that should be alike, as far as noise explains their differences."""

from collections.abc import Sequence

import numpy as np

_OUTLYING = 4.5  # standard deviations
_EVIDENT = 2
_DEVIATIONS_PER_MAD = 1.48


def pooled(values: np.ndarray, variances: np.ndarray, groupings: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The values and variances after pooling, by empirical Bayes.

    Each grouping labels the values, and is coarser than the one before. A group's centre is itself pooled with the
    other centres. A value far from its group stays as it is and has no say, and one of infinite variance is replaced.
    """
    if not groupings or not len(values):
        return values, variances
    _, firsts, group = np.unique(groupings[0], return_index=True, return_inverse=True)
    is_known = np.isfinite(variances)
    values = np.where(is_known, values, 0)
    # An estimate that is low by chance also seems precise, so none counts as more precise than its group's usual one.
    variances = np.maximum(variances, _medians(variances, group, is_known)[group])
    deviations = np.abs(values - _medians(values, group, is_known)[group])
    scatter = _DEVIATIONS_PER_MAD * _medians(deviations, group, is_known)[group]
    is_outlier = is_known & (deviations > _OUTLYING * np.sqrt(np.maximum(variances, scatter**2)))

    counted = np.where(is_outlier, np.inf, variances)
    spread = _true_spread(values, counted, group)
    centres, centre_variances = _weighted_means(values, counted + spread[group], group)
    centres, centre_variances = pooled(centres, centre_variances, [coarser[firsts] for coarser in groupings[1:]])
    trust = np.where(is_outlier, 1, spread[group] / (spread[group] + variances))
    own_variances = trust * np.where(is_known, variances, 0) + np.where(is_known, 0, spread[group])
    from_centre = np.where(is_outlier, 0, centre_variances[group]) * (1 - trust) ** 2
    return centres[group] + trust * (values - centres[group]), own_variances + from_centre


def _medians(values: np.ndarray, group: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each group, the median of its chosen values, or 0 if it has none."""
    sizes = np.bincount(group[chosen], minlength=group.max() + 1)
    ordered, starts = (
        np.append(values[chosen][np.lexsort((values[chosen], group[chosen]))], 0),
        np.cumsum(sizes) - sizes,
    )
    return np.where(sizes, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, 0)


def _weighted_means(values: np.ndarray, variances: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each group, the mean and its variance: 0 and infinity if nothing is known."""
    weights = np.bincount(group, 1 / variances)
    with np.errstate(divide="ignore"):
        return np.bincount(group, values / variances) / np.where(weights, weights, 1), 1 / weights


def _true_spread(values: np.ndarray, variances: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each group, the variance of its values beyond their noise (DerSimonian and Laird's estimate)."""
    means, _ = _weighted_means(values, variances, group)
    weights, sizes = np.bincount(group, 1 / variances), np.bincount(group, np.isfinite(variances))
    excess = np.bincount(group, (values - means[group]) ** 2 / variances) - (sizes - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = excess / (weights - np.bincount(group, variances**-2.0) / weights)
    is_real = (sizes > 1) & (excess > _EVIDENT * np.sqrt(2 * sizes))  # chance alone should move nothing
    return np.where(is_real & np.isfinite(spread), np.abs(spread), 0)
