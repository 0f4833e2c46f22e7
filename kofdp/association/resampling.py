"""The outcomes that the features are tested against to calibrate the bound: permuted ones, and sign-flipped ones."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp._base.words import counted
from kofdp.association.layout import ModelLayout
from kofdp.association.testing.saddlepoint import PermutationTail
from kofdp.design.outcome.clusters import is_constant_within
from kofdp.topk.permutation import check_enough

_MANY, _ENOUGH = 1e12, 1e5  # arrangements
_AT_A_TIME = 2**22  # numbers


@dataclass(frozen=True)
class Resamples:
    """Outcomes, of which the first is the real one.

    Attributes
    ----------
    directions
        Of shape (resamples, columns of the outcome, rows): orthonormal, and orthogonal to the covariates.
    values
        Of shape (resamples, rows): which of the outcome's values each row has.
    """

    directions: Array
    values: Array


def choose_strata(layout: ModelLayout, delta: float) -> Indices:
    """The finest strata that leave enough permutations. It is an error if there are none."""
    for strata in layout.fine_strata(), layout.base_strata:
        count = _arrangements(layout.values, strata)
        count /= _symmetries(layout, strata) if count < _MANY else 1
        if count * delta >= 2 and strata is not layout.base_strata:
            return strata
    among = "samples" if layout.rows.clusters is None else "clusters"
    where = "within its clusters" if layout.rows.within else f"among {len(strata):,} {among}"
    subject = f"The outcome has only {counted(round(count), 'distinct permutation')} {where}"
    check_enough(count, delta, subject, f"Add {among}")
    return strata


def refined(layout: ModelLayout, strata: Indices) -> Indices:
    """The `strata`, split into bands of like rows where the outcome is far from normal and that is cheap.

    The residuals of a class vary more where it is commoner, and a rare feature may be commoner there too.
    """
    if layout.rows.within or is_constant_within(layout.covariates, strata):
        return strata
    split = pd.factorize(strata * (layout.alike.max() + 1) + layout.alike)[0]
    is_cheap = split.max() < len(split) / 10 and _arrangements(layout.values, split) >= _ENOUGH
    return split if is_cheap and PermutationTail(layout).is_needed else strata


def permutations(layout: ModelLayout, strata: Indices, count: int, rng: np.random.Generator) -> Resamples:
    """The outcome and `count` random permutations of it within `strata`; or all, if there are no more."""
    total = _arrangements(layout.values, strata)
    is_complete = total <= count + 1
    draws = math.ceil(total * (math.log(total) + 12)) if is_complete else count
    orders = np.empty((1 + draws, len(strata)), dtype=np.int32)
    orders[:] = np.arange(len(strata))
    for rows in pd.Series(strata).groupby(strata).indices.values():
        orders[1:, rows] = rng.permuted(orders[1:, rows], axis=1)
    if is_complete:
        orders = orders[np.sort(np.unique(layout.values[orders], axis=0, return_index=True)[1])]
    parts = [_adjusted(layout, layout.directions[part]) for part in _in_parts(orders, layout)]
    return Resamples(np.concatenate(parts), layout.values.astype(np.int32)[orders])


def flip_units(layout: ModelLayout, delta: float) -> Indices:
    """What keeps one sign: a whole cluster if enough of them tell about the outcome, and otherwise a row."""
    blocks = layout.rows.blocks
    if blocks is not None:
        telling = np.count_nonzero(np.bincount(blocks, layout.weights) > 1e-12)
        if telling - 1 >= math.log2(2 / delta):
            return blocks
    return np.arange(len(layout.outcome))


def flips(layout: ModelLayout, units: Indices, count: int, rng: np.random.Generator) -> Resamples:
    """The outcome and `count` copies with a random sign for each of the `units`: a wild bootstrap (Wu, 1986)."""
    signs = rng.choice(np.array([-1, 1], dtype=np.int8), (1 + count, units.max() + 1))[:, units]
    signs[0] = 1
    parts = [_adjusted(layout, part[:, :, None] * layout.directions) for part in _in_parts(signs, layout)]
    return Resamples(np.concatenate(parts), np.broadcast_to(layout.values, signs.shape))


def bootstrap(layout: ModelLayout, count: int, rng: np.random.Generator) -> Array:
    """How often the data, and then `count` bootstrap samples, have each row. Each class keeps its size.

    Unlike permutations and sign flips, this keeps each feature's spread and skew in each class.
    """
    draws, classes = np.ones((1 + count, len(layout.values)), dtype=np.float32), layout.values
    if classes.max() > layout.outcome.shape[1]:
        classes = np.zeros_like(classes)
    for rows in pd.Series(classes).groupby(classes).indices.values():
        draws[1:, rows] = rng.multinomial(len(rows), np.full(len(rows), 1 / len(rows)), count)
    return draws


def _in_parts(draws: Array, layout: ModelLayout) -> list[Array]:
    return np.array_split(draws, min(-(-len(draws) * layout.directions.size // _AT_A_TIME), len(draws)))


def _adjusted(layout: ModelLayout, outcomes: Array) -> Array:
    """`outcomes`, of shape (resamples, rows, columns), as the directions of `Resamples`."""
    count, n, q = outcomes.shape
    flat = outcomes.transpose(1, 0, 2).reshape(n, count * q)
    flat = layout.adjustment.residualize(layout.rows.fold(flat) if layout.rows.within else flat)
    D = flat.T.reshape(count, q, n)
    variances, axes = np.linalg.eigh(D @ D.transpose(0, 2, 1))
    scales = np.where(variances > 1e-10, np.maximum(variances, 1e-10) ** -0.5, 0)
    return ((axes * scales[:, None]).transpose(0, 2, 1) @ D).astype(np.float32)


def _arrangements(values: Indices, strata: Indices) -> float:
    """In how many ways the `values` can be arranged within the `strata`, up to a number that is large enough."""
    cells = np.unique(strata * (values.max() + 1) + values, return_counts=True)[1]
    log = special.gammaln(np.bincount(strata) + 1).sum() - special.gammaln(cells + 1).sum()
    return float(round(math.exp(min(log, math.log(_MANY)))))


def _symmetries(layout: ModelLayout, strata: Indices) -> int:
    """How many arrangements give the same tests: classes of one size can swap, and a two-sided test has no sign."""
    if layout.outcome.shape[1] > 1:
        if layout.values.max() > layout.outcome.shape[1]:
            return 1
        profiles = Counter(tuple(np.sort(strata[layout.values == k])) for k in range(layout.values.max() + 1))
        return math.prod(map(math.factorial, profiles.values()))
    y = layout.outcome[:, 0] / np.abs(layout.outcome).max()
    y = y - (np.bincount(strata, y) / np.bincount(strata))[strata]
    is_symmetric = np.allclose(y[np.lexsort((y, strata))], -y[np.lexsort((-y, strata))], atol=1e-9 * y.std())
    return 2 if is_symmetric and y.any() else 1
