"""Tests of a variant given those outside an interval around it, from the genotypes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.standardized import sample_correlation
from kofdp.numerics.linalg import product

_LEAST_NEW = 1e-4  # the share of a column's variance that others must leave, in single precision
_ENTRY = 1.5  # a variant is adjusted for if its z^2 exceeds this multiple of the log of their number


def z_scores(correlation: Array | float, dof: int) -> Array:
    """The z-scores with the p-values of the t tests of these correlations, on `dof - 1` degrees of freedom.

    By the first two terms of Hill's expansion (1970), which holds where the p-value itself underflows.
    """
    a = dof - 1.5
    w = np.sqrt(-a * np.log1p(-np.minimum(np.square(correlation, dtype=np.float64), 1 - 1e-7)))
    return np.sign(correlation) * (w + (w**3 + 3 * w) / (48 * a**2))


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

    def distinct(self, leads: Indices, least: float) -> dict[int, float]:
        """Those of the `leads` whose z-score reaches `least` in turn, given the stronger ones; and that z-score."""
        sweep, heights = Sweep(self.correlation, self.dof), {}
        while (z := np.abs(z_scores(sweep.correlation(-1)[leads], sweep.dof))).max() >= least:
            sweep.add(best := int(leads[np.argmax(z)]))
            heights[best] = float(z.max())
        return heights

    def tests(self, lead: int, intervals: list[slice], least: float) -> Array:
        """The z-score of the `lead` given the variants outside each of the nested `intervals`, while it is `least`.

        Each test adjusts for those that predict the trait or the lead (Belloni, Chernozhukov and Hansen, 2014).
        """
        sweep, width = Sweep(self.correlation, self.dof), len(self.correlation)
        passed, counts = [], []
        for interval in intervals:
            outside = np.ones(width, bool)
            outside[interval] = outside[-1] = False
            sweep.add_predictors((lead, -1), outside, _ENTRY * np.log(width))
            if (z := abs(z_scores(sweep.correlation(-1)[lead], sweep.dof))) < least:
                break
            passed.append(z)
            counts.append(len(sweep.given))
        if not passed:
            return np.empty(0)
        distinct, places = np.unique(counts, return_inverse=True)
        return np.minimum(passed, self._robust_z(sweep, lead, distinct)[places])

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
