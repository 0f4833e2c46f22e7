"""P-values of exactly 0, which no valid test gives a null.

They come from counting `b` of `B` permutations as `b / B`, from rounding, or from underflow. The first two leave all
values on a grid, and `(b + 1) / (B + 1)` is then a valid p-value. Underflow leaves no grid, and does no harm.
"""

from fractions import Fraction

import numpy as np

from kofdp._base.arrays import Floats
from kofdp.findings import Finding, noted, refused, repaired
from kofdp.io.digits import slack

_MOST_TRIED = 10**5  # every grid up to this is tried
_COARSE = 10**3  # those up to this are tried first
_MOST_STEPS = 100  # a finer grid is tried if the smallest positive value is within so many of its steps
_SMALLEST = 1e-15  # a value below this shows that zeros are underflow
_VALUES_JUDGED, _FRACTIONS_JUDGED = 200, 12


def check_zeros(p: Floats, permutations: int | None) -> tuple[int, list[Finding]]:
    """The `B` to count `p` from, or 0 to take it as it is. A user may have stated it as `permutations`."""
    if permutations is not None:
        return permutations, [noted("pvalues.permutations", size=permutations)] if permutations else []
    if not (zeros := int(np.sum(p == 0))):
        return 0, []
    if zeros == len(p):
        return 0, [refused("pvalues.only_zeros")]
    if size := grid_size(p):
        return size, [repaired("pvalues.grid", zeros=zeros, size=size)]
    return 0, [noted("pvalues.underflow", zeros=zeros)]


def counted_from(p: Floats, size: int) -> Floats:
    """`(b + 1) / (B + 1)` for each `p = b / B`, where `B` is `size`. With a size of 0, `p` itself."""
    return (p * size + 1) / (size + 1) if size else p


def grid_size(p: Floats) -> int:
    """The least `B` for which the positive values are multiples of `1 / B`, as far as their digits tell; or 0.

    Where several fit, the coarsest grid raises the p-values most, and so is the safe one.
    """
    values = np.unique(p[p > 0])
    if values[0] < _SMALLEST:
        return 0
    errors = slack(values)
    sizes = np.append(np.arange(1, _MOST_TRIED), np.rint(np.arange(1, _MOST_STEPS) / values[0]))
    # Coarse values fit most of the fine grids, which takes long to check and cannot change the answer.
    fitting = _fitting(sizes[sizes <= 1.01 * _COARSE], values, errors)
    sizes = fitting if (fitting <= _COARSE).any() else _fitting(sizes, values, errors)
    if not len(sizes):
        return _own_sizes(values[:_FRACTIONS_JUDGED], errors)
    # Three decimals cannot tell 998 permutations from 1,000.
    near = sizes[sizes <= 1.01 * sizes.min()]
    return int(min(near[near % 100 == 0], default=sizes.min()))


def _fitting(sizes: Floats, values: Floats, errors: Floats) -> Floats:
    """Those of the `sizes` on whose grid each of the least `values` has a step of its own."""
    below = np.zeros(len(sizes))
    for value, error in zip(values[:_VALUES_JUDGED], errors, strict=False):
        counts = np.rint(value * sizes)
        fits = (counts > below) & (np.abs(value - counts / sizes) <= error * 1.001)
        sizes, below = sizes[fits], counts[fits]
    return sizes


def _own_sizes(values: Floats, errors: Floats) -> int:
    """A low `B` among those of the `values`, if each is a fraction with its own. GSEA counts only one sign's draws."""
    sizes = []
    for value, error in zip(values.tolist(), errors.tolist(), strict=False):
        # One number in about twenty lies as near a fraction with so small a denominator by chance.
        fraction = Fraction(value).limit_denominator(max(int((0.08 / error) ** 0.5), 1))
        if abs(value - fraction) <= error:
            sizes.append(fraction.denominator)
    return int(np.quantile(sizes, 0.25)) if len(sizes) >= max(3, 0.75 * len(values)) else 0
