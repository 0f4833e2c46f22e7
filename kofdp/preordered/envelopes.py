"""The envelopes of the pre-ordered setting, and the paper's closed forms at the Lei-Fithian selection."""

import math
import zlib
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_choice, check_count, check_fraction, check_vector
from kofdp._base.seeds import generator
from kofdp.bounds.envelope import Envelope
from kofdp.bounds.freedman import freedman_bound
from kofdp.bounds.interpolation import from_formula
from kofdp.bounds.kr import kr_bound, kru_bound
from kofdp.findings import Action, enforce, having, warn
from kofdp.preordered.calibrated import calibrated_bound
from kofdp.preordered.crossing import MAX_WORK, MIN_DELTA, affordable_horizon
from kofdp.preordered.kji import given_steps, kji_steps, knockoff_error
from kofdp.preordered.losses import check_losses
from kofdp.preordered.path import Path, by_magnitude, knockoff_path, pvalue_path
from kofdp.preordered.procedures import stopping_point
from kofdp.preordered.step_down import step_down_envelope
from kofdp.preordered.uniform import uniform_steps

_CLOSED_FORMS = ("kr", "kr-u", "freedman")
WITH_HORIZON = ("uniform", "kji-a", "kji-b", "kji-c", "kji-d")
METHODS = ("calibrated", *_CLOSED_FORMS, *WITH_HORIZON)

# It needs `max_fdp`, so it is not among the METHODS, over which programs loop.
STEP_DOWN = "step-down"

# Limits of the methods with a horizon, whose searches make some thirty passes.
_MAX_V = 1_000_000
_MAX_B = 10_000

# Their quantiles lose precision for a rarer head than this. A boundary for a larger B is valid for a smaller.
_MIN_B = 1e-8

# Limits of the step-down, whose matrices grow with the heads before the first tails.
_STEP_DOWN_MAX_B = 20
_STEP_DOWN_MIN_DELTA = 1e-12


def envelope(
    p: ArrayLike,
    s: float = 0.5,
    lam: float = 0.5,
    delta: float = 0.05,
    method: str = "calibrated",
    interpolate: bool = True,
    *,
    v_max: int | None = None,
    max_fdp: float | None = None,
) -> Envelope:
    """FDP bounds for p-values in a prior order. Set `k` holds those of the first `k` that are at most `s`.

    The null p-values must be uniform or conservative, and independent of each other, of the other p-values
    and of the order. Fix `s`, `lam`, `method` and `v_max` before seeing them.

    Parameters
    ----------
    p
        P-values, the most promising hypothesis first. A Series' index gives the names.
    s, lam
        P-values of at most `s` are selected, and those above `lam` estimate the false discoveries among them.
        Every method but "freedman" needs `s <= lam`.
    delta
        The chance that the bound fails for any set.
    method
        One of `METHODS`, or "step-down". "calibrated" is a tightening of "kr" and "kr-u".
    interpolate
        Round down to whole discoveries, and let each set keep the true discoveries of those before it.
    v_max
        For "uniform" and "kji-a" to "kji-d": the count of p-values above `lam` at which the boundary ends.
        The default is `0.3 m (1 - lam)`, raised to 65 for small `m` and limited by cost for large `m`.
    max_fdp
        For "step-down": the FDP to certify, fixed beforehand. `select(max_fdp)` then gives a list that is usually
        longer than any other method's, and other sets get only the bounds that follow from that list's.

    Examples
    --------
    >>> p = [0.001] * 50 + [0.7, 0.02, 0.3, 0.9]
    >>> result = envelope(p, s=0.1)
    >>> int(result.size[-1]), int(result.max_false[-1])
    (51, 2)
    """
    path = pvalue_path(p, s, lam)
    if check_method(method, max_fdp, only=True) != STEP_DOWN:
        return _named_envelope(path, delta, method, interpolate, v_max)
    flips = np.flatnonzero(np.diff(path.heads + path.tails, prepend=0))
    return _step_down(path, flips, max_fdp, delta, v_max, early=False)


