"""The sandwich variance of a score, which holds where the noise differs between rows or is shared within clusters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.outcome.ranks import far_from_gaussian
from kofdp.numerics.families import Regression

_MAX_LEVERAGE = 0.99
_UNEVEN = 0.1  # the level at which noise is taken to be uneven


@dataclass(frozen=True)
class Sandwich:
    """Around a `fit`, and any `further` terms that are orthonormal and orthogonal to its own."""

    fit: Regression
    further: Array
    clusters: Indices | None

    def excess(self, column: Array, variance: float) -> tuple[float, float]:
        """The ratio of the sandwich to the classical `variance`, but at least 1; and its degrees of freedom.

        The score is the product of `column` and the residuals. Each row or cluster is corrected for its
        leverage (HC2). The degrees of freedom are Satterthwaite's, after Bell and McCaffrey (2002); independent rows
        need them only for the part that is in excess.
        """
        point = self.fit.point
        own, parts = point.scale(column := point.centred(column)), column * point.residual
        if self.clusters is None:
            shares, leverage = own**2, self._row_leverage
        else:
            parts, shares = np.bincount(self.clusters, parts), np.bincount(self.clusters, own**2)
            along = own / np.sqrt(np.maximum(shares, 1e-300))[self.clusters]
            summed = sparse.csr_array((along, (self.clusters, np.arange(len(own)))))
            leverage = self._leverage(*(summed @ A for A in self._scaled))
        sandwich = parts**2 @ (1 / (1 - np.minimum(leverage, _MAX_LEVERAGE)))
        excess = max(float(sandwich / (variance * shares.sum())), 1)
        dof = float(shares.sum() ** 2 / (shares @ shares))
        if self.clusters is not None:
            return excess, min(dof, len(shares) * float(shares @ (1 - leverage) / shares.sum()))
        return excess, dof / (1 - 1 / excess) ** 2 if excess > 1 else math.inf

    @cached_property
    def _scaled(self) -> tuple[Array, Array]:
        point = self.fit.point
        return point.scale(point.centred(self.fit.terms)), point.scale(self.further)

    @cached_property
    def _row_leverage(self) -> Array:
        return self._leverage(*self._scaled)

    def _leverage(self, terms: Array, further: Array) -> Array:
        return np.einsum("ij,ij->i", terms @ self.fit.covariance, terms) + np.sum(further**2, axis=1)


def is_even(residuals: Array, prediction: Array, columns: Array, covariates: Array) -> bool:
    """Whether least-squares `residuals` look like Gaussian noise of one variance, so that no sandwich is needed.

    Their squares must not follow any of the standardised `columns`, their squares, or a few summaries of the row
    (Breusch and Pagan, 1979). Noise that is uneven enough to matter for many columns shows clearly in one of these.
    """
    if not residuals.any() or far_from_gaussian(residuals):
        return False
    squares, n = residuals**2 - np.mean(residuals**2), len(residuals)
    squares /= np.linalg.norm(squares) or 1
    rows = np.column_stack([prediction, covariates])
    rows -= rows.mean(axis=0)
    rows = np.column_stack([rows, rows**2, np.einsum("ij,ij->i", columns, columns)])
    of_rows = squares @ rows / np.maximum(rows.std(axis=0), 1e-8)
    fourth = np.einsum("ij,ij,ij,ij->j", columns, columns, columns, columns) / n
    of_squares = np.einsum("ij,ij,i->j", columns, columns, squares) / np.sqrt(np.maximum(fourth - 1, 1e-2))
    return all(
        special.chdtrc(1, np.max(z**2)) * len(z) > _UNEVEN / 2
        for z in (of_rows, np.append(squares @ columns, of_squares))
    )
