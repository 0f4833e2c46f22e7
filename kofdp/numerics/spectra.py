"""The variance of a score whose column and whose noise both follow the order of the rows.

The cosine coefficients of a stationary series are nearly independent, and differ only in their variances. So the
score's variance is the noise's power at each frequency, weighted by the column's (Engle, 1974).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from kofdp._base.arrays import Array, Mask

_BAND = 15  # cosines, over which the noise's power is taken to be even
_LEAST_FREE = 0.1  # the share of a peak that a fit is taken to leave
_PEAK, _LEAK = 5, 0.2  # cosines; and the most that a wave has outside them, over what it has inside
_EXPLAINED = 1e-5  # the share of a column's sum of squares below which a basis is taken to reproduce it


class SerialVariance(NamedTuple):
    """For each column, the `ratio` of its score's variance to that among independent rows; and its `dof`."""

    ratio: Array
    dof: Array

    def weakened(self, z: Array) -> Array:
        """The sizes of the z-scores that have the same p-values as these do under that variance."""
        tails = special.stdtr(self.dof, -np.abs(z) / np.sqrt(self.ratio))
        return np.where(self.ratio > 1, -special.ndtri(np.maximum(tails, 1e-300)), np.abs(z))


def follow_order(columns: Array, level: float) -> Mask:
    """Which centred `columns` are no white noise at this `level`: neighbours go together, or a wave stands out."""
    n, products, power = len(columns), columns[1:] * columns[:-1], _cosines(columns) ** 2
    # The error is the products' own, since two carriers of a rare feature may be neighbours by chance.
    are_alike = np.abs(products.sum(axis=0)) > -special.ndtri(level / 4) * _norms(products)
    peaks = (
        np.max(power[1:] + power[:-1], axis=0, initial=0) / _norms(columns) ** 2
    )  # a wave takes two cosines
    return np.asarray(are_alike | (n * peaks > special.chdtri(2, level / 2 / n)))


def serial_variance(columns: Array, residual: Array, basis: Array, level: float) -> SerialVariance:
    """Of each of the `columns` times the `residual` of a fit on an orthonormal `basis`, which may hold them already.

    The ratio is the largest of three estimates from the noise that a fit with the column leaves, each of which counts
    only if it shows dependence at this `level`.
    """
    columns, residual, basis = (_cosines(A.astype(np.float64)) for A in (columns, residual, basis))
    left = columns - basis @ (basis.T @ columns)
    left = _unit(left) * (np.sum(left**2, axis=0) > _EXPLAINED * np.sum(columns**2, axis=0))
    free = np.maximum(1 - np.sum(basis**2, axis=1)[:, None] - left**2, 1e-6)
    noise = residual[:, None] - left * (residual @ left)
    noise *= (scale := np.sqrt(free.sum(axis=0)) / _norms(noise))
    n, weights = len(columns), _unit(columns) ** 2

    # As if each row followed only the one before (Bartlett, 1935). The tilt of a spectrum is that correlation.
    tilt = np.cos(np.pi * np.arange(n) / n)
    of_column, of_noise = tilt @ weights, tilt @ (noise**2 - free) / free.sum(axis=0)
    is_tilted = np.sign(of_column) * of_noise * np.sqrt(n) > -special.ndtri(level)
    both = np.minimum(of_column * of_noise * is_tilted, 1 - 1 / n)
    by_neighbours = (1 + both) / (1 - both)

    # From the noise's power near the column's own frequencies.
    spread = _smoothed(weights / _smoothed(free))
    by_bands, dof = np.sum(spread * noise**2, axis=0), 1 / np.maximum(np.sum(spread**2 * free, axis=0), 1e-12)
    by_bands = np.where(is_tilted | (by_bands * dof > special.chdtri(dof, level)), by_bands, 1)

    factor, evidence = _without_peak(_unit(columns), left, noise, basis, residual @ left * scale)
    by_peak = np.where(evidence > by_neighbours * special.chdtri(1, level), factor, 1)

    ratio = np.max([by_neighbours, by_bands, by_peak], axis=0)
    # Only the excess over the classical variance is uncertain. If a fit uses up a band, neighbours still tell.
    return SerialVariance(ratio, np.maximum(dof, _BAND) / np.maximum(1 - 1 / ratio, 1e-6) ** 2)


def _without_peak(columns: Array, left: Array, noise: Array, basis: Array, z: Array) -> tuple[Array, Array]:
    """The factor in variance that frees each score `z` of its column's peak; and the chi-square of that part.

    A fit on all the cosines takes up most of a trend or a season that the column and the noise both have. So the
    part is measured by a fit without the peak. It counts as noise, or is taken off if that leaves more.
    """
    start = np.clip(np.argmax(columns**2, axis=0) - _PEAK // 2, 0, len(columns) - _PEAK)
    peak, each = start[:, None] + np.arange(_PEAK), np.arange(columns.shape[1])[:, None]
    fitted = np.concatenate([basis[peak], left[peak, each, None]], axis=2)
    leverages, axes = np.linalg.eigh(fitted @ fitted.transpose(0, 2, 1))
    own, shared = (np.einsum("ki,kij->kj", A[peak, each], axes) for A in (columns, noise))
    weights = own / np.maximum(1 - leverages, _LEAST_FREE)
    part, variance = np.sum(weights * shared, axis=1), np.sum(weights * own, axis=1)
    rest = np.abs(z) - np.sign(z) * part - _LEAK * np.abs(part)
    taken_off = (1 + variance) * (z / np.maximum(rest, 1e-6)) ** 2
    return np.minimum(1 + part**2, np.where(rest > 0, taken_off, np.inf)), part**2 / np.maximum(
        variance, 1e-12
    )


def _smoothed(A: Array) -> Array:
    return np.asarray(ndimage.uniform_filter1d(A, _BAND, axis=0))


def _cosines(A: Array) -> Array:
    return np.asarray(fft.dct(A, axis=0, norm="ortho"))


def _unit(A: Array) -> Array:
    return A / _norms(A)


def _norms(A: Array) -> Array:
    return np.maximum(np.sqrt(np.einsum("ij,ij->j", A, A)), 1e-15)
