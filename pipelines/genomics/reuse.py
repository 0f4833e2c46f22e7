"""`select_loci` for many traits on the same genotypes, with the work that ignores the trait done once."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.filter.candidates import Aim
from kofdp.genomics.choice import read_procedure
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.individual.joint import Statistics, joint_statistics, start_search
from kofdp.genomics.individual.outcome import model_outcome
from kofdp.genomics.individual.prepare import Prepared, prepare, with_kinship
from kofdp.genomics.individual.relatedness.kinship import Kinship, genomic_kinship
from kofdp.genomics.individual.screening import draw_and_screen
from kofdp.genomics.ld.model import BlockModel, build_model
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.phenotypes.reading import match_phenotypes
from kofdp.genomics.settings import Settings
from kofdp.statistics.choose import choose_statistic

ALPHA, DELTA = 0.1, 0.05


@dataclass(frozen=True)
class Modelled:
    """A genome that is not yet adjusted for relatives. It keeps the models of its blocks for each share of kinship."""

    prepared: Prepared
    _models: dict[float, list[BlockModel | None]] = field(default_factory=dict)

    @cached_property
    def kinship(self) -> Kinship:
        return genomic_kinship(self.prepared.genotypes(Workers()))

    def models(self, prepared: Prepared) -> list[BlockModel | None]:
        """The blocks' models for a `prepared` that is like this genome's, but for its trait."""

        def built() -> list[BlockModel | None]:
            return [
                build_model(b, prepared.cohort, prepared.adjustment, Settings.resolution)
                for b in prepared.blocks
            ]

        if prepared.outcome.curved or prepared.outcome.clusters is not None:
            return built()
        share = prepared.kinship or 0.0
        if share not in self._models:
            self._models[share] = built()
        return self._models[share]

    def statistics(
        self,
        y: Array,
        trait_type: str,
        random_state: RandomState,
        *,
        n_copies: int | None = None,
        statistic: str = "lasso-coef",
        kinship: bool = False,
        clusters: Array | None = None,
        procedure: str = "knockoffs",
    ) -> Statistics:
        """What `select_loci` computes for `y`, which follows the analysed samples, with fresh knockoffs."""
        phenotypes = replace(self.prepared.phenotypes, y=y, trait_type=trait_type, clusters=clusters)
        outcome = model_outcome(phenotypes, self.prepared.ancestry.components, may_rank=True)
        prepared = replace(self.prepared, phenotypes=phenotypes).with_outcome(outcome)
        if kinship:
            if outcome.curved or clusters is not None:
                raise ValueError("The kinship that is kept holds only for the covariates it was made with.")
            prepared = with_kinship(prepared, self.kinship, Workers())
        aim, asked = Aim(n_copies, ALPHA, DELTA), read_procedure(procedure)
        search = start_search(prepared, Settings.screen, aim, seed_sequence(random_state), asked)
        blocks = (
            None if model is None else draw_and_screen(block, model, prepared.adjustment, search)
            for block, model in zip(prepared.blocks, self.models(prepared), strict=True)
        )
        return joint_statistics(
            prepared, blocks, search, Settings.screen, choose_statistic(statistic).score, aim, asked
        )


@lru_cache(maxsize=4)
def modelled(bed: Path, n_pcs: int = 0, hidden: tuple[str, ...] = ()) -> Modelled:
    """Model the set at `bed`, as if the chromosomes in `hidden` had not been genotyped."""
    genome = Genome(bed)
    genome.variants.loc[genome.variants.chromosome.isin(hidden), "chromosome"] = "0"
    any_trait = np.arange(len(genome.sets[0].samples))
    phenotypes = match_phenotypes(genome, any_trait, None, "quantitative")
    return Modelled(prepare(genome, phenotypes, Settings(n_pcs=n_pcs, kinship=False), Workers()))
