"""One block's LD groups, their representatives, and the law of the representatives' knockoffs.

Nothing here depends on the trait.
"""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.adjustment import Adjustment
from kofdp.design.groups import correlation_groups
from kofdp.design.standardized import sample_correlation
from kofdp.genomics.cuts import Block
from kofdp.genomics.genome import Cohort
from kofdp.genomics.ld import representatives
from kofdp.knockoffs.gaussian import GaussianKnockoffs
from kofdp.knockoffs.s.groups import group_maxent

# Correlations shrink by this over the root of the sample size. A correlation of 1/2 then moves by as much as
# a knockoff's correlations err by chance. Without it, knockoffs in strong LD are copies, and find nothing.
# Ledoit and Wolf's rule does not fit: it grows with the block's width, and would hide real LD from the knockoffs.
SHRINKAGE = 2.0


@dataclass(frozen=True)
class BlockModel:
    """Attributes
    ----------
    variants, genotypes, correlation, groups
        For the block's usable variants: their rows in the table of variants, their standardised columns, the
        correlations of those, and their groups, numbered from 0 along the chromosome.
    chosen
        The columns that represent the groups.
    knockoffs
        The law of the chosen columns' knockoffs.
    """

    variants: Indices
    genotypes: Array
    correlation: Array
    groups: Indices
    chosen: Indices
    knockoffs: GaussianKnockoffs


def build_model(block: Block, cohort: Cohort, adjustment: Adjustment, resolution: float) -> BlockModel | None:
    """Read a block and model it. None if the covariates explain all of its variants."""
    Z = cohort.standardized(block.piece, adjustment)
    usable = Z.any(axis=0)
    if not usable.any():
        return None
    if not usable.all():
        Z = np.asfortranarray(Z[:, usable])
    correlation = sample_correlation(Z)
    groups = correlation_groups(correlation, resolution)
    chosen = representatives(correlation, groups)
    shrunk = correlation[np.ix_(chosen, chosen)] * (1 - SHRINKAGE / np.sqrt(adjustment.dof))
    np.fill_diagonal(shrunk, 1)
    knockoffs = GaussianKnockoffs(shrunk, group_maxent(shrunk, groups[chosen]))
    return BlockModel(block.piece.variants[usable], Z, correlation, groups, chosen, knockoffs)
