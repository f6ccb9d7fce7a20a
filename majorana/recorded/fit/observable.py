"""Whether the observables belong to these events: matching must tell something about them, where it should."""

import numpy as np

from majorana.recorded.fit.findings import Misfit, centred, is_positive
from majorana.recorded.layout_fit import Explainer

_FAINT = 0.15  # a correlation
_CLEAR = 0.35  # where simulated shots show less, noise alone may hide the observable


def misfit_of_observables(explainer: Explainer, events: np.ndarray, actual: np.ndarray) -> Misfit | None:
    """`events` is bool (shots, detectors), and `actual` bool (shots, observables). An inverted one passes."""
    products, most = _covariances(explainer, events, actual)
    is_faint = np.abs(products.mean(axis=0)) < _FAINT * most
    if not is_faint.any():
        return None
    simulated_products, simulated_most = _covariances(explainer, *explainer.shots_like(events))
    for k in np.flatnonzero(is_faint & (simulated_most > 0)):
        expected = simulated_products[:, k].mean() / simulated_most[k]
        if expected > _CLEAR and is_positive(expected * most[k] / 2 - products[:, k]):
            return Misfit(
                f"The events tell almost nothing about the observable L{k}, though at their rates they should. Check "
                "that it comes from the same shots in the same order, from the qubits that the circuit says, and "
                "from one stored state."
            )
    return None


def _covariances(explainer: Explainer, events: np.ndarray, actual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Between predicted and true flips: the terms (shots, observables), and about the most that each mean can be."""
    predicted = explainer.explain(events).predicted
    return centred(predicted) * centred(actual), np.minimum(predicted.var(axis=0), actual.var(axis=0))
