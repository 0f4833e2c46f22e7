"""What the Newton solver needs of a likelihood, and the logistic one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit

_NEGLIGIBLE = 1e-3  # as a share of the mean residual


@dataclass(frozen=True)
class Expansion:
    """A negative log likelihood around a linear predictor, to the second order.

    Attributes
    ----------
    loss, residual
        Its value, and minus its derivative in each row's prediction.
    rows, weights, shares
        Its second derivative along a column `x` is `sum(weights * x[rows] ** 2)`. With `shares`, each entry is first
        taken less the running mean of those before it, and then makes up that share of the mean.
    """

    loss: float
    residual: Array
    rows: Indices
    weights: Array
    shares: Array


class Likelihood(Protocol):
    """The likelihood of some of the rows. Predictions and residuals have an entry for every row."""

    def expand(self, prediction: Array) -> Expansion: ...


@njit(cache=True, nogil=True)
def _expand_logistic(prediction: Array, rows: Indices, signs: Array) -> tuple[float, Array, Indices, Array]:
    loss, excess, total, residual = 0.0, 0.0, 0.0, np.zeros(len(prediction))
    for i, row in enumerate(rows):
        margin = signs[i] * prediction[row]
        odds = np.exp(-abs(margin))
        error = (odds if margin > 0 else 1.0) / (1 + odds)
        # The sum of log(1 + odds) is the log of a product, `1 + excess`, and one log is far cheaper than many.
        loss, excess = loss - min(margin, 0.0), excess * (1 + odds) + odds
        if excess > 1e100:
            loss, excess = loss + np.log1p(excess), 0.0
        total += error
        residual[row] = signs[i] * error
    # Where classes nearly separate, most rows are beyond doubt. Without them a step is cheaper, and as good.
    doubtful, weights, k = np.empty(len(rows), np.intp), np.empty(len(rows)), 0
    for row in rows:
        error = abs(residual[row])
        doubtful[k], weights[k] = row, error * (1 - error)
        k += error * len(rows) > _NEGLIGIBLE * total
    return loss + np.log1p(excess), residual, doubtful[:k], weights[:k]


class Logistic:
    """The likelihood of zeros and ones `y` in the given `rows`."""

    def __init__(self, y: Array, rows: Indices) -> None:
        self._rows, self._signs = rows, 2.0 * y[rows] - 1

    def expand(self, prediction: Array) -> Expansion:
        loss, residual, doubtful, weights = _expand_logistic(prediction, self._rows, self._signs)
        return Expansion(loss, residual, doubtful, weights, np.empty(0))
