"""Choosing S, which sets how far each knockoff is from its feature."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import check_choice, check_count
from kofdp.design.columns.blocks import weakly_linked_blocks
from kofdp.knockoffs.covariance import split_covariance
from kofdp.knockoffs.s import newton, sdp
from kofdp.knockoffs.s.groups import group_maxent
from kofdp.numerics.linalg import cholesky, inverse, slack

MAX_BLOCK = 2000


_SOLVERS: dict[str, Callable[[Array], Array]] = {
    "mvr": newton.mvr,
    "maxent": newton.maxent,
    "sdp": sdp.barrier,
    "equi": sdp.equicorrelated,
    "sdp-cvxpy": sdp.through_cvxpy,
}
S_METHODS = tuple(_SOLVERS)


def s_matrix(correlation: ArrayLike, method: str = "mvr", *, max_block: int = MAX_BLOCK) -> Array:
    """The diagonal `s` of S: a feature and its knockoff have correlation `1 - s`.

    `method` is "mvr", "maxent", "sdp", "equi" or "sdp-cvxpy". A covariance matrix is accepted too, and `s` is
    then in its units. Beyond `max_block` features, the problem is solved in blocks and then scaled, so that
    `2 * correlation - diag(s)` is always positive semidefinite.

    >>> s_matrix([[1, 0.8], [0.8, 1]], "equi").round(3)
    array([0.4, 0.4])
    """
    check_choice("method", method, S_METHODS)
    check_count("max_block", max_block, minimum=1)
    unit_diagonal, scale = split_covariance(correlation, "correlation")
    return choose_s(unit_diagonal, method, max_block=max_block) * scale**2


def choose_s(
    correlation: Array,
    method: str,
    groups: Indices | None = None,
    max_block: int = MAX_BLOCK,
    precision: Array | None = None,
) -> Array:
    """S as its diagonal or, if some group has several members, as a matrix found by maximum entropy.

    `precision` is the inverse, if that is at hand.
    """
    if groups is not None and len(np.unique(groups)) == len(groups):
        groups = None
    if len(correlation) > max_block and (method != "equi" or groups is not None):
        return _in_blocks(correlation, method, groups, max_block)
    if groups is None and method in ("mvr", "maxent"):
        return (newton.mvr if method == "mvr" else newton.maxent)(correlation, precision)
    return _SOLVERS[method](correlation) if groups is None else group_maxent(correlation, groups, precision)


def _in_blocks(correlation: Array, method: str, groups: Indices | None, max_block: int) -> Array:
    """Solve for each block's covariance given the other blocks, which leaves little to scale back."""
    p = len(correlation)
    precision = inverse(correlation)
    S = np.zeros(p if groups is None else (p, p))
    for block in weakly_linked_blocks(lambda *ranges: correlation[ranges], p, max_block, groups):
        within, scale = split_covariance(inverse(precision[np.ix_(block, block)]), "correlation")
        if groups is None:
            S[block] = _SOLVERS[method](within) * scale**2
        else:
            S[np.ix_(block, block)] = group_maxent(within, groups[block]) * np.outer(scale, scale)
    # The SDP aims at the edge of the feasible set; the other criteria lose all power there.
    margin = 1.0 if groups is None and method.startswith("sdp") else 1.1
    while cholesky(slack(correlation, margin * S), overwrite=True) is None:
        S *= 0.9
    return S
