"""The regressions behind the tests: least squares, logistic, conditional logistic, Poisson and Cox."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg, sparse, special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit
from kofdp.numerics import saddlepoint
from kofdp.numerics.likelihoods.cox import LateEntryCox, partial_likelihood
from kofdp.numerics.likelihoods.logistic import Logistic
from kofdp.numerics.likelihoods.matched import ConditionalLogistic

_NEWTON_STEPS = 60
_RIDGE = 1e-4  # keeps a likelihood's coefficients finite where the terms separate its rows
_MOST_LOG_MEAN = 100  # keeps a Poisson mean finite during a step that overshoots
_CONVERGED = 1e-9  # twice the log likelihood that is still to gain


def unchanged(A: Array) -> Array:
    return A


@dataclass(frozen=True)
class Point:
    """A negative log likelihood at a linear `prediction`, to the second order.

    Attributes
    ----------
    loss, residual
        Its value, and minus its derivative in each row's prediction.
    root
        `root(A).T @ root(A)` is the information on the columns of `A`, plus any `surplus`.
    scale
        The same, by a symmetric map that keeps rows or clusters apart. It is to be given `centred` columns. For Cox's
        model it gives an upper bound.
    cumulants
        The null distribution of a column's product with the `residual`.
    centred
        Columns less their weighted means, for a likelihood that is blind to those.
    skew
        Each row's third cumulant, where rows are independent.
    surplus
        A root of what `root` counts in excess, where late entry leaves it only an upper bound.
    """

    prediction: Array
    loss: float
    residual: Array
    root: Callable[[Array], Array]
    scale: Callable[[Array], Array]
    cumulants: Callable[[Array], saddlepoint.Cumulants]
    centred: Callable[[Array], Array] = unchanged
    skew: Array | None = None
    surplus: Callable[[Array], Array] | None = None

    @property
    def effective_rows(self) -> int:
        """How many rows of equal weight would tell as much (Kish, 1965)."""
        weights = self.scale(np.ones(len(self.residual))) ** 2
        return round(weights.sum() ** 2 / (weights @ weights))

    def information(self, A: Array, B: Array | None = None) -> Array:
        """On the columns `A`, or between those and the columns `B`, which should be the fewer."""
        if B is not None and self.root is self.scale:
            return A.T @ self.scale(self.scale(B))

        def products(root: Callable[[Array], Array]) -> Array:
            left = root(A)
            return left.T @ (left if B is None else root(B))

        return products(self.root) - (0 if self.surplus is None else products(self.surplus))


class Family(Protocol):
    """A model of the outcome, in multiples of `unit`. `size` counts all its rows, the rarer class, or the events."""

    size: int
    n_rows: int
    unit: float

    def at(self, prediction: Array) -> Point: ...


class Gaussian:
    """Least squares, whose variance is not known.

    `whiten` takes out the noise that clusters share; or the means of strata, which have then `absorbed` so many rows.
    """

    def __init__(self, y: Array, whiten: Callable[[Array], Array] = unchanged, absorbed: int = 0) -> None:
        self.size = self.n_rows = len(y) - absorbed
        centred = y / np.abs(y).max()
        centred -= centred.mean()
        self.y, self._whiten = centred / centred.std(), whiten
        self.unit = float(centred.std() * np.abs(y).max())
        self._excess: Array | float = 0.0

    def noise(self, prediction: Array) -> Array:
        """The residuals of `y`, whitened."""
        return self._whiten(self.y - prediction)

    def less(self, excess: Array) -> "Gaussian":
        """The family that takes an `excess` off that `noise`."""
        other = copy(self)
        other._excess = excess
        return other

    def at(self, prediction: Array) -> Point:
        whiten, e = self._whiten, self.noise(prediction) - self._excess
        return Point(
            prediction,
            float(e @ e) / 2,
            whiten(e),
            whiten,
            whiten,
            lambda a: saddlepoint.resampled(whiten(a), e),
        )


class Binomial:
    """The logistic regression of being a case, in some `rows`."""

    unit = 1.0

    def __init__(self, is_case: Mask, rows: Indices) -> None:
        self._y, self._rows, self.n_rows = is_case.astype(np.float64), rows, len(rows)
        self._likelihood = Logistic(self._y, rows)
        self.size = int(min(cases := self._y[rows].sum(), len(rows) - cases))

    def at(self, prediction: Array) -> Point:
        at, rows = self._likelihood.expand(prediction), self._rows
        error, chances = np.abs(at.residual), (self._y - at.residual)[rows]
        scale = _by_row(np.sqrt(error * (1 - error)))
        return Point(
            prediction,
            at.loss,
            at.residual,
            scale,
            scale,
            lambda a: saddlepoint.bernoulli(a[rows], chances),
            skew=at.residual * (1 - error) * (2 * error - 1),
        )


class Poisson:
    """The Poisson regression of `counts`. A prediction is the log of a row's mean over the mean count."""

    unit = 1.0

    def __init__(self, counts: Array) -> None:
        self._counts = counts = counts.astype(np.float64)
        self._log_mean, self.size, self.n_rows = (
            np.log(counts.mean()),
            int(np.count_nonzero(counts)),
            len(counts),
        )
        self._saturated = special.xlogy(counts, counts) - counts

    def at(self, prediction: Array) -> Point:
        means = np.exp(log_means := np.minimum(prediction + self._log_mean, _MOST_LOG_MEAN))
        loss, scale = np.sum(self._saturated + means - self._counts * log_means), _by_row(np.sqrt(means))
        return Point(
            prediction,
            loss,
            self._counts - means,
            scale,
            scale,
            lambda a: saddlepoint.poisson(a, means),
            skew=means,
        )


