"""Dependence between neighbouring rows, and the blocks of consecutive rows that then serve as clusters."""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.dependence.rows import FEW_LEVELS, Rows, indicators, less, orthonormal, sample, unit_rows
from kofdp.design.dependence.sharing import CLEAR, Sharing, chance_likeness, group_sums, sharing
from kofdp.design.outcome.clusters import cluster_means

_LEAST = 0.05  # correlation of a row's features with the next row's
_SORTED = 0.9  # the share of a column's steps that go one way, from which the rows were sorted by it
_KEYS = 4  # such columns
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
    """The blocks, if neighbours are alike for another reason than the way in which the rows were sorted."""
    if not _are_alike(rows.unit):
        return None
    local = _without_order(rows)
    if not _are_alike(local):
        return None
    # Sorting by the outcome makes its residuals alike, so they confirm nothing. Most of the likeness must then be left.
    if _is_sorted(rows.outcome).any() and _likeness(local).mean() < _likeness(rows.unit).mean() / 2:
        return None
    if _has_breaks(rows.unit):
        found = sharing(rows, _runs(rows.unit))
        return Blocks(found, subjects=True) if found else None
    # The score of a null feature is taken for an autoregression, as by Andrews (1991).
    residuals = rows.fit(rows.n // 8)[0][:, None]
    first, second = (_lagged(rows.unit, lag) * max(_lagged(residuals, lag), 0) for lag in (1, 2))
    decay = np.clip(second / first, first, 1 - 1 / rows.n) if first > 0 else 0.0
    reach = 2 * first / (1 - decay) ** 2 / (1 + 2 * first / (1 - decay))  # the leak, times a block's length
    longest = max(rows.n // _FEWEST, 3)
    # Short blocks tell best whether there is any dependence, and long ones hold it.
    short, groups = (_cut(rows.unit, int(np.clip(reach / leak, 3, longest))) for leak in (_HOPELESS, _LEAK))
    if not (found := sharing(rows, short)):
        return None
    endless = first > 0.5 and reach / longest > _HOPELESS
    return Blocks(replace(found, groups=groups), subjects=False, endless=bool(endless))


def _likeness(unit: Array) -> Array:
    """Of each row and the next."""
    return np.einsum("ij,ij->i", unit[1:], unit[:-1])


def _lagged(A: Array, lag: int) -> float:
    return float(
        np.einsum("ij,ij->i", A[lag:], A[:-lag]).sum() / max(np.einsum("ij,ij->i", A, A).sum(), 1e-12)
    )


def _are_alike(unit: Array) -> bool:
    return bool(_likeness(unit).mean() > max(_LEAST, CLEAR * chance_likeness(unit) / np.sqrt(len(unit))))


def _is_sorted(columns: Array) -> Mask:
    steps = np.diff(columns, axis=0)
    up, down = np.sum(steps > 0, axis=0), np.sum(steps < 0, axis=0)
    return (np.maximum(up, down) > _SORTED * (up + down)) & (up + down >= FEW_LEVELS)


def _without_order(rows: Rows) -> Array:
    """The rows, less the course that sorting gives them: by the outcome, by a feature, or by a site with few levels."""
    columns = np.hstack([rows.outcome, rows.X.numbers])
    keys = np.flatnonzero(_is_sorted(columns))[:_KEYS]
    count, terms = min(FEW_LEVELS, rows.n // FEW_LEVELS), [rows.known]
    for values in columns[:, keys].T:
        share = np.asarray(np.searchsorted(np.sort(values), values)) / rows.n
        hats = np.maximum(1 - np.abs(share[:, None] * count - np.arange(count + 1)), 0)
        terms.append(hats / np.sqrt(rows.n))
    basis = orthonormal(np.hstack(terms))
    sites = indicators(_sites(less(rows.Z, basis), count)) / np.sqrt(rows.n)
    cells = _cells(np.column_stack([columns, *rows.X.labels.values()]))
    Z, basis = (A - cluster_means(A, cells)[cells] for A in (rows.Z, np.hstack([basis, sites])))
    Z = less(Z, orthonormal(np.c_[basis, np.full(rows.n, rows.n**-0.5)]))
    # What is left of a sorted column is smooth, but small. So the rows keep the lengths that they had.
    return Z / np.maximum(np.linalg.norm(rows.Z, axis=1), 1e-2)[:, None]


def _cells(columns: Array) -> Indices:
    """The runs of equal rows in the columns of few values by which the table was sorted, one within another."""
    few = (
        1 + np.sum(np.diff(np.sort(columns[sample(len(columns))], axis=0), axis=0) > 0, axis=0) <= FEW_LEVELS
    )
    steps, inside = np.diff(columns[:, few], axis=0), np.ones(len(columns) - 1, dtype=bool)
    rises, falls = steps > 0, steps < 0
    for _ in range(FEW_LEVELS):
        up, down = rises[inside].sum(axis=0), falls[inside].sum(axis=0)
        changes = np.where(np.minimum(up, down) == 0, up + down, 0)
        if not changes.any():
            break
        inside &= ~(rises[:, key := np.argmax(changes)] | falls[:, key])
    return np.r_[0, np.cumsum(~inside)]


def _sites(Z: Array, count: int) -> Indices:
    """Up to `count` long runs of rows that differ in their means, by binary segmentation."""
    totals = np.vstack([np.zeros_like(Z[:1]), np.cumsum(Z, axis=0)])

    def best(start: int, end: int) -> tuple[float, int, int, int]:
        at = np.arange(FEW_LEVELS, end - start - FEW_LEVELS + 1)
        if not len(at):
            return 0.0, start, start, end
        share = (at / (end - start)).astype(np.float32)
        excess = totals[start + at] - totals[start] - np.outer(share, totals[end] - totals[start])
        gain = np.einsum("ij,ij->i", excess, excess) / (at * (1 - share))
        return float(gain.max()), start, start + int(at[np.argmax(gain)]), end

    splits, cuts = [best(0, len(Z))], np.zeros(len(Z), dtype=np.intp)
    for _ in range(count - 1):
        splits.remove(split := max(splits))
        gain, start, cut, end = split
        if not gain:
            break
        cuts[cut] = 1
        splits += [best(start, cut), best(cut, end)]
    return np.cumsum(cuts)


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
    return across < inside / 4 and _lagged(sums, 1) < 2 * _LEAK + 2 * chance_likeness(unit) / np.sqrt(
        len(sums)
    )


def _cut(unit: Array, length: int) -> Indices:
    """Blocks of about this `length`, each cut moved by up to a third of it to where the rows are least alike."""
    n, likeness, slack = len(unit), _likeness(unit), length // 3
    places = np.linspace(0, n, max(n // length, 2) + 1).round().astype(np.intp)[1:-1]
    choices = places[:, None] + np.arange(-slack, slack + 1)
    cuts = choices[np.arange(len(places)), np.argmin(likeness[choices - 1], axis=1)]
    return np.cumsum(np.isin(np.arange(n), cuts))
