"""A spike-and-slab regression in which one unknown version of each group is real: its prior, and a chain's state.

The columns have norm 1, and `y = X b + noise`. Only a group's real version has effects, each drawn from
`N(0, slab * variance)`, where `variance` is the noise's.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from kofdp._base.arrays import Array, Indices

MOST_EFFECTS = 8  # in one group
ONE_MORE = 0.3  # the chance that a group with some effects has another
# The variance of an effect's z-score. Smaller effects could not be told from none, and would only slow the sweeps.
SLABS = 4 * 1.5 ** np.arange(48)
SLAB_PRIOR = -0.5 * np.log(SLABS)
INCLUSION = (1.0, 4.0)  # the beta prior of the share of groups that have effects
NEIGHBOUR = 0.3125  # the least correlation of two columns between which an effect jumps


class Model(NamedTuple):
    """The design and the prior, which all chains share.

    Attributes
    ----------
    gram
        The columns' Gram matrix. A group's columns lie together, version after version.
    span
        For each column, the start and the end of a range that holds all its neighbours.
    owner, alone
        For each column: its group, and the log chance that it holds the only effect, if that group has any.
    start, size, versions, stratum
        For each group: its first column, the columns of one version, its versions, and the class of groups with
        which it shares its chance of having effects.
    sets, keep
        For each group and number of effects: the log chance of one such set of columns, if the group has any
        effect; and the chance that an update frees none of them.
    strata
        For each class of groups, the two parameters of the beta prior of that chance.
    slabs, slab_prior
        The values that the slab can take, and their log chances.
    """

    gram: Array
    span: Indices
    owner: Indices
    alone: Array
    start: Indices
    size: Indices
    versions: Indices
    stratum: Indices
    sets: Array
    keep: Array
    strata: Array
    slabs: Array
    slab_prior: Array


class State(NamedTuple):
    """One chain.

    Attributes
    ----------
    products, gradient, coef
        For each column: its products with `y` and with the residual, and its effect.
    taken, active
        For each group, how many of its columns have effects, and which.
    log_chances, coef_sum
        Sums over the recorded sweeps: of each version's conditional chance of being real, and of `coef`.
    """

    products: Array
    gradient: Array
    coef: Array
    taken: Indices
    active: Indices
    log_chances: Array
    coef_sum: Array


def spike_and_slab(gram: Array, size: Indices, versions: Indices) -> Model:
    """The model for groups of `versions` times `size` columns, which lie in that order in `gram`."""
    k, most = np.arange(min(size.max(), MOST_EFFECTS) + 1), np.minimum(size, MOST_EFFECTS)[:, None]
    subsets = gammaln(size + 1)[:, None] - gammaln(k + 1) - gammaln(np.maximum(size[:, None] - k, 0) + 1)
    sets = (k - 1) * np.log(ONE_MORE) + (k < most) * np.log1p(-ONE_MORE) - subsets
    keep = np.where(k < most, 0.5, 0.0)
    sets[:, 0], keep[:, 0] = 0.0, 1.0
    # Groups of like size share a chance of having effects. Those that do not compete were judged weak beforehand.
    stratum = np.unique(np.where(versions > 1, np.log2(size).astype(np.intp), -1), return_inverse=True)[1]
    widths = size * versions
    owner = np.repeat(np.arange(len(size)), widths)
    return Model(
        gram=gram,
        span=np.array([np.flatnonzero(np.abs(row) > NEIGHBOUR)[[0, -1]] for row in gram]) + np.array([0, 1]),
        owner=owner,
        alone=(sets[:, 1] - np.log(versions))[owner],
        start=np.cumsum(widths) - widths,
        size=size,
        versions=versions,
        stratum=stratum,
        sets=sets,
        keep=keep,
        strata=np.tile(INCLUSION, (stratum.max() + 1, 1)),
        slabs=SLABS,
        slab_prior=SLAB_PRIOR,
    )
