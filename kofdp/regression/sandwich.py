"""The sandwich variance of a score, which holds where the noise differs between rows or is shared within clusters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.outcome.ranks import far_from_gaussian
from kofdp.numerics.families import Gaussian, Hazard, Regression
from kofdp.numerics.linalg import root

MAX_LEVERAGE = 0.99
# With so many rows for each term, and so many multiplications to find their leverages, each row gets the average.
_ROWS_PER_TERM, _COSTLY = 7, 2e7
_ECHOES = 12  # terms of the series for leaving a cluster out: exact to 2% up to a leverage of 0.7
_UNEVEN = 0.1  # the level at which noise is taken to be uneven


@dataclass(frozen=True)
class Variance:
    """The `ratio` of a sandwich variance to the classical one, its degrees of freedom, and its `error` if it is 1."""

    ratio: float
    dof: float
    error: float


@dataclass(frozen=True)
class Sandwich:
    """Around a `fit`, and any `further` terms that are orthonormal and orthogonal to its own."""

    fit: Regression
    further: Array
    clusters: Indices | None

    def of(self, column: Array, variance: float) -> Variance:
        """Of the product of `column` and the residuals, whose classical `variance` is given.

        Rows are corrected for their leverage (HC2), and need Satterthwaite's degrees of freedom only for the
        part of the variance that is in excess. Clusters are left out one at a time (CR3; Bell and McCaffrey, 2002).
        """
        point = self.fit.point
        own, parts = point.scale(column := point.centred(column)), column * point.residual
        if self.clusters is None:
            shares = own**2
            n, k = self.fit.terms.shape
            is_slight = n > _ROWS_PER_TERM * k and n * k**2 > _COSTLY
            leverage = k / n + shares / shares.sum() if is_slight else self.row_leverage
            squares = parts**2 / (1 - np.minimum(leverage, MAX_LEVERAGE))
        else:
            shares, (added, leverage) = np.bincount(self.clusters, own**2), self._left_out(own)
            squares = (np.bincount(self.clusters, parts) + added) ** 2
        classical = variance * shares.sum()
        ratio, dof = float(squares.sum() / classical), float(shares.sum() ** 2 / (shares @ shares))
        error = math.sqrt(2 / dof)
        if self.clusters is not None:
            # The few clusters that carry a column can agree by chance, which leaves them no residual to show.
            ratio = max(ratio, self._expected_ratio(own))
        unsure = max(1 - 1 / ratio, 0) if ratio else 0.0
        if self.clusters is None:
            return Variance(ratio, dof / unsure**2 if unsure else math.inf, error)
        # A cluster in which one row carries the column's weight is as good as a row of its own.
        spread = (
            np.minimum(np.bincount(self.clusters, np.abs(own)) ** 2 - shares, shares).sum() / shares.sum()
        )
        most, dof = min(len(shares) * (1 - leverage), len(shares) - 1), dof * (1 - leverage)
        return Variance(ratio, min(dof / max(unsure, spread, 1e-6) ** 2, most), error)

    def _expected_ratio(self, own: Array) -> float:
        """If all clusters' rows are as alike as they are on average. Least squares has weighted that away."""
        assert self.clusters is not None
        if isinstance(self.fit.family, Gaussian):
            return 1.0
        point, clusters = self.fit.point, self.clusters

        def between_rows(values: Array) -> float:
            return float(np.sum(np.bincount(clusters, values) ** 2) - values @ values)

        correlation = between_rows(point.residual) / max(between_rows(point.scale(np.ones(len(own)))), 1e-12)
        return 1 + min(max(correlation, 0), 1) * between_rows(own) / float(own @ own)

    def _left_out(self, own: Array) -> tuple[Array, float]:
        """What each cluster's score gains if the fit is made without it; and the clusters' leverage along `own`."""
        assert self.clusters is not None
        summing, (_, scaled), pulls = self._summing, self._bases, self._pulls
        echo = first = summing @ (scaled * own[:, None])
        total = first.copy()
        for _ in range(_ECHOES - 1):
            echo = summing @ (scaled * np.einsum("ij,ij->i", scaled, echo[self.clusters])[:, None])
            total += echo
            if np.vdot(echo, echo) < 1e-5 * np.vdot(total, total):
                break
        return np.einsum("ij,ij->i", total, pulls), min(float(np.vdot(first, first) / (own @ own)), 1)

    @cached_property
    def _summing(self) -> sparse.csr_array:
        assert self.clusters is not None
        n = len(self.clusters)
        return sparse.csr_array((np.ones(n), (self.clusters, np.arange(n))))

    @cached_property
    def _bases(self) -> tuple[Array, Array]:
        """Combinations of all the terms that have unit information, and the same under the fit's weights."""
        point = self.fit.point
        plain = np.hstack([point.centred(self.fit.terms) @ root(self.fit.covariance).T, self.further])
        if isinstance(self.fit.family, Hazard):
            # Cox's weights overstate the information along a strong prediction, and leverages would pass 1.
            scaled = point.scale(plain)
            sizes, axes = np.linalg.eigh(scaled.T @ scaled)
            plain = plain @ axes / np.sqrt(np.maximum(sizes, 1))
        return plain, np.ascontiguousarray(point.scale(plain))

    @cached_property
    def _pulls(self) -> Array:
        """Each cluster's scores for those combinations."""
        return self._summing @ (self._bases[0] * self.fit.point.residual[:, None])

    @cached_property
    def row_leverage(self) -> Array:
        return np.einsum("ij,ij->i", self._bases[1], self._bases[1])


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
