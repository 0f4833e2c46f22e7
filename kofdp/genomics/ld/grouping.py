"""The groups of one block, and their numbers along the genome."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask, group_maxima
from kofdp.genomics.genotypes.filters import EXPLAINED
from kofdp.genomics.ld.model import LDModel


@dataclass(frozen=True)
class BlockGroups:
    """A block's `variants` with each one's group, numbered from 0, and role; and each group's lead variant."""

    variants: Indices
    groups: Indices
    is_representative: Mask
    leads: Indices

    @classmethod
    def of(cls, variants: Indices, ld: LDModel, leads: Indices) -> "BlockGroups":
        """`leads` count within the block, as `lead_columns` gives them."""
        return cls(variants, ld.groups, np.isin(np.arange(len(variants)), ld.chosen), variants[leads])


def lead_columns(groups: Indices, strength: Array) -> Indices:
    """Each group's column of the greatest `strength`; the first, if they tie up to rounding."""
    best = group_maxima(strength, groups)
    tied = np.flatnonzero(strength >= best[groups] * (1 - 1e-5))
    return tied[np.unique(groups[tied], return_index=True)[1]]


class Grouping:
    """The groups of the blocks added so far. `reasons` says for each variant why it is in no block, or is "".

    Attributes
    ----------
    groups, is_representative
        For each variant: its group or -1, and whether it represents that group.
    leads
        Each group's lead variant.
    """

    def __init__(self, reasons: Array) -> None:
        self._reasons = reasons
        self.groups, self.is_representative = np.full(len(reasons), -1), np.zeros(len(reasons), dtype=bool)
        self.leads: list[int] = []

    def add(self, block: BlockGroups) -> int:
        """Number the next block's groups, and return the first number."""
        first = len(self.leads)
        self.groups[block.variants] = block.groups + first
        self.is_representative[block.variants] = block.is_representative
        self.leads += block.leads.tolist()
        return first

    @property
    def dropped(self) -> Array:
        """For each variant, why it has no group, or ""."""
        return np.where((self.groups < 0) & (self._reasons == ""), EXPLAINED, self._reasons)