class Matched:
    """The conditional logistic regression of being a case, within matched `sets`.

    `n_rows` counts the rows of the sets that have both cases and controls, less one for each set. A set's residuals
    sum to zero, so a sandwich must take the sets as its clusters.
    """

    unit = 1.0

    def __init__(self, is_case: Mask, sets: Indices) -> None:
        self._likelihood = own = ConditionalLogistic(is_case, sets)
        self._y, self._centring = is_case[own.rows], _centring(sets)
        self.size = int(np.minimum(own.cases, own.sizes - own.cases).sum())
        self.n_rows = len(own.rows) - len(own.sizes)

    def at(self, prediction: Array) -> Point:
        own, (residual, weights) = self._likelihood, np.zeros((2, len(prediction)))
        at, unpaired = own.chances(prediction), own.rows[~own.paired]
        residual[own.rows], weights[own.rows] = self._y - at.chance, own.weights(at.chance)
        centred, scale = self._centring(weights), _by_row(np.sqrt(weights))

        def root(A: Array) -> Array:
            first, second = (A[own.rows[end]] for end in own.pairs)
            return np.concatenate(
                [scale(centred(A))[unpaired], _by_row(np.sqrt(-at.covariances))(first - second)]
            )

        def cumulants(column: Array) -> saddlepoint.Cumulants:
            a = column / np.linalg.norm(root(column))

            def tilted(t: float) -> tuple[float, float, float]:
                moved = self.at(prediction + t * a)
                value = moved.loss - at.loss + t * (a @ residual)
                return value, a @ (residual - moved.residual), np.sum(moved.root(a) ** 2)

            return tilted

        return Point(prediction, at.loss, residual, root, scale, cumulants, centred)


class Hazard:
    """Cox's regression, with Efron's ties. Each of the `strata` has a baseline hazard of its own."""

    unit = 1.0

    def __init__(
        self, times: Array, events: Mask, entry: Array | None, strata: Indices | None = None
    ) -> None:
        self._events, self.size, self.n_rows = events, int(events.sum()), len(times)
        self._likelihood = partial_likelihood(
            times, events, entry, np.arange(len(times)), efron=True, strata=strata
        )
        self._centring = _centring(strata)

    def at(self, prediction: Array) -> Point:
        at = (own := self._likelihood).expand(prediction)
        expected, weigh = np.maximum(self._events - at.residual, 0), _by_row(np.sqrt(at.weights))
        centred = self._centring(expected)

        def root(A: Array) -> Array:
            return weigh(_less_running_mean(np.ascontiguousarray(A[at.rows]), at.shares))

        return Point(
            prediction,
            at.loss,
            at.residual,
            root,
            _by_row(np.sqrt(expected)),
            lambda a: saddlepoint.poisson(a, expected),
            centred,
            surplus=(lambda A: own.means(prediction, centred(A))) if isinstance(own, LateEntryCox) else None,
        )


