"""How many copies the filter takes, and which groups are its candidates, from the pilot's z-scores."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import check_choice
from kofdp.findings import Finding, assumed
from kofdp.preordered.path import winning_chance
from kofdp.topk import benjamini_hochberg

_CLEAR, _FAINT = 0.1, 0.3  # the FDR levels at which the pilot counts signals
_FAINT_WORTH = 0.57  # of a clear signal, for each that is at least faint
# Knockoff+ needs `wins * copies * alpha >= 1 + losses`. These are the products of signals, copies and alpha from
# which one knockoff is enough, and at which more copies aim.
_ENOUGH, _TARGET = 1.7, 2.0
_ENOUGH_FOR_DRAWS = 2.2  # each needs `wins * alpha >= 2`, but their average forgives an unlucky one
_NEARLY_ENOUGH = 1.1  # from here on, copies beyond the usual few cost more wins than they save losses
# Where nothing is real, `1 / alpha` copies select something in exactly a share `alpha` of studies, and any flaw in the
# knockoffs breaks the level. Without a clear signal, so many times more are taken.
_MARGIN = 1.4
_SURE = 0.985  # the chance of beating them all, from which signals get the copies that certify them
_MOST_CHOSEN = 199
_SMALL_TABLE = 30
_LEAST_LIST, _LIST_PER_SIGNAL = 20, 8
_USUAL_COLUMNS, _MOST_COLUMNS = 800, 10_000  # of copies


@dataclass(frozen=True)
class Aim:
    """What the caller asked for. `n_copies` is None to have it chosen.

    With `only_if_long`, knockoffs select only a long list, so the copies that a short one needs are not worth drawing.
    """

    n_copies: int | None
    alpha: float
    delta: float
    max_fdp: float | None = None
    n_draws: int = 1
    only_if_long: bool = False


@dataclass(frozen=True)
class Pilot:
    """What a pilot saw of groups of `sizes` columns, each of which should lead a copy by `z * separation`.

    There is `room` for so many copies of single columns. `n_tests` also counts any groups that a screen left out.
    """

    z: Array
    separation: Array
    sizes: Indices
    room: float = math.inf
    n_tests: int | None = None


@dataclass(frozen=True)
class Candidates:
    """The number of copies, the sorted groups that compete, and the `reason` for them if there was a choice."""

    n_copies: int
    groups: Indices
    reason: Finding | None = None


def read_copies(n_copies: object) -> int | None:
    """A caller's `n_copies`, checked: a number, or None for "auto"."""
    if isinstance(n_copies, str):
        check_choice("n_copies, if not a whole number,", n_copies, ["auto"])
        return None
    return round(1 / winning_chance(n_copies)) - 1


def choose_candidates(pilot: Pilot, aim: Aim) -> Candidates:
    z, sizes, room, n_tests = pilot.z, pilot.sizes, pilot.room, pilot.n_tests or len(pilot.z)
    is_clear, is_faint = (
        benjamini_hochberg(2 * ndtr(-z), level * len(z) / n_tests) for level in (_CLEAR, _FAINT)
    )
    clear, n_faint = (z * pilot.separation)[is_clear], int(is_faint.sum())
    ranking = np.argsort(-z.round(4), kind="stable")
    columns = np.cumsum(sizes[ranking])
    shortest = min(len(z), len(clear) + len(clear) // 4 + 2)
    affordable = max(1, int(min(room, _MOST_COLUMNS) // columns[shortest - 1]))
    wanted, why = (
        (aim.n_copies, {"why": "asked"})
        if aim.n_copies
        else _wanted(clear, n_faint, n_tests, affordable, aim)
    )
    m = min(wanted, affordable)
    if m < wanted:
        why = {"why": "room", "wanted": wanted, "limit": None if room < _MOST_COLUMNS else _MOST_COLUMNS}
    if m == 1:
        return Candidates(1, np.arange(len(z)), assumed("copies.used", n_copies=1, **why))
    # The pilot sees only part of each signal and can miss one, so the list is generous where that is cheap.
    desired = len(z) if m * columns[-1] <= _USUAL_COLUMNS // 2 else _LIST_PER_SIGNAL * n_faint
    usual = max(min(desired, int(np.sum(m * columns <= _USUAL_COLUMNS))), _LEAST_LIST, shortest)
    length = min(usual, int(np.sum(m * columns <= min(room, _MOST_COLUMNS))))
    competed = (length, n_tests) if length < n_tests else None
    return Candidates(
        m, np.sort(ranking[:length]), assumed("copies.used", n_copies=m, competed=competed, **why)
    )


def _wanted(
    clear: Array, n_faint: int, n_tests: int, affordable: int, aim: Aim
) -> tuple[int, dict[str, Any]]:
    """The fewest copies that can select signals with the `clear` leads, or more if those can then be certified."""
    k, level = len(clear), aim.alpha / (2 if aim.n_draws > 1 else 1)
    seen = {"clear": k, "faint": n_faint - k if _FAINT_WORTH * n_faint > max(k, 2) else 0}
    m, most, signals = 1, min(affordable, _MOST_CHOSEN), max(k, _FAINT_WORTH * n_faint)
    if signals * aim.alpha < (_ENOUGH_FOR_DRAWS if aim.n_draws > 1 else _ENOUGH) - 1e-9:
        for_one = min(_up(1 / level), _MOST_CHOSEN)  # then a single win is selected
        m = min(_up(_TARGET / (level * max(signals, 1))), for_one)
        if n_tests <= _SMALL_TABLE:  # it has few wins to give, so two must do
            m = max(m, _up(for_one / 2))
        useful = min(m + 1, for_one) if signals * level >= _NEARLY_ENOUGH - 1e-9 else for_one
        while m < useful and (wins := _winning_chances(clear, m).sum()) * m * aim.alpha < 1 + k - wins:
            m += 1
        if not k and m == for_one and aim.n_draws == 1:
            m = min(_up(_MARGIN / level), _MOST_CHOSEN)
        strict = _to_certify(0, aim.delta)
        if k and m < strict <= most and np.mean(_winning_chances(clear, strict) > _SURE) >= 0.5:
            return strict, {"why": "certain", **seen}
    if aim.max_fdp is not None:
        allowed = int(aim.max_fdp * k + 1e-9)
        if 0.5 ** (allowed + 1) > aim.delta and m < (needed := _to_certify(allowed, aim.delta)) <= most:
            return needed, {"why": "fdp", "max_fdp": aim.max_fdp, **seen}
    return m, {"why": "enough" if m == 1 else "few", **seen}


def _winning_chances(lead: Array, m: int) -> Array:
    """Roughly, for a Gaussian score that leads each of `m` copies by `lead` standard errors."""
    best_copy = ndtri((m - 0.375) / (m + 0.25))  # its mean, by Blom's formula
    return ndtr((lead * (1 + 1 / m) ** 0.5 - best_copy) / (1 + m**-0.5) ** 0.5)


def _to_certify(false: int, delta: float) -> int:
    """The copies with which more than `false` nulls win before the first loss with chance at most `delta / 2`."""
    return _up((2 / delta) ** (1 / (false + 1))) - 1


def _up(x: float) -> int:
    return math.ceil(x - 1e-9)
