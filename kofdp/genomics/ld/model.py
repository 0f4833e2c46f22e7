"""One block's LD groups, their representatives, and the distribution of the representatives' knockoffs.

Nothing here depends on the trait.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.groups import correlation_groups
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Cohort
from kofdp.genomics.ld.cuts import Block
from kofdp.genomics.ld.structure import representatives
from kofdp.knockoffs.gaussian import GaussianKnockoffs
from kofdp.knockoffs.s.groups import group_maxent
from kofdp.numerics.linalg import inverse

# Correlations shrink by this over the root of the sample size. A correlation of 1/2 then moves by as much as
# a knockoff's correlations err by chance. Without it, knockoffs in strong LD are copies, and find nothing.
# Ledoit and Wolf's rule does not fit: it grows with the block's width, and would hide real LD from the knockoffs.
_SHRINKAGE = 2.0


def ld_shrinkage(dof: int) -> float:
    """The share by which correlations on `dof` degrees of freedom are shrunk."""
    return float(_SHRINKAGE / np.sqrt(dof))


@dataclass(frozen=True)
class LDModel:
    """Attributes
    ----------
    correlation, groups
        The variants' correlations, and their groups, numbered from 0 along the chromosome.
    chosen
        The variants that represent the groups, in order.
    shrunk
        The correlations that the chosen variants' knockoffs assume.
    """

    correlation: Array
    groups: Indices
    chosen: Indices
    shrunk: Array

    @classmethod
    def of(
        cls, correlation: Array, resolution: float, shrinkage: float, linkage: Array | None = None
    ) -> "LDModel":
        """The model whose knockoffs assume correlations that are smaller by the share `shrinkage`.

        The groups follow the correlations in `linkage`, if that is given.
        """
        groups = correlation_groups(correlation if linkage is None else linkage, resolution)
        return cls.represented(correlation, groups, representatives(correlation, groups), shrinkage)

    @classmethod
    def represented(cls, correlation: Array, groups: Indices, chosen: Indices, shrinkage: float) -> "LDModel":
        """The same for given `groups`, and the variants `chosen` to represent them."""
        shrunk = correlation.T[chosen].take(chosen, axis=1).T * (1 - shrinkage)
        np.fill_diagonal(shrunk, 1)
        return cls(correlation, groups, chosen, shrunk)

    @property
    def owner(self) -> Indices:
        """Each representative's group."""
        return self.groups[self.chosen]

    @cached_property
    def precision(self) -> Array:
        return inverse(self.shrunk)

    @cached_property
    def S(self) -> Array:
        return group_maxent(self.shrunk, self.owner, self.precision)

    @cached_property
    def knockoffs(self) -> GaussianKnockoffs:
        return GaussianKnockoffs(self.shrunk, self.S, self.precision)


@dataclass(frozen=True)
class BlockModel:
    """A block's usable `variants`, as rows of the table of variants; their standardised columns; and their LD."""

    variants: Indices
    genotypes: Array
    ld: LDModel


def build_model(block: Block, cohort: Cohort, adjustment: Adjustment, resolution: float) -> BlockModel | None:
    """Read a block and model it. None if the covariates explain all of its variants."""
    Z = cohort.standardized(block.piece, adjustment)
    # Whitening weakens LD. Groups that followed it would be too fine for their signals to be told apart.
    unwhitened = (
        replace(cohort, whitening=()).standardized(block.piece, adjustment) if cohort.whitening else Z
    )
    usable = Z.any(axis=0) & unwhitened.any(axis=0)
    if not usable.any():
        return None
    linkage = sample_correlation(unwhitened.T[usable].T) if cohort.whitening else None
    if not usable.all():
        Z = np.asfortranarray(Z[:, usable])
    ld = LDModel.of(sample_correlation(Z), resolution, ld_shrinkage(adjustment.dof), linkage)
    return BlockModel(block.piece.variants[usable], Z, ld)
