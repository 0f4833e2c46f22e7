"""The path of the top-k setting: p-values in rising order, with ties entering together."""

import numpy as np
from numpy.typing import NDArray

from kofdp._base.checks import check_count

# A p-value within this relative distance of a threshold is on it. In floating point 0.03 may lie on either
# side of 0.1 * 3 / 10, and a decision should not depend on which.
ON_THRESHOLD = 2e-15


def count_tests(p: NDArray[np.float64], n_tests: int | None) -> int:
    """The number of tests, of which `p` may list only some."""
    return len(p) if n_tests is None else check_count("n_tests", n_tests, minimum=len(p))


def sort(p: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The indices that sort `p`, with ties in the caller's order, and the sorted values."""
    order = np.argsort(p)  # several times as fast as the stable sort, which only ties need
    rising = p[order]
    if (rising[1:] == rising[:-1]).any():
        order = np.argsort(p, kind="stable")
    return order, rising


def set_sizes(rising: NDArray[np.float64]) -> NDArray[np.int64]:
    """For each of the sorted p-values, how many are at most it."""
    sizes = np.arange(1, len(rising) + 1, dtype=np.int64)
    tied_with_next = rising[:-1] == rising[1:]
    if tied_with_next.any():
        sizes[:-1][tied_with_next] = len(rising)
        np.minimum.accumulate(sizes[::-1], out=sizes[::-1])
    return sizes
