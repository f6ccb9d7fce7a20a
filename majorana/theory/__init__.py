"""Closed forms and bounds. Functions named log_... return natural logarithms, and hold up to L = 10^6 and beyond."""

from majorana.theory.bounds import (
    light_cone_critical_rate,
    log_light_cone_bound,
    log_semi_infinite_bound,
    log_sparse_failure_bound,
    log_uncovered_bound,
    sparse_critical_rate,
)
from majorana.theory.majority import flip_probability, log_majority_failure, log_majority_lifetime, majority_survival

__all__ = [
    "flip_probability",
    "light_cone_critical_rate",
    "log_light_cone_bound",
    "log_majority_failure",
    "log_majority_lifetime",
    "log_semi_infinite_bound",
    "log_sparse_failure_bound",
    "log_uncovered_bound",
    "majority_survival",
    "sparse_critical_rate",
]
