"""Whether genotypes without a map are in the genome's order, as the blocks need."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.findings import Finding, refused, warned
from kofdp.genomics.genotypes.columns import centre

MOST_VARIANTS, MOST_SAMPLES = 4000, 500
_STRONG = 0.7  # a correlation
_FAR = 1000  # variants between two, which is a whole block by default
_LEAST_PAIRS = 5


def check_order(dosages: Array, places: Indices) -> Finding:
    """From the `dosages` of the variants at some `places` in the order. In the genome's order, LD is mostly local."""
    squares = centre(dosages.T)
    # Two rare variants can share their few carriers by chance.
    common = squares > max(0.1 * len(dosages), 10)
    unit, places = dosages[:, common] / np.sqrt(squares[common], dtype=np.float32), places[common]
    first, second = np.nonzero(np.triu(np.abs(unit.T @ unit) > _STRONG, 1))
    far = int(np.sum(places[second] - places[first] > _FAR))
    if far >= max(_LEAST_PAIRS, len(first) / 10):
        return refused("genotypes.unordered", far=far, pairs=len(first))
    return warned("genotypes.unmapped")
