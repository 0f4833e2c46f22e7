"""Which rows a test may use where the table has gaps.

A filled value leaves part of a cause's effect in the residual. That biases the test of another column by up to about
the odds of a gap, times the cause's z-scores for `y` and for that column, over the root of the number of rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp.numerics.families import Gaussian
from kofdp.regression.controls import ALSO_FOR_Y, FOR_COLUMN, Chosen, Controls
from kofdp.regression.terms import Kind

# Biases in standard errors, from which a cause must have been measured: if it is known to predict the column, and if
# it only might.
_SLIGHT, _GRAVE = 0.15, 0.5


class Measured(NamedTuple):
    """The `rows` of a test, or None for all; and the factor by which filled values there may raise its variance."""

    rows: Mask | None = None
    inflation: float = 1.0


def measured_rows(model: Controls, chosen: Chosen, piles: dict[int, Mask]) -> Measured:
    """Those in which the tested columns, and the causes that are linked to them, were measured.

    By source, `piles` gives the rows in which a cause counts as not measured, though it has a value.
    """
    terms = model.terms
    if terms.measured is None and not piles:
        return Measured()
    rows, inflation = np.ones(len(terms.columns), dtype=bool), 1.0
    sources = np.unique(terms.sources[chosen.inside]).tolist()
    if (measured := terms.measured) is not None:
        rows &= measured[:, terms.sources[chosen.tested].ravel()].all(axis=1)
        gaps = {j: 1 - measured[rows, j].mean() for j in sources if not measured[rows, j].all()}
        for source, squared_bias, is_linked in _biases(model, chosen, gaps):
            # Where a link does not show, the rows go only if that costs less than the variance would.
            cost = gaps[source] / max(1 - gaps[source], 1e-3)
            if squared_bias > (_SLIGHT**2 if is_linked else max(_GRAVE**2, cost)):
                rows &= measured[:, source]
            else:
                inflation += squared_bias
    shares = {j: float(piles[j].mean()) for j in sources if j in piles}
    for source, squared_bias, is_linked in _biases(model, chosen, shares):
        if is_linked and squared_bias > _SLIGHT**2:
            rows &= ~piles[source]
    return Measured(None if rows.all() else rows, inflation)


def _biases(model: Controls, chosen: Chosen, unknown: dict[int, float]) -> Iterator[tuple[int, float, bool]]:
    """For each cause that is `unknown` in a share of the rows: its squared bias, and whether it is clearly linked."""
    if not unknown:
        return
    # The columns as the tests take them are free of the covariates, and would show no link to one.
    terms, point, sweep = model.terms.unadjusted, model.point, chosen.sweep
    inside = np.flatnonzero(sweep.inside)
    values, k = terms.take(np.append(inside, chosen.tested)), len(inside)
    gram = point.information(values)
    # Without the tested terms, a neighbour of theirs would take their effect and pass for a cause.
    products = point.residual @ values + point.information(values, point.prediction[:, None])[:, 0]
    of_y = (np.linalg.pinv(gram, 1e-10, hermitian=True) @ products)[:k] / model.sweep.noise
    covariance = unweighted = np.linalg.pinv(gram[:k, :k], hermitian=True)
    dof = max(sweep.dof, 1)
    if not isinstance(model.family, Gaussian):  # a likelihood's weights would link any two causes
        centred = values - values.mean(axis=0)
        gram, dof = centred.T @ centred, max(len(values) - k, 1)
        unweighted = np.linalg.pinv(gram[:k, :k], 1e-10, hermitian=True)
    of_tested, sizes = gram[k:, :k] @ unweighted, np.diag(gram)[k:]
    left = np.maximum(sizes - np.einsum("ti,ti->t", of_tested, gram[k:, :k]), 1e-6 * sizes + 1e-12)
    of_tested /= np.sqrt(left / dof)[:, None]
    for source, share in unknown.items():
        own = (terms.sources[inside] == source).any(axis=1) & (terms.kinds[inside] != Kind.GAP)
        for_y = _evidence(of_y[None], covariance, own)
        link = _evidence(of_tested, unweighted, own)
        if for_y >= ALSO_FOR_Y:
            # A link that does not show may still be as large as its standard error.
            odds = share / max(1 - share, 1e-3)
            yield source, odds**2 * (for_y - 1) * max(link, 1) / dof, link > FOR_COLUMN


def _evidence(coef: Array, covariance: Array, own: Mask) -> float:
    """The largest chi-square of the `own` terms in any row of `coef`, less one for each term but the first."""
    weights = np.linalg.pinv(covariance[np.ix_(own, own)], hermitian=True)
    return float(np.einsum("ti,ij,tj->t", coef[:, own], weights, coef[:, own]).max() - (own.sum() - 1))
