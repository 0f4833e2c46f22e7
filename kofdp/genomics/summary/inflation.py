"""How much more the z-scores' noise varies than it should, as under stratification or when samples overlap.

Three things add to that variance. Along an eigenvector of the LD with the eigenvalue `e`, inflation adds in proportion
to `e`, polygenic signal to its square, and the scatter from rounding or unequal samples the same to all. LD score
regression (Bulik-Sullivan et al., 2015) parts the first two in this way. Here three mean squares part all three.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from kofdp._base.arrays import Array
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary.panel import spaced
from kofdp.genomics.summary.scores import Reader, Task
from kofdp.genomics.summary.spillover import fitted_z, linked_signals, nearest_representatives

_WINDOWS = 64  # give a standard error of about 0.04
_LEAST_CONTRAST = 1.5  # times as much as signal adds to z given its neighbours, it must add to z alone
_NEAR = 20  # representatives around a clear signal
_LARGEST_SQUARE = 50.0  # times the median, so that a few faulty rows do not decide
_MOST_SPILLOVER = 1.0  # beyond which it hides the inflation, and the discount for it covers that too
_PRIOR_SPREAD = 0.3  # of the inflation around 1
_MARGIN = 0.75  # standard errors: about what makes up for the estimate's error, at a z of 4


@dataclass(frozen=True)
class Inflation:
    """The `estimate` of the factor on the noise's variance, its standard `error`, and the `factor` taken out.

    `scatter` is the variance of the error that each z-score has alone, which the knockoffs' noise must cover too.
    """

    estimate: float = np.nan
    error: float = np.nan
    factor: float = 1.0
    stated: bool = False
    scatter: float = 0.0

    @property
    def at_least(self) -> float:
        """The lower end of the estimate's interval."""
        return self.estimate - 2 * self.error

    @property
    def for_tails(self) -> "Inflation":
        """With a margin for the estimate's error, which far in the tail makes more false peaks than it saves."""
        if np.isnan(self.error):
            return self
        return replace(self, factor=self.factor + min(self.factor - 1, _MARGIN * self.error))


def read_inflation(value: object) -> float | None:
    """The factor that the caller states, or None to have it estimated."""
    if isinstance(value, str) and value == "auto":
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 1 <= float(value) < np.inf:
        raise ValueError(f"inflation must be 'auto' or a number of at least 1, got {value!r}.")
    return float(value)


def estimate_inflation(tasks: Sequence[Task], read: Reader, workers: Workers) -> Inflation:
    """From evenly spaced blocks, among which those with least signal count most.

    The factor is the estimate, shrunk towards 1 as far as it is uncertain, and never below 1.
    """
    found = [own for own in workers.map("Inflation", _equations, spaced(tasks, _WINDOWS), read) if own]
    if not found:
        return Inflation()
    equations, weights = zip(*found, strict=True)
    pooled = np.average(equations, axis=0, weights=weights)
    squares, slopes = pooled[:, 0], pooled[:, 1:]
    if slopes[0, 1] < _LEAST_CONTRAST * slopes[1, 1]:
        return Inflation()
    solver = np.linalg.inv(slopes)
    estimate, _, scatter = solver @ squares
    if scatter < 0:
        estimate, scatter = np.linalg.solve(slopes[:2, :2], squares[:2])[0], 0
    # The estimate's variance, were nothing inflated. It grows as the equations come to resemble each other.
    variance = abs(solver[0, 1]) * max(squares[1] / max(estimate, 1), 1) ** 2 / sum(weights)
    factor = 1 + max(estimate - 1, 0) / (1 + variance / _PRIOR_SPREAD**2)
    error = max(estimate, 1) * np.sqrt(variance)
    return Inflation(float(estimate), float(error), float(factor), scatter=float(scatter))


def _equations(task: Task, read: Reader) -> tuple[Array, float] | None:
    """A worker's task: a row for each ridge, with a mean square of z and its slopes; and the block's weight.

    The clear signals are taken out first. The representatives beside them, to which the errors of that fit add, do
    not count. The weight is about the inverse of a mean square's variance, and does not look at the mean squares.
    """
    block, scale = read(task.window), np.sqrt(task.sizes / np.median(task.sizes))
    signals, effects = linked_signals(block, task.z / scale)
    fitted = fitted_z(block, signals, effects)
    residual, spillover = (task.z - scale * fitted)[block.chosen], effects @ fitted[signals] / block.n_samples
    away = np.ones(len(block.chosen), dtype=bool)
    away[nearest_representatives(block, signals[block.window.holds(signals)], _NEAR)] = False
    if not away.any() or spillover > _MOST_SPILLOVER:
        return None
    equations = []
    for rows, slopes in block.contrasts:
        squares = (rows[away] @ residual) ** 2
        squares = np.minimum(squares, _LARGEST_SQUARE * max(np.median(squares), 0.5))
        equations.append([squares.mean() - spillover, *slopes[away].mean(axis=0)])
    return np.array(equations), block.independent_squares * away.mean() / (2 * (1 + spillover) ** 2)
