"""The tail of a feature's correlation with a permuted outcome, where the t distribution does not give it.

Two carriers of a mutation who both fall in a small group have a large t, though that often happens by chance. Here
each row draws its outcome from those of the rows like it, and the tail of the sum is found from its cumulants, by
a saddlepoint approximation. Genome-wide tests of rare variants do the same.

The search and the formula are those of `numerics.saddlepoint`. The cumulants are compiled: for 1,000 features they
are 12 times as fast as its `resampled` (`pipelines.benchmarks.versions`).
"""

import math

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.association.layout import ModelLayout
from kofdp.association.testing.profiles import Profiles
from kofdp.numerics.saddlepoint import deviate, is_saddlepoint, towards_saddlepoint

_ATOMS = 32
_PER_OCTAVE, _CELLS = 4, 32  # a feature's values are pooled by their size, in so many cells for each sign


class PermutationTail:
    """For the outcome of a `layout`. Several classes are each compared with the rest.

    `is_needed` says that the outcome is irregular too. Against a normal outcome the t test holds for any feature.
    """

    def __init__(self, layout: ModelLayout) -> None:
        contrasts = with_total(layout.outcome)
        D, norms = layout.standardize(contrasts, fold=layout.rows.within)
        profiles = Profiles.of(contrasts, D, norms)
        self.is_needed = bool(profiles.irregular.any())
        self._strata = strata = layout.alike
        self._contrasts = []
        for k in np.flatnonzero(norms):
            atoms = np.array([_atoms(D[strata == s, k] * len(D) ** 0.5) for s in range(strata.max() + 1)])
            self._contrasts.append((atoms, profiles.step[k]))

    def __call__(self, Z: Array, steps: Array, free: Array, explained: Array) -> Array:
        """For each column of `Z`, the chance that a contrast explains each of its row of shares, or more.

        `steps` and `free` are those of the columns' profiles and block. The shares must rise along each row.
        """
        columns, total = np.ascontiguousarray(Z.T), np.zeros(explained.shape)
        for atoms, step in self._contrasts:
            # Half a step, since the sum lies on a lattice where both are discrete.
            correlations = np.sqrt(explained) - (steps * step / 2)[:, None]
            sums = np.ascontiguousarray(correlations * np.sqrt(np.maximum(free, 0))[:, None])
            for signed in columns, -columns:
                _add_tails(total, signed, self._strata, atoms, sums)
        return np.minimum(total, 1)


def with_total(indicators: Array) -> Array:
    """The indicators of several levels, with that of the level that they leave out. One column stays as it is."""
    return indicators if indicators.shape[1] == 1 else np.column_stack([indicators, indicators.sum(axis=1)])


def _atoms(values: Array) -> Array:
    """Points and their chances, for the centred `values`. Many are each shared between two points of a grid."""
    values = np.round(values - values.mean(), 12)
    points, counts = np.unique(values, return_counts=True)
    if len(points) > _ATOMS:
        points = np.linspace(points[0], points[-1], _ATOMS)
        counts = np.maximum(1 - np.abs(values - points[:, None]) / (points[1] - points[0]), 0).sum(axis=1)
    kept = np.array([points, counts / counts.sum()])[:, counts > 0]
    return np.pad(kept, ((0, 0), (0, _ATOMS - kept.shape[1])))


@njit(cache=True, nogil=True)
def _add_tails(tails: Array, columns: Array, strata: Indices, atoms: Array, sums: Array) -> None:
    """For each of the `columns`, the chance that its product with drawn `atoms` exceeds each of its `sums`."""
    for j in range(len(columns)):
        cells, tilt = _pooled(columns[j], strata, len(atoms)), 0.0
        reach = _cumulants(cells, atoms, 1e200)[1]
        for k in range(sums.shape[1]):
            if sums[j, k] < 0.1:
                tails[j, k] += 0.5
            elif sums[j, k] <= reach * (1 + 1e-9):
                p, tilt = _upper_tail(cells, atoms, sums[j, k], tilt)
                tails[j, k] += p


@njit(cache=True, nogil=True)
def _pooled(z: Array, strata: Indices, n_strata: int) -> Array:
    """A row for each cell of like values: their stratum, their signed root mean square, and their number."""
    cells, largest, held = np.zeros((n_strata * 2 * _CELLS, 3)), 0.0, 0
    for i in range(len(z)):
        largest = max(largest, abs(z[i]))
    for i in range(len(z)):
        if z[i] != 0:
            size = int(min(_PER_OCTAVE * math.log2(largest / abs(z[i])), _CELLS - 1))
            cell = 2 * (strata[i] * _CELLS + size) + (1 if z[i] < 0 else 0)
            cells[cell, 1] += z[i] * z[i]
            cells[cell, 2] += 1
    for c in range(len(cells)):
        count = cells[c, 2]
        if count > 0:
            root = (1 - 2 * (c % 2)) * math.sqrt(cells[c, 1] / count)
            cells[held, 0], cells[held, 1], cells[held, 2] = c // (2 * _CELLS), root, count
            held += 1
    return cells[:held]


@njit(cache=True, nogil=True)
def _cumulants(cells: Array, atoms: Array, tilt: float) -> tuple[float, float, float]:
    """The cumulant generating function of the sum at `tilt`, and its first two derivatives."""
    K, mean, variance = 0.0, 0.0, 0.0
    for c in range(len(cells)):
        stratum, z, count = int(cells[c, 0]), cells[c, 1], cells[c, 2]
        used = 1
        while used < _ATOMS and atoms[stratum, 1, used] > 0:
            used += 1
        top, m0, m1, m2 = z * atoms[stratum, 0, used - 1 if z > 0 else 0], 0.0, 0.0, 0.0
        for a in range(used):
            below = z * atoms[stratum, 0, a] - top
            weight = atoms[stratum, 1, a] * math.exp(tilt * below)
            m0, m1, m2 = m0 + weight, m1 + weight * below, m2 + weight * below * below
        K += count * (tilt * top + math.log(m0))
        mean += count * (top + m1 / m0)
        variance += count * (m2 / m0 - (m1 / m0) ** 2)
    return K, mean, variance


@njit(cache=True, nogil=True)
def _upper_tail(cells: Array, atoms: Array, s: float, start: float) -> tuple[float, float]:
    """The chance of a sum of `s` or more, and the saddlepoint, which is sought from `start` by Newton's method."""
    low, high, tilt = 0.0, np.inf, start if start > 0 else s
    for _ in range(40):
        K, mean, variance = _cumulants(cells, atoms, tilt)
        if is_saddlepoint(s, mean, variance) or variance < 1e-12:
            break
        low, high, tilt = towards_saddlepoint(s, mean, variance, low, high, tilt)
    rate = max(tilt * s - K, 1e-9)
    chernoff = math.exp(-rate)  # an upper bound, which is the exact chance at the end of the range
    if variance < 1e-12:
        return chernoff, tilt
    return min(math.erfc(deviate(rate, tilt, variance) / math.sqrt(2)) / 2, chernoff), tilt
