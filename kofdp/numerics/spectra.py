"""The variance of a score whose column and whose noise both follow the order of the rows.

The cosine coefficients of a stationary series are nearly independent, and differ only in their variances. So the usual
sandwich serves, once the rows are replaced by those coefficients (Engle, 1974).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from kofdp._base.arrays import Array, Mask

_LEAST_FREE = 0.1  # the share of a cosine that a fit is taken to leave
_PEAK_REACH = (
    2  # cosines on each side of a peak. With it they hold nine tenths of a wave of any period and phase
)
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
    """Which centred `columns` are no white noise at this `level`: neighbours go together, or a cosine stands out."""
    n, shares = len(columns), _unit(_cosines(columns)) ** 2
    is_tilted = np.abs(_tilt(n) @ shares) * np.sqrt(n) > -special.ndtri(level / 4)
    return is_tilted | (n * shares.max(axis=0) > special.chdtri(1, level / 2 / n))


def serial_variance(columns: Array, residual: Array, basis: Array, level: float) -> SerialVariance:
    """Of each of the `columns` times the `residual` of a fit on an orthonormal `basis`, which may hold them already.

    The ratio is 1, unless the fit with the column leaves noise that goes with it at this `level`. That fit takes up
    most of a trend or a season which both have. So each cosine is left out in turn, and the column's peak as one.
    """
    columns, residual, basis = (_cosines(A.astype(np.float64)) for A in (columns, residual, basis))
    left = columns - basis @ (basis.T @ columns)
    left = _unit(left) * (np.sum(left**2, axis=0) > _EXPLAINED * np.sum(columns**2, axis=0))
    free = np.maximum(1 - np.sum(basis**2, axis=1)[:, None] - left**2, _LEAST_FREE)
    noise = _unit(residual[:, None] - left * (residual @ left)) * np.sqrt(free.sum(axis=0))

    weights, power, tilt = _unit(columns) ** 2, noise**2 / free, _tilt(len(columns))
    dof, level = 1 / np.maximum(np.sum(weights**2, axis=0), 1e-12), level / 3
    is_loud = np.sum(weights * power, axis=0) * dof > special.chdtri(dof, level)
    is_tilted = np.sign(tilt @ weights) * (tilt @ power) / np.sqrt(len(tilt)) > -special.ndtri(level)
    ratio = np.where(is_loud | is_tilted, np.maximum(np.sum(weights * power / free, axis=0), 1), 1)

    is_peak = np.abs(np.arange(len(weights))[:, None] - np.argmax(weights, axis=0)) <= _PEAK_REACH
    peak = _unit(columns * is_peak)
    free = np.maximum(
        1 - np.sum((basis.T @ peak) ** 2, axis=0) - np.sum(left * peak, axis=0) ** 2, _LEAST_FREE
    )
    power = np.sum(noise * peak, axis=0) ** 2 / free
    added = np.sum(weights * is_peak, axis=0) * power / free * (power > special.chdtri(1, level))
    ratio = np.maximum(ratio, 1 + added)
    # Only the excess over the classical variance is uncertain.
    return SerialVariance(ratio, dof / np.maximum(1 - 1 / ratio, 1e-6) ** 2)


def _cosines(A: Array) -> Array:
    return np.asarray(fft.dct(A, axis=0, norm="ortho"))


def _unit(A: Array) -> Array:
    return A / np.maximum(np.sqrt(np.einsum("ij,ij->j", A, A)), 1e-15)


def _tilt(n: int) -> Array:
    """The weights under which the cosines' shares add up to the correlation of neighbouring rows."""
    return np.cos(np.pi * np.arange(n) / n)
