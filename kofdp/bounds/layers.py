"""An envelope for hypotheses that may depend on each other in any way within groups, which are independent.

A layer holds at most one member of each group, so its hypotheses are independent and have an envelope of their own. By
Bonferroni's inequality the layers' envelopes hold together, and the false discoveries of a set are the sum of theirs.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kofdp._base.arrays import Indices
from kofdp.bounds.envelope import Envelope


def in_layers(whole: Envelope, layers: Indices, make: Callable[[Indices, float], Envelope]) -> Envelope:
    """Bounds for the sets of the envelope `whole`, from each hypothesis's layer, numbered from 0.

    `make` gives the envelope of some hypotheses, in rising order of index, at some delta. Layers share the delta by
    their sizes. One that is too small to certify much gets none of it, and all its discoveries count as false.
    """
    sizes = np.bincount(layers)
    members = np.split(np.argsort(layers, kind="stable"), np.cumsum(sizes)[:-1])
    bounded = np.flatnonzero(sizes >= min(np.log(len(layers) / whole.delta), sizes.max()))
    place = np.full(len(layers), len(whole.order))  # on the path, or just beyond it
    place[whole.order] = np.arange(len(whole.order))
    gains = np.zeros(len(whole.order) + 1, dtype=np.int64)  # the true discoveries that each place adds
    for layer, share in zip(bounded, sizes[bounded] / sizes[bounded].sum(), strict=True):
        own = make(members[layer], whole.delta * share)
        filled = own.size > 0
        complete = np.maximum.accumulate(place[members[layer][own.order]])[own.size[filled] - 1]
        true = np.maximum.accumulate((own.size - own.max_false)[filled])
        np.add.at(gains, complete, np.diff(true, prepend=0))
    return replace(whole, max_false=whole.size - np.append(0, np.cumsum(gains))[whole.size], parts=())