def knockoff_envelope(
    W: ArrayLike,
    delta: float = 0.05,
    method: str = "calibrated",
    interpolate: bool = True,
    *,
    v_max: int | None = None,
    n_copies: int = 1,
    max_fdp: float | None = None,
) -> Envelope:
    """FDP bounds for the sets `W >= t`, with an entry for each distinct `t = abs(W) > 0`.

    Given the magnitudes and the other signs, the signs of the null `W` must be fair coin flips, as valid
    knockoffs make them. The parameters are those of `envelope`, with `s = lam = 1/2` and with `m` the number
    of statistics that are not 0. A list with hardly any losses, even among its smallest statistics, raises a
    `KofdpWarning`: magnitudes, or a list of discoveries, look like that, and have no valid bound.

    With `n_copies` knockoffs of each feature, a null `W` must be positive with chance `1 / (n_copies + 1)`, which
    is then `s` and `lam`. The calibrated envelope then favours short lists.

    >>> W = [*range(100, 40, -1), -40, 39, -38]
    >>> int(knockoff_envelope(W).select(max_fdp=0.1).sum())
    61
    >>> int(knockoff_envelope([9, 8, 7, -1], n_copies=39).select(max_fdp=0).sum())
    3
    >>> W = np.r_[np.arange(400, 100, -1) * np.where(np.arange(300) % 40 == 9, -1, 1), np.arange(-50, 50)]
    >>> int(knockoff_envelope(W, method="step-down", max_fdp=0.1).select(0.1).sum())
    302
    """
    envelope = envelope_of_own(W, delta, method, interpolate, v_max=v_max, n_copies=n_copies, max_fdp=max_fdp)
    _warn_without_losses(W, envelope)
    return envelope


def envelope_of_own(
    W: ArrayLike,
    delta: float,
    method: str,
    interpolate: bool = True,
    *,
    v_max: int | None = None,
    n_copies: int = 1,
    max_fdp: float | None = None,
) -> Envelope:
    """`knockoff_envelope`, for statistics that are known to be signed and all there."""
    path = knockoff_path(W, n_copies)
    if check_method(method, max_fdp, only=True) != STEP_DOWN:
        return _named_envelope(path, delta, method, interpolate, v_max, early=n_copies > 1)
    # It may stop within a tie, whose order must then not be the rows': a file may be sorted by sign. One fixed
    # shuffle would undo that badly for some lengths of the list, so each list seeds its own.
    values = check_vector("W", W)
    shuffled = generator(zlib.crc32(values.tobytes())).permutation(len(values))
    flips = shuffled[by_magnitude(values[shuffled])]
    return _step_down(path, flips, max_fdp, delta, v_max, early=n_copies > 1)


def _warn_without_losses(W: ArrayLike, envelope: Envelope) -> None:
    found = check_losses(check_vector("W", W), claims=bool((envelope.max_false < envelope.size).any()))
    warn(having(enforce(found, insist=True), Action.VOIDED), stacklevel=3)


def kji_envelope(W: ArrayLike, v: ArrayLike, k: ArrayLike, interpolate: bool = True) -> Envelope:
    """Li, Maathuis and Goeman's bound for knockoff statistics, from given vectors.

    It claims that fewer than `k[i]` of the positive `W` before the `v[i]`-th negative one are null, for every
    `i`. The envelope's `delta` is the chance that this fails, computed from the vectors.

    >>> result = kji_envelope([9, 8, 7, 6, 5, 4, 3, -2, 1], v=[1], k=[5])
    >>> result.max_false, round(result.delta, 5)
    (array([1, 2, 3, 4, 4, 4, 4, 4, 5]), 0.03125)
    """
    path, steps = knockoff_path(W), given_steps(v, k)
    envelope = _finish(path, steps.at(path.tails), "kji", knockoff_error(steps), interpolate)
    _warn_without_losses(W, envelope)
    return envelope


def lf_bound(
    p: ArrayLike, alpha: float, s: float = 0.5, lam: float = 0.5, delta: float = 0.05, method: str = "kr-u"
) -> float:
    """The closed-form FDP bound of Meah, Blanchard and Roquain for `lei_fithian(p, alpha, s, lam)`.

    It holds with probability `1 - delta` for every `alpha` at once, and is 0 if nothing is rejected. `method`
    is "kr", "kr-u" or "freedman". `envelope(...).bound(selection)` is never larger, and takes any method.

    >>> round(lf_bound([0.01] * 1000, alpha=0.1), 3)
    0.175
    """
    path = pvalue_path(p, s, lam)
    delta = _check_method(path, check_choice("method", method, _CLOSED_FORMS), delta)
    seen, rejected = stopping_point(path, alpha)
    if rejected == 0:
        return 0.0
    return min(1.0, float(_closed_form(path, float(alpha) * rejected, seen, delta, method)) / rejected)


def check_method(method: str, max_fdp: float | None, *, name: str = "method", only: bool = False) -> str:
    """Refuse an unknown method, and the step-down without its `max_fdp`. With `only`, no other may have one."""
    if check_choice(name, method, (*METHODS, STEP_DOWN)) == STEP_DOWN and max_fdp is None:
        raise ValueError(
            f"{name} {STEP_DOWN!r} needs max_fdp (--max-fdp): the FDP to certify, fixed before seeing the data. "
            "Set it, or use 'calibrated', which covers every FDP at once."
        )
    if only and method != STEP_DOWN and max_fdp is not None:
        raise ValueError(
            f"max_fdp applies only to {STEP_DOWN!r}. For {method!r}, call the envelope's select(max_fdp)."
        )
    return method


