"""Which rows a test may use where the table has gaps.

A filled value leaves part of a cause's effect in the residual. That biases the test of another column by up to about
the odds of a gap, times the cause's z-scores for `y` and for that column, over the root of the number of rows.
"""

from typing import NamedTuple

import numpy as np

from kofdp._base.arrays import Mask
from kofdp.regression.controls import ALSO_FOR_Y, FOR_COLUMN, Chosen, Controls
from kofdp.regression.terms import Kind

# Biases in standard errors, from which a cause must have been measured: if it is known to predict the column, and if
# it only might.
_SLIGHT, _GRAVE = 0.15, 0.5


class Measured(NamedTuple):
    """The `rows` of a test, or None for all; and the factor by which filled values there may raise its variance."""

    rows: Mask | None = None
    inflation: float = 1.0


def measured_rows(model: Controls, chosen: Chosen) -> Measured:
    """Those in which the tested columns, and the causes that are linked to them, were measured."""
    terms, sweep = model.terms, chosen.sweep
    if (measured := terms.measured) is None:
        return Measured()
    rows: Mask = np.asarray(measured[:, terms.sources[chosen.tested].ravel()].all(axis=1))
    inside, inflation = np.flatnonzero(sweep.inside), 1.0
    gaps = 1 - measured[rows].mean(axis=0) if rows.any() else np.zeros(terms.n_sources)
    sources = np.unique(terms.sources[inside])
    if len(sources := sources[gaps[sources] > 0]):
        covariance = np.linalg.pinv(model.sweep.gram(inside), hermitian=True)
        # Without the tested terms, a neighbour of theirs would take their effect and pass for a cause.
        (whole := sweep.branch()).enter(chosen.tested)
        of_y, of_tested = whole.products[inside] / whole.noise, chosen.coefficients(inside)
        for source in sources.tolist():
            own = (terms.sources[inside] == source).any(axis=1) & (terms.kinds[inside] != Kind.GAP)
            weights, spare = np.linalg.pinv(covariance[np.ix_(own, own)], hermitian=True), own.sum() - 1
            for_y = of_y[own] @ weights @ of_y[own] - spare
            link = (
                np.einsum("ti,ij,tj->t", of_tested[:, own], weights, of_tested[:, own]).max(initial=0) - spare
            )
            if for_y < ALSO_FOR_Y:
                continue
            # A link that does not show may still be as large as its standard error.
            odds = gaps[source] / max(1 - gaps[source], 1e-3)
            squared_bias = odds**2 * (for_y - 1) * max(link, 1) / max(sweep.dof, 1)
            if squared_bias > (_SLIGHT if link > FOR_COLUMN else _GRAVE) ** 2:
                rows &= measured[:, source]
            else:
                inflation += squared_bias
    return Measured(None if rows.all() else rows, inflation)
