"""The block-diagonal S of group knockoffs, by maximum entropy (Chu et al., 2024).

With the rest fixed, a group's block `S_g` can grow by the Schur complement `A` of `M = 2 Sigma - S` before `M`
turns singular. The entropy is `log det S_g + log det A`, their sum is fixed, and so the best block is their mean.
"""

from itertools import pairwise

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp._base.linalg import cholesky, inverse, product, slack

_PANEL = 96
_MAX_SWEEPS = 50
_TOLERANCE = 1e-4  # of the entropy gained in a sweep, for each feature


def group_maxent(correlation: Array, groups: Indices) -> Array:
    """The matrix S, zero between groups, that gives features and knockoffs the largest joint entropy."""
    order = np.argsort(groups, kind="stable")
    sigma = np.asarray(correlation, dtype=np.float64)[np.ix_(order, order)]
    edges = np.flatnonzero(np.diff(groups[order], prepend=groups.min() - 1, append=groups.max() + 1))
    S = _start(sigma, edges)
    entropy = -np.inf
    for _ in range(_MAX_SWEEPS):
        trial = _sweep(sigma, S, edges)
        factors = [cholesky(trial), cholesky(slack(sigma, trial))]
        reached = sum(-np.inf if R is None else 2 * np.log(np.diag(R)).sum() for R in factors)
        gain, entropy = reached - entropy, reached
        if gain > 0:
            S = trial
        if not gain > _TOLERANCE * len(S):
            break
    back = np.argsort(order)
    return S[np.ix_(back, back)]


def _start(sigma: Array, edges: Indices) -> Array:
    """A feasible multiple of each group's covariance given the other groups."""
    precision = inverse(sigma)
    S = linalg.block_diag(*(inverse(precision[a:b, a:b]) for a, b in pairwise(edges)))
    while cholesky(slack(sigma, S)) is None:
        S *= 0.7
    return 0.8 * S


def _sweep(sigma: Array, S: Array, edges: Indices) -> Array:
    """Update every group once. Groups are taken in panels, so that `inv(M)` changes by large products."""
    S = S.copy()
    Q = inverse(slack(sigma, S))
    first = 0
    while first < len(edges) - 1:
        last = max(first + 1, int(np.searchsorted(edges, edges[first] + _PANEL, side="right")) - 1)
        panel, width = slice(edges[first], edges[last]), edges[last] - edges[first]
        before = Q[:width, :width]
        after, S_panel = before.copy(order="C"), S[panel, panel].copy(order="C")
        _update_groups(after, S_panel, edges[first : last + 1] - edges[first])
        S[panel, panel] = S_panel
        if last < len(edges) - 1:  # only the groups still to come need their part of inv(M)
            link = np.linalg.solve(before, Q[:width, width:])
            Q = Q[width:, width:] + product(link.T, product(after - before, link))
        first = last
    return S


@njit(cache=True, nogil=True)
def _update_groups(Q: Array, S: Array, edges: Indices) -> None:
    """Give each group in turn its best block, keeping `Q` equal to this panel's part of `inv(M)`."""
    for g in range(len(edges) - 1):
        a, b = edges[g], edges[g + 1]
        own = Q[a:b, a:b].copy()
        room = np.linalg.inv(own)
        best = S[a:b, a:b] + room
        best = (best + best.T) / 4
        S[a:b, a:b] = best
        link = room @ Q[a:b]
        Q += link.T @ ((np.linalg.inv(best) - own) @ link)
