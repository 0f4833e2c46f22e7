"""Tests of a variant given the variants outside an interval around it, in the samples themselves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.standardized import sample_correlation
from kofdp.numerics.linalg import product
from kofdp.numerics.stepwise import Sweep

_LEAST_NEW = 1e-4  # the share of a column's variance that others must leave, in single precision
_ENTRY = 1.5  # a variant is adjusted for if its z^2 exceeds this multiple of the log of their number
_TIE = 1e-5  # so that position decides between equal variants, and not rounding


def z_scores(correlation: Array | float, dof: int) -> Array:
    """The z-scores with the p-values of the t tests of these correlations, on `dof - 1` degrees of freedom.

    By the first two terms of Hill's expansion (1970), which holds where the p-value itself underflows.
    """
    a = dof - 1.5
    w = np.sqrt(-a * np.log1p(-np.minimum(np.square(correlation, dtype=np.float64), 1 - 1e-7)))
    return np.sign(correlation) * (w + (w**3 + 3 * w) / (48 * a**2))


@dataclass(frozen=True)
class Neighbourhood:
    """Standardised `columns` on `dof` degrees of freedom: neighbouring variants, any distant ones, and the trait."""

    columns: Array
    dof: int

    @cached_property
    def correlation(self) -> Array:
        return sample_correlation(self.columns).astype(np.float64, copy=False)

    def leads(self, eligible: Indices, least: float) -> dict[int, float]:
        """The `eligible` variants whose z-score, given the stronger ones, reaches `least`; each with that z-score."""
        sweep, allowed = self._sweep(), np.isin(np.arange(len(self.correlation)), eligible)
        found: dict[int, float] = {}
        while True:
            best, gain = sweep.best(allowed, _TIE)
            if not gain or (height := self._height(sweep, best)) < least:
                return found
            found[best] = height
            sweep.toggle(best)

    def tests(self, lead: int, intervals: list[slice], least: float) -> Array:
        """The `lead`'s absolute z-score given the variants outside each of the nested `intervals`, while it is `least`.

        Each test adjusts for those that predict the trait or the lead (Belloni, Chernozhukov and Hansen, 2014). Its
        variance is the larger of the classical one and a sandwich.
        """
        sweep, width = self._sweep(), len(self.correlation)
        targets, anywhere = np.array([lead, width - 1]), np.zeros(width)
        heights, slopes, dofs = [], [], []
        for interval in intervals:
            thresholds = np.full(width, _ENTRY * np.log(width))
            thresholds[interval] = thresholds[-1] = np.inf
            sweep.grow_for(targets, thresholds, anywhere, self.dof // 2)
            if (height := self._height(sweep, lead)) < least:
                break
            if sweep.dof not in dofs:
                slopes.append([sweep.row(target) * sweep.inside for target in targets.tolist()])
            heights.append(height)
            dofs.append(sweep.dof)
        if not heights:
            return np.empty(0)
        given, fits = np.unique(self.dof - np.array(dofs), return_inverse=True)
        return np.minimum(heights, self._sandwich_z(targets, np.array(slopes), self.dof - given)[fits])

    def _sweep(self) -> Sweep:
        R = self.correlation
        return Sweep(R.__getitem__, np.diag(R), R[-1], None, self.dof, least=_LEAST_NEW)

    @staticmethod
    def _height(sweep: Sweep, column: int) -> float:
        """The absolute z-score of a `column` given the fit; 0 if that leaves nothing of it, or of the trait."""
        if min(variance := sweep.squares[column], noise := sweep.squares[-1]) <= _LEAST_NEW or sweep.dof < 3:
            return 0.0
        return float(abs(z_scores(sweep.products[column] / np.sqrt(variance * noise), sweep.dof)))

    def _sandwich_z(self, targets: Indices, slopes: Array, dofs: Indices) -> Array:
        """For each fit, from the `slopes` of the two `targets` on all columns.

        A few carriers of a rare allele, who happen to be cases or extreme, cannot make it large.
        """
        weights = -slopes.transpose(1, 0, 2)
        weights[0, :, targets[0]] = weights[1, :, targets[1]] = 1
        used = np.flatnonzero(weights.any(axis=(0, 1)))
        residuals = product(
            self.columns.T[used].T, np.concatenate(weights[:, :, used]).T.astype(self.columns.dtype)
        )
        scores = np.multiply(*np.hsplit(residuals, 2))
        variance = np.einsum("ij,ij->j", scores, scores) * len(scores) / dofs
        return np.abs(scores.sum(axis=0, dtype=np.float64)) / np.sqrt(variance)
