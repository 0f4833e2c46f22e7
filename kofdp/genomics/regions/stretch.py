"""What regions are found in."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices


@dataclass(frozen=True)
class Stretch:
    """Neighbouring `variants`, with the `correlation` and the `z` of them and then of any distant ones.

    Where the correlations are a panel's, it has `n_panel` people, and each z-score has an error of its own, as from
    rounding or unequal samples, whose variance is `scatter`.
    """

    variants: Indices
    correlation: Array
    z: Array
    n_panel: float = np.inf
    scatter: Array | float = 0.0
