"""The narrowest interval around a variant for which the variants outside it cannot explain its association.

The intervals are nested, and follow from LD alone: each spans all the neighbours whose r^2 with the variant reaches
some value. They are tested from the widest inwards, until a test fails. A wrong answer must therefore pass the test of
the widest interval that holds no signal, and that is one test, at one level.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.standardized import sample_correlation
from kofdp.numerics.linalg import product

_LEAST_NEW = 1e-4  # the share of a column's variance that others must leave, in single precision
_DIGITS = 4  # so that equal variants leave an interval together
_ENTRY = 1.5  # a variant is adjusted for if its z^2 exceeds this multiple of the log of their number


def z_scores(correlation: Array | float, dof: int) -> Array:
    """The z-scores with the p-values of the t tests of these correlations, on `dof - 1` degrees of freedom.

    By the first two terms of Hill's expansion (1970), which holds where the p-value itself underflows.
    """
    a = dof - 1.5
    w = np.sqrt(-a * np.log1p(-np.minimum(np.square(correlation, dtype=np.float64), 1 - 1e-7)))
    return np.sign(correlation) * (w + (w**3 + 3 * w) / (48 * a**2))


def nested_intervals(r2: Array, centre: int) -> Iterator[slice]:
    """Ever narrower intervals of the variants, which have the squared correlations `r2` with the one at `centre`."""
    r2 = np.where(np.arange(len(r2)) == centre, 1, r2.round(_DIGITS))
    beyond = np.minimum(np.maximum.accumulate(r2), np.maximum.accumulate(r2[::-1])[::-1])
    for least in np.unique(beyond):
        inside = np.flatnonzero(beyond >= least)
        yield slice(int(inside[0]), int(inside[-1]) + 1)


class Sweep:
    """Partial covariances of the columns of a `correlation` matrix, given a growing list of them."""

    def __init__(self, correlation: Array, dof: int) -> None:
        self._correlation, self._dof = correlation, dof
        self.given: list[int] = []
        self.factor = np.empty_like(correlation, order="C")  # a row of a Cholesky factor for each one given
        self.variance = np.diag(correlation).copy()

    @property
    def dof(self) -> int:
        return self._dof - len(self.given)

    def covariance(self, column: int) -> Array:
        rows = self.factor[: len(self.given)]
        return self._correlation[column] - np.einsum("i,ij->j", rows[:, column], rows)

    def correlation(self, column: int) -> Array:
        """With each column. It is 0 where either has nothing left."""
        left = np.where(self.variance > _LEAST_NEW, self.variance, np.inf)
        return self.covariance(column) / np.sqrt(left * left[column])

    def add(self, column: int) -> None:
        row = self.factor[len(self.given)] = self.covariance(column) / np.sqrt(self.variance[column])
        self.variance -= row**2
        self.given.append(column)

    def add_predictors(self, targets: tuple[int, int], allowed: Mask, least: float) -> None:
        """Forward selection, while an `allowed` column predicts either of the `targets` with a z^2 above `least`."""
        while True:
            strength = np.maximum(*(self.correlation(target) ** 2 for target in targets)) * allowed
            if strength[best := int(np.argmax(strength))] * self.dof <= least:
                return
            self.add(best)


@dataclass(frozen=True)
class Neighbourhood:
    """Standardised `columns` on `dof` degrees of freedom: neighbouring variants, any distant ones, and the trait."""

    columns: Array
    dof: int

    @cached_property
    def correlation(self) -> Array:
        return sample_correlation(self.columns)

    def distinct(self, leads: Indices, critical: float) -> list[int]:
        """Those of the `leads` that reach the `critical` z-score in turn, given the stronger ones."""
        sweep = Sweep(self.correlation, self.dof)
        while (z := np.abs(z_scores(sweep.correlation(-1)[leads], sweep.dof))).max() >= critical:
            sweep.add(int(leads[np.argmax(z)]))
        return sweep.given

    def narrowest(self, lead: int, widest: slice, critical: float) -> slice | None:
        """The last interval, from the `widest` inwards, at which the `lead` keeps the `critical` z-score.

        Each test adjusts for the variants outside the interval that predict the trait or the lead (Belloni,
        Chernozhukov and Hansen, 2014).
        """
        sweep, width = Sweep(self.correlation, self.dof), len(self.correlation)
        passed, counts = [], []
        for inner in nested_intervals(self.correlation[lead, widest] ** 2, lead - widest.start):
            interval = slice(widest.start + inner.start, widest.start + inner.stop)
            outside = np.ones(width, bool)
            outside[interval] = outside[-1] = False
            sweep.add_predictors((lead, -1), outside, _ENTRY * np.log(width))
            if abs(z_scores(sweep.correlation(-1)[lead], sweep.dof)) < critical:
                break
            passed.append(interval)
            counts.append(len(sweep.given))
        if not passed:
            return None
        holds = np.logical_and.accumulate(self._robust_z(sweep, lead, np.array(counts)) >= critical)
        return passed[holds.sum() - 1] if holds[0] else None

    def _robust_z(self, sweep: Sweep, lead: int, counts: Indices) -> Array:
        """The lead's z-score with a sandwich variance, given the first `counts` of the sweep's columns in turn.

        A few carriers of a rare allele, who happen to be cases or extreme, cannot make it large.
        """
        given = sweep.given[: counts[-1]]
        factor, used = sweep.factor[: len(given)], np.arange(len(given))[:, None] < counts
        residuals = self.columns[:, [lead, -1]].T.repeat(len(counts), axis=0).T
        if given:
            sides = np.hstack([factor[:, [column]] * used for column in (lead, -1)])
            weights = linalg.solve_triangular(factor[:, given], sides).astype(residuals.dtype)
            residuals -= product(self.columns.T[given].T, weights)
        scores = np.multiply(*np.hsplit(residuals, 2))
        variance = np.einsum("ij,ij->j", scores, scores) * len(scores) / (self.dof - counts)
        return np.abs(scores.sum(axis=0, dtype=np.float64)) / np.sqrt(variance)
