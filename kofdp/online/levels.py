"""The levels of LORD, in `m log(m)^2` time.

The level of test `k` is the sum of `reward[j] * gamma[k - j]` over `j < k`: a convolution whose input is
known only as the tests are decided. Short lags are added directly, at each rejection. Long lags go by blocks:
when the time reaches an odd multiple of a power of two `L`, one FFT passes the last `L` rewards on to the
next `L` tests. The blocks depend on the time alone, so the levels are the same to the last bit however the
p-values arrive. A level so small that the FFT's rounding could move it by a part in 10^9 is summed term by term. That
is slower, and happens when `gamma` has gaps or falls very steeply.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from kofdp._base.arrays import Floats, Mask
from kofdp._base.checks import check_fraction, check_pvalues
from kofdp._base.kernels import njit
from kofdp.online.spending import Gamma, Spending

_SHORT = 2048  # lags below this power of two are added directly

# An FFT's rounding error at each output is about eps times the norms of its two inputs; this allows several
# times that. A level that the error could move by more than a part in _TRUST is summed term by term instead.
_FFT_ERROR = 4 * np.finfo(np.float64).eps
_TRUST = 1e9


def lord(p: ArrayLike, alpha: float, w0: float | None = None, gamma: Gamma = None) -> Floats:
    """The level of each test under LORD. Test `k` is a discovery if `p[k] <= levels[k]`.

    This is LORD++ of Ramdas, Yang, Wainwright and Jordan (2017). It keeps the FDR at or below `alpha` at
    every time, if the null p-values are independent of the others and `gamma` never rises.

    Parameters
    ----------
    p
        The p-values, in their order of arrival.
    alpha
        The FDR level.
    w0
        The wealth at the start, between 0 and `alpha`; by default `alpha / 2`. The first discovery earns
        `alpha - w0`, and each later one `alpha`.
    gamma
        The share of each earning that is spent 1, 2, ... tests later; it may sum to at most 1. An array
        counts as 0 beyond its end. A function takes `k = 1, 2, ...`, and is checked as far as it is
        evaluated, which is some way past the end of the stream. The default is `k^-1.6 / zeta(1.6)`.

    Examples
    --------
    >>> lord([0.001, 0.5, 0.02], alpha=0.1, gamma=[0.5, 0.25, 0.25])
    array([0.025 , 0.0375, 0.025 ])
    """
    procedure = Lord(alpha, w0, gamma)
    procedure.run(check_pvalues(p))
    return procedure.levels.copy()


class Lord:
    """LORD, part of the way through a stream. Its arrays are indexed by time, and the first test is at 1."""

    def __init__(self, alpha: float, w0: float | None, gamma: Gamma) -> None:
        self.alpha = check_fraction("alpha", alpha)
        self.w0 = self.alpha / 2 if w0 is None else check_fraction("w0", w0, zero=True)
        if self.w0 > self.alpha:
            raise ValueError(f"w0 must be at most alpha = {self.alpha:g}, got {self.w0:g}.")
        self.spending = Spending(gamma)
        self.n_tests = self.n_rejections = 0
        self._gamma = self.spending.terms(_SHORT)
        self._level = np.zeros(2 * _SHORT)  # final up to n_tests; beyond it, what has been passed on so far
        self._level[:_SHORT] = self.w0 * self._gamma
        self._error = np.zeros(1)  # the FFTs' rounding error in the levels, for each run of _SHORT tests
        self._times = np.zeros(_SHORT, dtype=np.int64)  # 0 for the initial wealth, then each rejection
        self._spectra: dict[int, tuple[NDArray[np.complex128], float]] = {}
        self._ready = _SHORT  # the blocks have been passed on for the times below this

    @property
    def levels(self) -> Floats:
        """The levels of the tests so far."""
        return self._level[1 : self.n_tests + 1]

    @property
    def rejections(self) -> NDArray[np.int64]:
        """The numbers of the rejected tests, counted from 1."""
        return self._times[1 : self.n_rejections + 1]

    def rejected(self, start: int = 0) -> Mask:
        """The decisions of the tests after the first `start`."""
        mask = np.zeros(self.n_tests - start, dtype=bool)
        mask[self.rejections[np.searchsorted(self.rejections, start, side="right") :] - start - 1] = True
        return mask

    def replay(self, n_tests: int, rejections: ArrayLike) -> None:
        """Go through recorded decisions. They stand as they are, even if this machine rounds differently."""
        forced = np.full(n_tests, np.inf)
        forced[np.asarray(rejections, dtype=np.int64) - 1] = -np.inf
        self.run(forced)

    def run(self, p: Floats) -> None:
        """Test the next p-values: all of them, or none if the spending sequence is refused on the way."""
        while len(self._gamma) <= self.n_tests + len(p):
            self._double()
        while len(p):
            time = self.n_tests + 1
            if time == self._ready:
                self._pass_block_on(time)
            now, p = p[: self._ready - time], p[self._ready - time :]
            self.n_rejections = _test(
                np.array(now),  # a fresh copy has one type, whatever the caller's strides and flags
                time,
                self._level,
                self._times,
                self.n_rejections,
                self._gamma,
                self.alpha,
                self.w0,
                self._error[time // _SHORT] * _TRUST,
            )
            self.n_tests += len(now)

    def _pass_block_on(self, time: int) -> None:
        """Add the long lags of the block that ends at `time` to the block that starts there."""
        length = time & -time
        times = self._times[: self.n_rejections + 1]
        first = int(np.searchsorted(times, time - length))
        spectrum, norm = self._spectrum(length)
        if first < len(times) and norm > 0:
            earned = _rewards(first, len(times), self.alpha, self.w0)
            rewards = np.zeros(2 * length)
            rewards[times[first:] - (time - length)] = earned
            product = fft.rfft(rewards, overwrite_x=True)
            product *= spectrum
            self._level[time : time + length] += fft.irfft(product, overwrite_x=True)[length:]
            error = _FFT_ERROR * norm * self.alpha * np.sqrt(len(earned))
            self._error[time // _SHORT : (time + length) // _SHORT] += error
        self._ready = time + _SHORT

    def _spectrum(self, length: int) -> tuple[NDArray[np.complex128], float]:
        """The transform of the long lags that a block of `length` needs, and a bound on their norm."""
        if length not in self._spectra:
            long_lags = self._gamma[: 2 * length].copy()
            long_lags[:_SHORT] = 0
            # Unlike a sum of squares, this does not underflow when the terms are tiny.
            norm = float(np.sqrt(long_lags.max()) * np.sqrt(long_lags.sum()))
            self._spectra[length] = fft.rfft(long_lags, overwrite_x=True), norm
        return self._spectra[length]

    def _double(self) -> None:
        """Make room for twice as many tests."""
        horizon = 2 * len(self._gamma)
        self._gamma = self.spending.terms(horizon)  # first, as a user's function may be refused
        self._level = np.pad(self._level, (0, horizon // 2))
        self._times = np.pad(self._times, (0, horizon // 2))
        self._error = np.pad(self._error, (0, horizon // 2 // _SHORT))


@njit(cache=True)
def _reward(j: int, alpha: float, w0: float) -> float:
    """What rejection `j` earns. Number 0 stands for the initial wealth."""
    return w0 if j == 0 else alpha - w0 if j == 1 else alpha


@njit(cache=True)
def _rewards(start: int, stop: int, alpha: float, w0: float) -> Floats:
    return np.array([_reward(j, alpha, w0) for j in range(start, stop)])


@njit(cache=True)
def _test(
    p: Floats,
    start: int,
    level: Floats,
    times: NDArray[np.int64],
    count: int,
    gamma: Floats,
    alpha: float,
    w0: float,
    least_trusted: float,
) -> int:
    """Decide the tests from time `start` on, and return the new `count` of rejections."""
    for i in range(len(p)):
        time = start + i
        if level[time] < least_trusted:
            total = 0.0
            for j in range(count + 1):
                total += _reward(j, alpha, w0) * gamma[time - times[j]]
            level[time] = total
        if p[i] <= level[time]:
            count += 1
            times[count] = time
            reward, ahead = _reward(count, alpha, w0), level[time : time + _SHORT]
            for lag in range(_SHORT):
                ahead[lag] += reward * gamma[lag]
    return count
