"""Reading a set of hypotheses given as a mask, as indices or as names."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp._base.checks import labels_of, shortlist


def subset_mask(subset: Any, m: int, names: NDArray[np.object_] | None) -> NDArray[np.bool_]:
    """The mask over `m` hypotheses that `subset` stands for. Whole numbers are always indices."""
    if isinstance(subset, str) or not np.iterable(subset):
        subset = [subset]
    items = np.asarray(subset if hasattr(subset, "dtype") else list(subset))
    if items.dtype == object:
        items = np.asarray(items.tolist())
    if items.ndim != 1:
        raise ValueError(f"subset must be one-dimensional, got shape {items.shape}.")
    if items.size == 0:
        return np.zeros(m, dtype=bool)
    if items.dtype == bool:
        if len(items) != m:
            raise ValueError(f"The mask has {len(items)} entries, but there are {m} hypotheses.")
        return _aligned(items, labels_of(subset), names)
    if items.dtype.kind in "iu":
        return _index_mask(items, m)
    if items.dtype.kind == "U":
        return _name_mask(items, names)
    raise ValueError(
        f"subset must be a boolean mask, whole-number indices or names, got {items.dtype} values."
    )


def _aligned(
    mask: NDArray[np.bool_], labels: NDArray[np.object_] | None, names: NDArray[np.object_] | None
) -> NDArray[np.bool_]:
    """`mask` by position, unless its labels are the hypotheses' names in another order, as after a sort."""
    if labels is None or names is None:
        return mask
    given, own = list(map(str, labels)), list(map(str, names))
    if given == own or set(given) != set(own):
        return mask
    return _name_mask(np.array(given)[mask], names)


def _index_mask(indices: NDArray[np.integer], m: int) -> NDArray[np.bool_]:
    outside = (indices < 0) | (indices >= m)
    if outside.any():
        raise ValueError(f"Indices must lie between 0 and {m - 1}, got {shortlist(indices[outside])}.")
    if len(indices) == m > 2 and indices.max() <= 1:
        raise ValueError("subset looks like a mask of zeros and ones. Convert it with .astype(bool).")
    mask = np.zeros(m, dtype=bool)
    mask[indices] = True
    return mask


def _name_mask(wanted: NDArray[np.str_], names: NDArray[np.object_] | None) -> NDArray[np.bool_]:
    if names is None:
        raise ValueError("These hypotheses have no names. Pass a mask or indices.")
    texts = [str(name) for name in names]
    counts = Counter(texts)
    chosen = set(wanted.tolist())
    if unknown := sorted(name for name in chosen if counts[name] == 0):
        raise ValueError(f"No hypothesis is named {shortlist(map(repr, unknown))}.")
    if repeated := sorted(name for name in chosen if counts[name] > 1):
        raise ValueError(f"Several hypotheses are named {shortlist(map(repr, repeated))}. Pass indices.")
    return np.array([name in chosen for name in texts], dtype=bool)
