"""A few features that follow the order of the rows, beside noise that does too. Only their tests need allow for it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.dependence.columns import FEW_LEVELS
from kofdp.design.dependence.order import is_sorted, sorting_terms
from kofdp.design.dependence.rows import Rows, less, orthonormal
from kofdp.design.dependence.sharing import ALARM, LEVEL, MATTERS, TRACE
from kofdp.design.outcome.clusters import cluster_means
from kofdp.numerics.spectra import SerialVariance, follow_order, serial_variance

_CERTAIN = 0.05  # the level whose share marks a feature as certain
_TRIED = 500  # features, which speak for any others


@dataclass(frozen=True)
class Drift:
    """Attributes
    ----------
    places
        Of each row, in the order along which the features drift. The rows of a cluster share one.
    sorting
        For each place, the terms that describe how the table was sorted. What they explain is no dependence.
    features
        The positions of the features that drift. In a wide table, of some of them.
    is_widespread
        Whether the average feature's variance is swollen. Knockoffs bear a few such nulls, which each win only once.
    """

    places: Indices
    sorting: Array
    features: Indices
    is_widespread: bool

    def on(self, rows: Mask | Indices) -> "Drift":
        return replace(self, places=self.places[rows])

    def variance(self, columns: Array, residual: Array, terms: Array) -> SerialVariance:
        """Of the scores of `columns`, after a fit on some standardised `terms` that left this `residual`."""
        places = np.unique(self.places, return_inverse=True)[1]
        columns, residual = (cluster_means(A, places) for A in (columns, residual))
        columns -= columns.mean(axis=0)
        # A column that the outcome acts on follows the residual. Changes from row to row show that, and little drift.
        changes = np.diff(residual)
        slopes = changes @ np.diff(columns, axis=0) / max(changes @ changes, 1e-300)
        own = columns - np.outer(residual, slopes)
        ratio, dof = np.ones(columns.shape[1]), np.full(columns.shape[1], np.inf)
        if (follows := follow_order(columns, ALARM) & follow_order(own, ALARM)).any():
            basis = orthonormal(np.c_[np.ones(len(residual)), cluster_means(terms, places)])
            ratio[follows], dof[follows] = serial_variance(columns[:, follows], residual, basis, TRACE)
        return SerialVariance(ratio, dof)


def drift_along(rows: Rows, order: Indices | None = None) -> Drift | None:
    """In this `order` of the rows or in their own, if it would make a null clearly more likely to be called certain.

    The residuals of a table that is sorted by its outcome always follow its order, and confirm nothing. Those of small
    strata offset each other, and the tests take such strata as clusters.
    """
    rows = rows if order is None else rows.in_order(order)
    changes = np.count_nonzero(np.diff(rows.explained[:, 0]))
    if changes < FEW_LEVELS or is_sorted(rows.outcome).any() or rows.n > MATTERS * rows.dof:
        return None
    columns, positions = rows.X.whole
    freed = less(rows.centred(columns), rows.known)[: fft.prev_fast_len(rows.n)]
    found = np.flatnonzero(follow_order(freed, LEVEL / len(positions)))
    if not len(found):
        return None
    found = found[:: (each_for := -(-len(found) // _TRIED))]
    residuals, basis = rows.fit(rows.n // 8, lax=True)
    basis = orthonormal(np.hstack([basis, rows.centred(sorting := sorting_terms(rows))]))
    values = rows.adjusted(columns[:, found])
    level = ALARM / 3 / len(found)  # for each of a feature's three estimates
    ratio = serial_variance(values, less(residuals, basis), basis, level).ratio
    certain = _CERTAIN / len(positions)
    added = each_for * np.sum(special.chdtrc(1, special.chdtri(1, certain) / ratio) - certain)
    if added < (MATTERS - 1) * _CERTAIN:
        return None
    places = np.arange(rows.n) if order is None else np.argsort(order)
    is_widespread = each_for * np.sum(ratio - 1) > (MATTERS - 1) * len(positions)
    return Drift(places, sorting, np.unique(positions[found[ratio > 1]]), bool(is_widespread))
