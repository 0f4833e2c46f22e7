"""Dependence between neighbouring rows, and the blocks of consecutive rows that then serve as clusters."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.order import is_sorted, without_order
from kofdp.design.dependence.rows import Rows, unit_rows
from kofdp.design.dependence.sharing import (
    CLEAR,
    LEAST_LIKENESS,
    LEVEL,
    MATTERS,
    Sharing,
    chance_likeness,
    sharing,
)
from kofdp.design.outcome.clusters import group_sums

_LEAK = 0.05  # of a score's variance, that may lie across the cuts
_FEWEST = 15  # blocks
_HOPELESS = 1 / 3  # the same share, with that few blocks


@dataclass(frozen=True)
class Blocks:
    """Runs of rows. They are `subjects` if each ends where the rows change, and `endless` if no length would do."""

    sharing: Sharing
    subjects: bool
    endless: bool = False


def blocks(rows: Rows) -> Blocks | None:
    """The blocks, if neighbours are alike for another reason than the way in which the rows were sorted; or unlike."""
    if not _are_alike(rows.unit):
        return _opposed(rows)
    local = without_order(rows)
    if not _are_alike(local):
        return None
    # Sorting by the outcome makes its residuals alike, so they confirm nothing. Most of the likeness must then be left.
    if is_sorted(rows.outcome).any() and _likeness(local).mean() < _likeness(rows.unit).mean() / 2:
        return None
    if _has_breaks(rows.unit):
        found = sharing(rows, _runs(rows.unit))
        return Blocks(found, subjects=True) if found else None
    residuals = rows.fit(rows.n // 8)[0][:, None]
    first, second = (lagged(rows.unit, lag) * max(lagged(residuals, lag), 0) for lag in (1, 2))
    reach = _reach(first, second, rows.n)
    # Short blocks tell best whether there is any dependence, and long ones hold it.
    if not (found := sharing(rows, _cut(rows.unit, reach / _HOPELESS))):
        return None
    endless = bool(first > 0.5 and reach / _longest(rows.n) > _HOPELESS)
    return Blocks(replace(found, groups=_cut(rows.unit, reach / _LEAK)), subjects=False, endless=endless)


def _opposed(rows: Rows) -> Blocks | None:
    """If both the features and the residuals swing from row to row, as the changes in a noisy series do.

    Their products, which make up a score, are then alike.
    """
    swung = rows.unit * (-1) ** np.arange(rows.n, dtype=np.float32)[:, None]
    if lagged(swung, 1) < LEAST_LIKENESS or not _are_alike(swung):
        return None
    # Taking out the mean of a pair of neighbours opposes them too.
    noise = np.random.default_rng(0).standard_normal((rows.n, 1), np.float32)
    if lagged(rows.adjusted(noise), 1) < lagged(noise, 1) - LEAST_LIKENESS:
        return None
    residuals = rows.fit(rows.n // 8, lax=True)[0][:, None]
    first, second = (lagged(rows.unit, lag) * lagged(residuals, lag) for lag in (1, 2))
    if lagged(residuals, 1) * np.sqrt(rows.n) > special.ndtri(LEVEL) or 1 + 2 * first < MATTERS:
        return None
    groups = _cut(swung, _reach(first, second, rows.n) / _LEAK)
    return Blocks(Sharing(groups, lagged(swung, 1), 1 + 2 * first), subjects=False)


def _reach(first: float, second: float, n: int) -> float:
    """The leak times a block's length, for a score that has these autocorrelations and decays (Andrews, 1991)."""
    decay = np.clip(second / first, first, 1 - 1 / n) if first > 0 else 0.0
    return float(2 * first / (1 - decay) ** 2 / (1 + 2 * first / (1 - decay)))


def _longest(n: int) -> int:
    return max(n // _FEWEST, 3)


def _likeness(unit: Array) -> Array:
    """Of each row and the next."""
    return np.einsum("ij,ij->i", unit[1:], unit[:-1])


def lagged(A: Array, lag: int) -> float:
    return float(
        np.einsum("ij,ij->i", A[lag:], A[:-lag]).sum() / max(np.einsum("ij,ij->i", A, A).sum(), 1e-12)
    )


def _are_alike(unit: Array) -> bool:
    return bool(
        _likeness(unit).mean() > max(LEAST_LIKENESS, CLEAR * chance_likeness(unit) / np.sqrt(len(unit)))
    )


def _runs(unit: Array) -> Indices:
    """Runs that end where a row is clearly less like the next than is usual. A missed cut does no harm."""
    likeness, threshold = _likeness(unit), 0.0
    for _ in range(3):
        if not len(alike := likeness[likeness >= threshold]):
            break
        usual = np.median(alike)
        deviation = 1.5 * np.median(np.abs(alike - usual))
        threshold = np.clip(usual - 3 * deviation, usual / 4, 0.7 * usual)
    return np.r_[0, np.cumsum(likeness < threshold)]


def _has_breaks(unit: Array) -> bool:
    """Whether the runs that half of the features show hold nearly all the likeness of the other half."""
    if unit.shape[1] < 2:
        return False
    inside = across = 0.0
    halves = [unit_rows(half) for half in np.array_split(unit, 2, axis=1)]
    for one, other in halves, halves[::-1]:
        groups = _runs(one)
        if groups[-1] < 3 or np.bincount(groups).max() > len(groups) / 3:
            return False
        likeness, ends = _likeness(other), np.diff(groups) > 0
        inside, across = (
            inside + likeness[~ends].sum() / max((~ends).sum(), 1),
            across + likeness[ends].mean(),
        )
    sums = group_sums(unit, _runs(unit))
    return across < inside / 4 and lagged(sums, 1) < 2 * _LEAK + 2 * chance_likeness(unit) / np.sqrt(
        len(sums)
    )


def _cut(unit: Array, wanted: float) -> Indices:
    """Blocks of about the `wanted` length, each cut moved by up to a third of it to where the rows are least alike."""
    length = int(np.clip(wanted, 3, _longest(len(unit))))
    n, likeness, slack = len(unit), _likeness(unit), length // 3
    places = np.linspace(0, n, max(n // length, 2) + 1).round().astype(np.intp)[1:-1]
    choices = places[:, None] + np.arange(-slack, slack + 1)
    cuts = choices[np.arange(len(places)), np.argmin(likeness[choices - 1], axis=1)]
    return np.cumsum(np.isin(np.arange(n), cuts))