def _step_down(
    path: Path, flips: NDArray[np.intp], max_fdp: float | None, delta: float, v_max: int | None, early: bool
) -> Envelope:
    delta = _check_method(path, STEP_DOWN, delta, v_max)
    if path.B > _STEP_DOWN_MAX_B or delta < _STEP_DOWN_MIN_DELTA:
        raise ValueError(
            f"method {STEP_DOWN!r} needs s / (1 - lam) <= {_STEP_DOWN_MAX_B} and delta >= {_STEP_DOWN_MIN_DELTA:g}, "
            f"got {path.B:g} and {delta:g}. Use method 'calibrated'."
        )
    return step_down_envelope(
        path, flips, check_fraction("max_fdp", max_fdp, zero=True, one=True), delta, early
    )


def _check_method(path: Path, method: str, delta: float, v_max: int | None = None) -> float:
    """Refuse thresholds, a `delta` and a horizon that `method` does not cover. Gives `delta` as a float."""
    delta = check_fraction("delta", delta)
    if method != "freedman" and path.s > path.lam:
        raise ValueError(
            f"method {method!r} needs s <= lam, got s={path.s} and lam={path.lam}. "
            "Raise lam, lower s, or use method 'freedman'."
        )
    if method not in _CLOSED_FORMS and delta < MIN_DELTA:
        raise ValueError(f"method {method!r} needs delta >= {MIN_DELTA:g}, got {delta:g}. Use method 'kr-u'.")
    if method in WITH_HORIZON and path.B > _MAX_B:
        raise ValueError(
            f"method {method!r} needs s / (1 - lam) <= {_MAX_B}, got {path.B:g}. "
            "Lower lam, or use method 'calibrated'."
        )
    if v_max is not None and method not in WITH_HORIZON:
        raise ValueError(f"v_max applies only to {', '.join(WITH_HORIZON)}. Leave it out for {method!r}.")
    return delta


def _closed_form(
    path: Path, estimate: ArrayLike, seen: ArrayLike, delta: float, method: str
) -> NDArray[np.float64]:
    """The paper's bounds on the false discoveries, from an `estimate` of them among `seen` p-values."""
    if method == "freedman":
        variance_each = path.s * (1 + min(path.s, path.lam) / (1 - path.lam))
        return np.add(estimate, freedman_bound(np.multiply(variance_each, seen), delta))
    return (kr_bound if method == "kr" else kru_bound)(estimate, delta, path.B)


def _horizon(path: Path, delta: float, v_max: int | None) -> int:
    """`v_max`, checked. The default gives what Li et al. used: 65 for 200 features, and 1200 for 8000."""
    if v_max is None:
        null_tails = path.m * (1 - path.lam)
        wanted = min(math.ceil(null_tails), max(65, round(0.3 * null_tails)))
        return max(1, min(wanted, _MAX_V // 10, affordable_horizon(path.B, delta, MAX_WORK / 10)))
    limit = min(_MAX_V, affordable_horizon(path.B, delta))
    if check_count("v_max", v_max, minimum=1) > limit:
        raise ValueError(
            f"v_max can be at most {limit} for these s, lam and delta, got {v_max}. "
            "Lower it, or use method 'calibrated', which has no horizon."
        )
    return int(v_max)


def _named_envelope(
    path: Path, delta: float, method: str, interpolate: bool, v_max: int | None, early: bool = False
) -> Envelope:
    delta = _check_method(path, method, delta, v_max)
    if method in _CLOSED_FORMS:
        bound = _closed_form(path, path.B * path.tails, path.seen, delta, method)
    elif method == "calibrated":
        bound = calibrated_bound(path.tails, path.m, path.B, path.lam, delta, early)
    else:
        build = uniform_steps if method == "uniform" else partial(kji_steps, method.removeprefix("kji-"))
        bound = build(_horizon(path, delta, v_max), max(path.B, _MIN_B), delta).at(path.tails)
    return _finish(path, bound, method, delta, interpolate)


def _finish(path: Path, bound: NDArray[np.float64], method: str, delta: float, interpolate: bool) -> Envelope:
    max_false = from_formula(path.heads, bound, interpolate)
    return Envelope(path.heads, max_false, path.order, method, delta, path.n_hypotheses, path.names)