def _centring(sets: Indices | None) -> Callable[[Array], Callable[[Array], Array]]:
    """From weights to the map that takes each set's weighted mean from its rows."""
    if sets is None:
        return lambda weights: lambda A: A - weights @ A / weights.sum()
    codes = np.unique(sets, return_inverse=True)[1]

    def centring(weights: Array) -> Callable[[Array], Array]:
        def centred(A: Array) -> Array:
            own = weights + 1e-200  # a set of no weight has its plain mean
            shares = own / np.bincount(codes, own)[codes]
            return A - (sparse.csc_array((shares, codes, np.arange(len(codes) + 1))) @ A)[codes]

        return centred

    return centring


def _by_row(factors: Array) -> Callable[[Array], Array]:
    return lambda A: (A.T * factors).T


@njit(cache=True, nogil=True)
def _less_running_mean(A: Array, shares: Array) -> Array:
    mean = np.zeros(A.shape[1])
    for i in range(len(A)):
        for j in range(len(mean)):
            A[i, j] -= mean[j]
            mean[j] += shares[i] * A[i, j]
    return A


@dataclass(frozen=True)
class Regression:
    """A fit of a `family` on some `terms`: its `coef`, its `point`, its `information` and the inverse of that."""

    family: Family
    terms: Array
    coef: Array
    point: Point
    information: Array
    covariance: Array

    def influences(self, count: int) -> Array:
        """For each of the last so many terms, the weight of each row's residual in its coefficient."""
        return self.covariance[-count:] @ self.terms.T

    def residualized(self, A: Array) -> Array:
        """What the terms leave of some columns, under the fit's weights."""
        point = self.point
        return point.centred(A - self.terms @ (self.covariance @ point.information(self.terms, A)))

    def beyond(self, A: Array) -> tuple[Array, Array]:
        """The information and the scores of what the terms leave of some columns."""
        point, between = self.point, self.point.information(self.terms, A)
        coef = self.covariance @ between
        return point.information(
            A
        ) - between.T @ coef, point.residual @ A - point.residual @ self.terms @ coef

    def extended(self, columns: Array, ridge: float = _RIDGE) -> "Regression":
        """The fit with more terms."""
        terms, known = np.vstack([self.terms.T, columns.T]).T, None
        if isinstance(self.family, Gaussian):
            border = self.point.information(terms, columns)
            known = np.hstack([np.vstack([self.information, border[: len(self.coef)].T]), border])
        return regress(self.family, terms, ridge, np.append(self.coef, np.zeros(columns.shape[1])), known)


def regress(
    family: Family,
    terms: Array,
    ridge: float = _RIDGE,
    start: Array | None = None,
    known: Array | None = None,
) -> Regression:
    """By Newton's method, on standardised `terms`. Least squares takes no `ridge`; its information may be `known`."""
    is_linear = isinstance(family, Gaussian)
    ridge = 1e-12 * len(terms) if is_linear else ridge
    coef = np.zeros(terms.shape[1]) if start is None else start
    point, identity = family.at(terms @ coef if coef.any() else np.zeros(len(terms))), np.eye(len(coef))
    for _ in range(_NEWTON_STEPS):
        information = point.information(terms) if known is None else known
        gradient = point.residual @ terms - ridge * coef
        step = linalg.lapack.dposv(information + ridge * identity, gradient)[1]
        if step @ gradient < _CONVERGED and not is_linear:
            break
        before = point.loss + ridge * coef @ coef / 2
        for length in 0.5 ** np.arange(30):
            point = family.at(terms @ (moved := coef + length * step))
            if is_linear or point.loss + ridge * moved @ moved / 2 <= before:
                break
        coef = moved
        if is_linear:
            break
    covariance = linalg.lapack.dposv(information + min(ridge, _RIDGE) * identity, identity)[1]
    return Regression(family, terms, coef, point, information, covariance)
