"""Which curves and products are offered to the fit of `y`. There are too many to offer all."""

import math
from itertools import combinations

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.outcome.clusters import cluster_means, group_sums
from kofdp.regression.outcome import LARGE_STRATUM
from kofdp.regression.terms import Terms, standardized

SMALL_TABLE = 60  # columns
ALIKE, _MOST_ALIKE = 0.7, 4  # the correlation from which a column can stand in for another's curve
_MOST_CURVED, _MOST_PAIRED, _MOST_TRIPLED = 100, 8, 5
_ALL_CURVED = 300_000  # cells, up to which every column of a small table gets its curves
_ALL_PAIRS = 1e9  # rows times the square of the columns, up to which every pair is looked at
_UNEVEN, _MOST_SLOPES = (
    0.05,
    500,
)  # the p-value from which a source is offered in each stratum; and such terms in all


def expanded(terms: Terms, ranking: Indices, causes: Indices, residual: Array) -> Terms:
    """With the promising curves and products.

    `ranking` orders the sources by their evidence in a straight fit, which took the `causes` and left `residual`.
    """
    residual = residual / (residual.std() or 1)
    if terms.width <= SMALL_TABLE and terms.columns.size <= _ALL_CURVED:
        curved = np.sort(ranking)
    else:
        curved = _curved(terms, ranking, causes, residual)
    leading = np.sort(ranking[:_MOST_PAIRED]).tolist()
    products: list[tuple[int, ...]] = list(combinations(leading, 2))
    pairs, _ = _best_pairs(terms, curved, residual, len(products))
    if len(curved) < len(ranking) and len(residual) * len(ranking) ** 2 <= _ALL_PAIRS:
        others, z = _best_pairs(terms, np.sort(ranking), residual, _MOST_PAIRED)
        pairs += [pair for pair, own in zip(others, z, strict=True) if own**2 > 4 * math.log(len(ranking))]
    triples = combinations(np.sort(ranking[:_MOST_TRIPLED]).tolist(), 3)
    terms = terms.with_curves(curved, [*products, *pairs, *triples])
    if (strata := terms.design.strata) is None or len(strata) < LARGE_STRATUM * (strata.max() + 1):
        return terms
    return terms.with_slopes(_uneven_slopes(terms, curved, residual, strata), strata)


def _uneven_slopes(terms: Terms, sources: Indices, residual: Array, strata: Indices) -> Indices:
    """The few `sources` whose slopes differ most between the `strata`, if they seem to."""
    values = standardized(terms.given(sources))
    values -= cluster_means(values, strata)[strata]
    parts = values * residual[:, None]
    evidence = np.sum(group_sums(parts, strata) ** 2 / (group_sums(parts**2, strata) + 1), axis=0)
    best = np.argsort(-evidence)[: min(_MOST_TRIPLED, _MOST_SLOPES // (strata.max() + 1))]
    return np.sort(sources[best[special.chdtrc(strata.max() + 1, evidence[best]) < _UNEVEN]])


def _curved(terms: Terms, ranking: Indices, causes: Indices, residual: Array) -> Indices:
    """The leading sources, the columns whose squares fit what is left, and those that are much like a cause."""
    Z, causes = terms.columns, causes[: _MOST_CURVED // 2]
    # A column whose effect is a U shows only through its square.
    spread = np.einsum("ij,ij,ij,ij->j", Z, Z, Z, Z) - len(Z)
    squares = np.einsum("ij,ij,i->j", Z, Z, residual) ** 2 / np.maximum(spread, len(Z) / 10)
    count = max(np.count_nonzero(squares > 2 * math.log(terms.width)), _MOST_ALIKE)
    wanted = [ranking[:_MOST_PAIRED], causes, np.argsort(-squares)[: min(count, _MOST_CURVED // 4)]]
    for row in np.abs(terms.take(np.sort(causes[causes < terms.width])).T @ Z) / len(Z):
        alike = np.flatnonzero(row > ALIKE)
        wanted.append(alike[np.argsort(-row[alike])[: _MOST_ALIKE + 1]])
    curved, first = np.unique(np.concatenate(wanted), return_index=True)
    return np.sort(curved[np.argsort(first)[:_MOST_CURVED]])


def _best_pairs(
    terms: Terms, sources: Indices, residual: Array, count: int
) -> tuple[list[tuple[int, ...]], Array]:
    """The pairs of `sources` whose products best fit the `residual`, with their z-scores."""
    plain = standardized(terms.given(sources)).astype(np.float32)
    squares, (left, right) = plain**2, np.triu_indices(len(sources), 1)
    z = (np.abs((plain.T * residual.astype(np.float32)) @ plain) / np.sqrt(squares.T @ squares + 1))[
        left, right
    ]
    best = np.argpartition(-z, count)[:count] if count < len(z) else np.arange(len(z))
    best.sort()
    return list(zip(sources[left[best]].tolist(), sources[right[best]].tolist(), strict=True)), z[best]
