"""Biases that no adjustment removes. A *shift* is such a movement of a column's z-score, towards its observed effect.

Taking a shift off only raises a p-value. So one that is not there costs power, and makes no false finding.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from kofdp._base.arrays import Array
from kofdp.association.layout import ModelLayout, without_gaps
from kofdp.association.testing.blocks import numbered_blocks
from kofdp.design.selection_bias import error_without

_LEAST_SHIFT, _NEVER_SELECTED = 0.5, 0.2  # standard errors, and a p-value


class Shifts(NamedTuple):
    """Of each feature, by their cause."""

    colliders: Array
    piles: Array
    set_slopes: Array


def carried_by(basis: Array, weights: Array, X: Array, layout: ModelLayout, *, apart: bool) -> Array:
    """The shifts, if each column's slopes on the orthonormal `basis` add to its scores with these `weights`.

    `weights` has a column for each of the layout's directions. Slopes that are measured `apart` from the scores bring
    noise of their own.
    """
    found, X = np.empty(X.shape[1]), without_gaps(X)
    for part, block in numbered_blocks(layout, X):
        slopes = basis.T @ layout.rows.fold(X[:, part]) / np.where(block.norms > 0, block.norms, np.inf)
        scores = layout.directions.T @ block.Z
        sizes = np.maximum(np.linalg.norm(scores, axis=0), 1e-12)
        own = weights @ (scores / sizes)
        left = (sizes - np.sum(own * slopes, axis=0)) / np.sqrt(1 + apart * np.sum(own**2, axis=0))
        noise = np.maximum(1 - block.explained, 1e-12) / np.maximum(block.dof, 1)
        found[part] = (sizes - np.clip(left, 0, sizes)) / np.sqrt(noise)
    return found


def that_matter(shifts: Array, pvalues: Array | float = 0) -> Array:
    return np.where((shifts >= _LEAST_SHIFT) & (pvalues < _NEVER_SELECTED), shifts, 0)


def unshifted(pvalues: Array, shifts: Array, q: int) -> tuple[Array, Array]:
    """The `pvalues`, of `q` degrees of freedom, without the `shifts`; and the share of each effect that is left."""
    raised, kept, moved = pvalues.copy(), np.ones(len(pvalues)), shifts > 0
    z = np.sqrt(special.chdtri(q, np.maximum(pvalues[moved], 1e-300)))
    left = np.maximum(z - shifts[moved], 0)
    raised[moved] = special.chdtrc(q, (left / error_without(shifts[moved])) ** 2)
    kept[moved] = left / np.maximum(z, 1e-12)
    return raised, kept
