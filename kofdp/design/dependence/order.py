"""What the order of the rows shows: the columns by which they were sorted, and long runs that differ in their means."""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.dependence.columns import COLUMNS, FEW_LEVELS, indicators, sample, tamed
from kofdp.design.dependence.rows import Rows, less, orthonormal
from kofdp.design.outcome.clusters import cluster_means

_SORTED = 0.9  # the share of a column's steps that go one way, from which the rows were sorted by it
_KEYS = 4  # such columns


def is_sorted(columns: Array) -> Mask:
    steps = np.diff(columns, axis=0)
    up, down = np.sum(steps > 0, axis=0), np.sum(steps < 0, axis=0)
    return (np.maximum(up, down) > _SORTED * (up + down)) & (up + down >= FEW_LEVELS)


def is_ordered(rows: Rows) -> bool:
    """Whether the table is sorted by the outcome or by a feature."""
    columns = np.hstack([rows.outcome, rows.X.numbers])
    return bool(is_sorted(columns).any() or _cells(np.column_stack([columns, *rows.X.labels.values()])).any())


def _courses(rows: Rows) -> Array:
    """Terms for a curve in each column by which the table is sorted."""
    columns = np.hstack([rows.outcome, rows.X.numbers])
    count, terms = _pieces(rows), [columns[:, :0]]
    for values in columns[:, np.flatnonzero(is_sorted(columns))[:_KEYS]].T:
        share = np.asarray(np.searchsorted(np.sort(values), values)) / rows.n
        hats = np.maximum(1 - np.abs(share[:, None] * count - np.arange(count + 1)), 0)
        terms += [hats, tamed(values[:, None]) ** [1, 2]]  # hats alone would miss the tails
    return np.hstack(terms) / np.sqrt(rows.n)


def sorting_terms(rows: Rows) -> Array:
    """For the columns that sort the table: a curve in a number, and a level for each long run of categories."""
    cells = _cells(np.column_stack([rows.outcome, rows.X.numbers, *rows.X.labels.values()]))
    levels = indicators(cells * (cells[-1] < min(rows.n / FEW_LEVELS, COLUMNS)))
    return np.hstack([_courses(rows), levels / np.sqrt(rows.n)])


def _pieces(rows: Rows) -> int:
    return min(FEW_LEVELS, rows.n // FEW_LEVELS)


def without_order(rows: Rows) -> Array:
    """The rows, less the course that sorting gives them: by the outcome, by a feature, or by a site with few levels."""
    basis = orthonormal(np.hstack([rows.known, _courses(rows)]))
    sites = indicators(segments(less(rows.Z, basis), _pieces(rows))) / np.sqrt(rows.n)
    cells = _cells(np.column_stack([rows.outcome, rows.X.numbers, *rows.X.labels.values()]))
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


def segments(Z: Array, count: int, most: int = 0) -> Indices:
    """Up to `count` long runs of rows that differ in their means, or `most` if they clearly do: binary segmentation."""
    # The largest gain that chance gives at any of the rows, by the bound of Laurent and Massart (2000).
    variances = np.linalg.eigvalsh((some := Z[sample(len(Z))]).T @ some / len(some)) if most else np.zeros(1)
    tail = np.log(len(Z))
    clear = variances.sum() + 2 * np.sqrt(variances @ variances * tail) + 2 * variances.max() * tail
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
    for made in range(1, max(count, most)):
        splits.remove(split := max(splits))
        gain, start, cut, end = split
        if gain <= (0 if made < count else clear):
            break
        cuts[cut] = 1
        splits += [best(start, cut), best(cut, end)]
    return np.cumsum(cuts)
