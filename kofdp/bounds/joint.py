"""One envelope from several that hold together."""

import numpy as np

from kofdp._base.arrays import Indices
from kofdp.bounds.envelope import Envelope

METHOD = "joint"
_LEVELS = (0.1, 0.2, 0.05, 0)  # the FDPs whose certified lists decide between paths, in turn


def joint_envelope(first: Envelope, second: Envelope) -> Envelope:
    """At the sum of the two deltas, any set gets the smaller of their bounds. The `first` has every hypothesis.

    Since that holds for all sets at once, the path may be chosen by looking. It is the first's own; or else what the
    first is certain of, followed by the second's path.
    """
    certain = first.order[: first.size[first.max_false == 0].max(initial=0)]
    mixed = np.concatenate([certain, second.order[: second.size.max(initial=0)], first.order])
    orders = first.order, mixed[np.sort(np.unique(mixed, return_index=True)[1])]
    paths = (_along(order, (first, second)) for order in orders)
    return max(paths, key=lambda path: [path.select(level).sum() for level in _LEVELS])


def _along(order: Indices, parts: tuple[Envelope, ...]) -> Envelope:
    size, true = np.arange(1, len(order) + 1), np.zeros(len(order), dtype=np.int64)
    for part in parts:
        place = np.full(part.n_hypotheses, part.n_hypotheses)
        place[part.order] = np.arange(len(part.order))
        # A set that certifies no more true ones than a smaller set adds nothing.
        telling = np.diff(np.maximum.accumulate(part.size - part.max_false), prepend=0) > 0
        for own_size, false in zip(part.size[telling], part.max_false[telling], strict=True):
            true = np.maximum(true, np.cumsum(place[order] < own_size) - false)
    delta = round(sum(part.delta for part in parts), 15)
    return Envelope(size, size - true, order, METHOD, delta, len(order), parts[0].names, parts)
