"""The sum of single effects (SuSiE; Wang et al., 2020), fitted to z-scores."""

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.numerics.linalg import product, triangular_inverse

# An effect, on the scale of z, is Gaussian with one of these variances, which have these chances.
_VARIANCES, _CHANCES = np.array([[2.0], [5.0], [20.0]]) ** 2, np.array([[0.7], [0.27], [0.03]])
_KEPT = _VARIANCES / (1 + _VARIANCES)  # of a z-score, in the posterior mean
_ODDS = 0.005  # that one single effect lies on a given variant, against its being absent
_PLAIN, _MOST_EFFECTS = 3.5, 60  # effects are added while a z-score is plain
_SETTLED = 0.05  # the change in z below which the sweeps stop
_CLEAR = 0.95  # the chance of being present
_LEAST_LEFT = 1e-3  # of a variance, given other effects
_CARRIERS = 128  # columns
_FEW = 8  # an effect on under this fraction of the columns is cheaper to apply row by row


class SingleEffects:
    """Effects that each lie on one column, or are absent. Each is fitted in turn, given the rest.

    Parameters
    ----------
    variants
        How many variants each column stands for.
    n_faint, sweeps
        How many effects follow the plain ones; and the most times that all are fitted again.
    n_panel
        The people in whom the `correlation` was measured, if they are not the study's. Its errors then add to the noise
        of each effect's z-scores, in proportion to what the other effects explain.

    Attributes
    ----------
    chances
        A row for each effect: the chance that it lies on each column.
    """

    def __init__(
        self,
        correlation: Array,
        z: Array,
        variants: Array,
        n_faint: int,
        sweeps: int,
        n_panel: float = np.inf,
    ) -> None:
        self._correlation = np.ascontiguousarray(correlation, np.float32)  # which then stays in the cache
        self._prior = np.log(_ODDS * variants * _CHANCES / np.sqrt(1 + _VARIANCES))
        self._z, self._n_panel = z, n_panel
        self.chances, self._effects, self._fitted = (list[Array]() for _ in range(3))
        self._left, self._total, faint = z.copy(), np.zeros(len(z)), 0
        while faint < n_faint and len(self.chances) < _MOST_EFFECTS:
            for rows in (self.chances, self._effects, self._fitted):
                rows.append(np.zeros(len(z)))
            faint += np.abs(self._residual(-1)).max() < _PLAIN
            self._refit(-1)
        for _ in range(sweeps):
            if max([self._refit(k) for k in range(len(self.chances))]) < _SETTLED:
                break

    def log_odds(self) -> Array:
        """A row for each effect: the log odds that it lies on each column, against its being absent.

        The fit takes the other effects as known, and all else as absent. That is overconfident among signals in LD:
        a variant that tags several faint causes beats each of them. Here the clear effects' sizes are free, and every
        column has a faint Gaussian effect besides, as in SuSiE-inf.
        """
        clear = np.flatnonzero(np.sum(self.chances, axis=1) > _CLEAR)
        effects, fitted = np.array(self._effects)[clear], np.array(self._fitted)[clear]
        shared, seen = self._background(effects, fitted)
        z, variance = self._z - seen @ shared, 1 - np.einsum("ij,ij->j", shared, shared)
        beyond, rows, unfitted = fitted - effects @ shared.T @ shared, [], np.mean(self._left**2)
        for k in range(len(self.chances)):
            others = clear != k
            left, taken, _ = _given(effects[others], beyond[others], z)
            explained = _given(effects[others], fitted[others], self._z)[2]
            spread = 1 + _VARIANCES * np.maximum(variance - taken, _LEAST_LEFT)
            squares = left**2 / max(1 + explained / self._n_panel, unfitted)
            logs = self._prior + np.log((1 + _VARIANCES) / spread) / 2 + _VARIANCES / spread * squares / 2
            rows.append((top := logs.max(axis=0)) + np.log(np.exp(np.maximum(logs - top, -100)).sum(axis=0)))
        return np.array(rows)

    def _background(self, effects: Array, fitted: Array) -> tuple[Array, Array]:
        """Uncorrelated predictors of the faint effects: their covariances with the z-scores, and their values.

        Those effects add their variance times the LD score to the mean square of what the clear `effects` leave. To
        save time, evenly spaced columns carry them for their neighbours.
        """
        left, taken, explained = _given(effects, fitted, self._z)
        excess = left @ left - np.sum(1 - taken) * (1 + explained / self._n_panel)
        carriers = np.unique(((np.arange(_CARRIERS) + 0.5) * len(left) / _CARRIERS).astype(np.intp))
        links = self._correlation[carriers].astype(np.float64)
        unfitted = links - fitted[:, carriers].T @ _inverse_gram(effects, fitted) @ fitted
        variance = max(excess, 0) / max(np.sum(unfitted**2), 1)
        factor = linalg.cholesky(np.eye(len(links)) + variance * links[:, carriers], check_finite=False)
        whitening = triangular_inverse(factor).T * variance**0.5
        return product(whitening, links), whitening @ self._z[carriers]

    def _residual(self, k: int) -> Array:
        """The z-scores given all effects but the `k`-th, in units of their noise."""
        left = self._left + self._fitted[k]
        explained = (self._total - self._effects[k]) @ (self._z - left)
        return left / np.sqrt(1 + max(explained, 0) / self._n_panel)

    def _refit(self, k: int) -> float:
        """Fit the `k`-th effect given the others, and return the most that a z-score's fit has moved."""
        logs = self._prior + _KEPT * (self._residual(k) ** 2 / 2)
        chances = np.exp(np.maximum(logs - (top := max(logs.max(), 0)), -100))
        chances /= chances.sum() + np.exp(-top)
        effect = _KEPT[:, 0] @ chances * (self._left + self._fitted[k])
        held = np.flatnonzero(np.abs(effect) > 1e-7)
        if len(held) * _FEW < len(effect):
            fitted = np.einsum("i,ij->j", effect[held], self._correlation[held])
        else:
            fitted = linalg.blas.ssymv(1.0, self._correlation.T, effect)
        moved = fitted - self._fitted[k]
        self._left -= moved
        self._total += effect - self._effects[k]
        self.chances[k], self._effects[k], self._fitted[k] = chances.sum(axis=0), effect, fitted
        return float(np.abs(moved).max())


def _inverse_gram(effects: Array, fitted: Array) -> Array:
    """Of the `effects`, whose covariances with the columns are `fitted`."""
    return np.linalg.inv(effects @ fitted.T * (1 + _LEAST_LEFT * np.eye(len(effects))))


def _given(effects: Array, fitted: Array, z: Array) -> tuple[Array, Array, float]:
    """What the `effects` leave of `z` at free sizes, what they take of its variances, and the square they explain."""
    inverse, products = _inverse_gram(effects, fitted), effects @ z
    slopes = inverse @ fitted
    return z - products @ slopes, np.sum(slopes * fitted, axis=0), float(products @ inverse @ products)
