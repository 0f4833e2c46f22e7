"""The factor by which many terms inflate all the estimates of a likelihood, from a jackknife.

Firth's penalty removes it from a logistic regression, but hardly from Cox's, whose risk sets depend on the effects.
"""

from collections.abc import Callable

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.families import Family, regress

_FOLDS = 5
# On standardised terms. Without it, a rare category that a fold leaves with no event would decide.
_RIDGE = 1.0


def inflation(build: Callable[[Indices], Family | None], terms: Array, clusters: Indices | None) -> float:
    """Of a regression on `terms`, whose family on any rows comes from `build`. The folds keep `clusters` whole.

    Its inverse is taken to be `1 - a / n` for `n` rows, and `a` follows from how much the fits grow without a fold.
    """
    rows, kept = np.arange(len(terms)), 1 - 1 / _FOLDS
    if (family := build(rows)) is None:
        return 1.0
    whole = regress(family, terms, _RIDGE)
    # Dealing the rows out by their residuals makes the folds alike, whatever the order of the table.
    units = np.argsort(np.argsort(whole.point.residual)) if clusters is None else clusters
    along, fits = whole.information @ whole.coef, []
    for fold in range(_FOLDS):
        if (part := build(own := rows[units % _FOLDS != fold])) is not None:
            fits.append(regress(part, terms[own], kept * _RIDGE, whole.coef).coef @ along)
    if not fits or not (size := whole.coef @ along) > 0:
        return 1.0
    growth = max(np.mean(fits) / size, 1)
    return float((growth - kept) / (growth * (1 - kept)))
