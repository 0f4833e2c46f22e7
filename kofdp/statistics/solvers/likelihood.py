"""What the Newton solver needs of a likelihood, and the logistic one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kofdp._base.arrays import Array, Indices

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


class Logistic:
    """The likelihood of zeros and ones `y` in the given `rows`."""

    def __init__(self, y: Array, rows: Indices) -> None:
        self._rows, self._signs = rows, 2.0 * y[rows] - 1

    def expand(self, prediction: Array) -> Expansion:
        margin = self._signs * prediction[self._rows]
        odds = np.exp(-np.abs(margin))
        likelier = 1 / (1 + odds)
        error = np.where(margin > 0, odds * likelier, likelier)
        residual = np.zeros(len(prediction))
        residual[self._rows] = self._signs * error
        # Where classes nearly separate, most rows are beyond doubt. Without them a step is cheaper, and as good.
        doubtful = np.flatnonzero(error > _NEGLIGIBLE * error.mean())
        loss = np.sum(np.log1p(odds) - np.minimum(margin, 0))
        return Expansion(loss, residual, self._rows[doubtful], (odds * likelier**2)[doubtful], np.empty(0))
