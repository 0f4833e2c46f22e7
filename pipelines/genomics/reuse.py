"""`select_loci` for many traits on the same genotypes, with the work that ignores the trait done once."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.genomics.genome import Genome
from kofdp.genomics.joint import Statistics, joint_statistics, start_search
from kofdp.genomics.model import BlockModel, build_model
from kofdp.genomics.phenotypes import match_phenotypes
from kofdp.genomics.prepare import Prepared, prepare
from kofdp.genomics.screening import draw_and_screen
from kofdp.genomics.settings import Settings
from kofdp.genomics.workers import Workers


@dataclass(frozen=True)
class Modelled:
    """A genome with the model of each of its blocks, at the default settings."""

    prepared: Prepared
    models: list[BlockModel | None]

    def statistics(self, y: Array, trait_type: str, random_state: RandomState) -> Statistics:
        """What `select_loci` computes for `y`, which follows the analysed samples, with fresh knockoffs."""
        phenotypes = replace(self.prepared.phenotypes, y=y, trait_type=trait_type)
        prepared = replace(self.prepared, phenotypes=phenotypes.tamed(self.prepared.adjustment))
        search = start_search(prepared, Settings.screen, seed_sequence(random_state))
        blocks = (
            None if model is None else draw_and_screen(block, model, prepared.adjustment, search)
            for block, model in zip(prepared.blocks, self.models, strict=True)
        )
        return joint_statistics(prepared, blocks, search, Settings.screen)


@lru_cache(maxsize=4)
def modelled(bed: Path, n_pcs: int = 0, hidden: tuple[str, ...] = ()) -> Modelled:
    """Model the set at `bed`, as if the chromosomes in `hidden` had not been genotyped."""
    genome = Genome(bed)
    genome.variants.loc[genome.variants.chromosome.isin(hidden), "chromosome"] = "0"
    any_trait = np.arange(genome.sets[0].bed.n_samples)
    phenotypes = match_phenotypes(genome, any_trait, None, "quantitative")
    prepared = prepare(genome, phenotypes, Settings(n_pcs=n_pcs), Workers())
    models = [
        build_model(block, prepared.cohort, prepared.adjustment, Settings.resolution)
        for block in prepared.blocks
    ]
    return Modelled(prepared, models)
