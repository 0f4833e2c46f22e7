"""How often some region of the genome-wide run holds no causal variant, on real genotypes with simulated traits.

Each replicate has its own causal variants and noise, and fits its own share of kinship. No knockoff is drawn, and the
genotypes are rotated and whitened once, so a replicate takes a fraction of a second.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.genome import Genotypes, Piece
from kofdp.genomics.individual.outcome import model_outcome
from kofdp.genomics.individual.regions import region_candidates
from kofdp.genomics.individual.relatedness.heritability import remaining_share
from kofdp.genomics.individual.relatedness.kinship import Kinship, KinshipWhitening
from kofdp.genomics.individual.screening import ordinary_z
from kofdp.genomics.ld.grouping import lead_columns
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.phenotypes.traits import CASE_CONTROL, QUANTITATIVE
from kofdp.genomics.regions import null_peaks, select_regions
from kofdp.genomics.settings import Settings
from pipelines.genomics.reuse import DELTA, Modelled, modelled
from pipelines.genomics.study import replicated


@dataclass(frozen=True)
class Scenario:
    """`n_causal` variants explain the share `heritability` of the trait.

    60 more explain the share `background`. They lie on every other chromosome, and those chromosomes are left out of
    the analysis: relatives then share what no typed variant causes. With `untyped`, the causal variants are left out.
    """

    replicates: int
    n_causal: int = 4
    heritability: float = 0.2
    background: float = 0.3
    prevalence: float | None = None
    untyped: bool = False
    kinship: bool = True


SCENARIOS = {
    "relatives": Scenario(400),
    "background-only": Scenario(400, n_causal=0, heritability=0, background=0.7),
    "noise": Scenario(400, n_causal=0, heritability=0, background=0),
    "twenty": Scenario(400, n_causal=20, heritability=0.5, background=0.2),
    "case-control": Scenario(400, heritability=0.4, prevalence=0.1),
    "untyped": Scenario(200, untyped=True),
    "no-kinship": Scenario(50, kinship=False),
}


@dataclass(frozen=True)
class _Stored:
    """Stands in for a cohort whose standardised `columns` are in memory, each variant's at its `place`."""

    columns: Array
    place: Indices

    @property
    def n_samples(self) -> int:
        return len(self.columns)

    def standardized(self, piece: Piece, adjustment: Adjustment) -> Array:
        return self.columns.T[self.place[piece.variants]].T


class _Rotated(Kinship):
    """The kinship, for rows that have been rotated already."""

    def rotated(self, A: Array) -> Array:
        return A

    def restored(self, rotated: Array) -> Array:
        return rotated


@dataclass(frozen=True)
class Regions:
    """`Loci.regions` for many traits on one `genome`."""

    genome: Modelled
    _whitened: dict[float, tuple[KinshipWhitening, Any]] = field(default_factory=dict)

    def _stored(self, columns: Array) -> Any:
        prepared = self.genome.prepared
        return _Stored(columns, pd.Index(prepared.variants).get_indexer(prepared.genome.variants.index))

    @cached_property
    def plain(self) -> Any:
        prepared = self.genome.prepared
        piece = prepared.genome.piece(prepared.variants)
        return self._stored(prepared.cohort.standardized(piece, prepared.adjustment))

    @cached_property
    def _rotated(self) -> Any:
        return self._stored(self.genome.kinship.rotated(self.plain.columns))

    @cached_property
    def _groups(self) -> Indices:
        own = [model.ld.groups for model in self.genome.models(self.genome.prepared) if model]
        firsts = np.cumsum([0, *(groups.max() + 1 for groups in own)])
        return np.concatenate([groups + first for groups, first in zip(own, firsts, strict=False)])

    @cached_property
    def _peaks(self) -> Array:
        models = filter(None, self.genome.models(self.genome.prepared))
        return np.sum([null_peaks(model.ld.correlation, len(model.genotypes)) for model in models], axis=0)

    def _at(self, share: float) -> tuple[KinshipWhitening, Any]:
        if share not in self._whitened:
            whitening = self.genome.kinship.whitening(share)
            columns = self.genome.prepared.adjustment.standardize(whitening.whiten(self.plain.columns))[0]
            self._whitened[share] = whitening, self._stored(columns)
        return self._whitened[share]

    def find(self, y: Array, trait_type: str, kinship: bool, untyped: Indices) -> list[Indices]:
        """The regions' variants, as if the `untyped` ones were not in the files."""
        prepared, cohort = self.genome.prepared, self.plain
        variants, typed = prepared.variants, ~np.isin(prepared.variants, untyped)
        outcome = model_outcome(replace(prepared.phenotypes, y=y, trait_type=trait_type), None, may_rank=True)
        if kinship:
            K = self.genome.kinship
            target = K.rotated(outcome.target[:, None])[:, 0]
            genotypes = Genotypes(
                prepared.genome, self._rotated, outcome.adjustment, variants[typed], Workers()
            )
            share, signals = remaining_share(_Rotated(K.values, K.vectors), target, genotypes)
            whitening, cohort = self._at(share)
            prepared, outcome = replace(prepared, signals=signals), outcome.whitened(whitening)
        z = np.full(len(prepared.genome.variants), np.nan)
        z[variants[typed]] = ordinary_z(cohort.columns, outcome.target, outcome.adjustment.dof)[typed]
        leads = variants[lead_columns(self._groups, np.nan_to_num(np.abs(z[variants])))]
        prepared = replace(prepared, outcome=outcome, cohort=cohort)
        found = select_regions(
            region_candidates(prepared, z, leads, Settings.block_size, Workers()), self._peaks, DELTA
        )
        return found[np.flatnonzero(found.procedure().envelope.select(0))].variants


@lru_cache(maxsize=1)
def _halves(bed: Path) -> tuple[Regions, Regions]:
    """The chromosomes that are analysed, and the others."""
    genome = modelled(bed).prepared.genome
    names = tuple(genome.chromosomes(np.ones(len(genome.variants), dtype=bool)))
    return Regions(modelled(bed, 0, names[::2])), Regions(modelled(bed, 0, names[1::2]))


def _effects(half: Regions, count: int, share: float, rng: np.random.Generator) -> tuple[Indices, Array]:
    """Causal variants of equal effects, and their sum with the variance `share`."""
    variants = half.genome.prepared.variants
    places = rng.choice(len(variants), min(count, len(variants)), replace=False)
    total = half.plain.columns[:, places] @ rng.choice([-1.0, 1.0], len(places))
    return variants[places], total * share**0.5 / (total.std() or 1)


def run_scenario(bed: Path, scenario: Scenario, rng: np.random.Generator) -> dict[str, float]:
    """Simulate one trait, find its regions, and measure how far each lies from the nearest causal variant."""
    typed, hidden = _halves(bed)
    causal, y = _effects(typed, scenario.n_causal, scenario.heritability, rng)
    y = y + _effects(hidden, 60, scenario.background, rng)[1]
    y += (1 - scenario.heritability - scenario.background) ** 0.5 * rng.standard_normal(len(y))
    trait_type = QUANTITATIVE
    if scenario.prevalence is not None:
        y, trait_type = (y > np.quantile(y, 1 - scenario.prevalence)).astype(np.float64), CASE_CONTROL
    regions = typed.find(y, trait_type, scenario.kinship, causal if scenario.untyped else causal[:0])
    table = typed.genome.prepared.genome.variants
    position, chromosome = table.position.to_numpy(), table.chromosome.to_numpy()
    gaps = np.empty((len(regions), len(causal)))
    for gap, rows in zip(gaps, regions, strict=True):
        beyond = np.maximum(position[rows].min() - position[causal], position[causal] - position[rows].max())
        gap[:] = np.where(chromosome[causal] == chromosome[rows[0]], np.maximum(beyond, 0), np.inf)
    nearest = gaps.min(axis=1, initial=np.inf)
    false = nearest > 0 if scenario.untyped else np.array([not np.isin(causal, r).any() for r in regions])
    return {
        "regions": len(regions),
        "false": false.sum(),
        "any_false": float(false.any()),
        "beyond_2_mb": np.sum(nearest > 2e6),
        "power": np.mean((gaps == 0).any(axis=0)) if len(causal) else np.nan,
        "median_mb": np.median([np.ptp(position[rows]) for rows in regions]) / 1e6 if regions else np.nan,
    }


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """By scenario: the totals of regions, the share of replicates with a false one, and the power."""
    by = rows.groupby("scenario", sort=False)
    table = by[["regions", "false", "beyond_2_mb"]].sum().join(by[["any_false", "power"]].mean())
    table.insert(0, "replicates", by.size())
    return table.assign(any_false_se=by.any_false.sem(), median_mb=by.median_mb.median()).reset_index()


def main(argv: Sequence[str] | None = None) -> None:
    run, rows = replicated("genomics_regions", __doc__, SCENARIOS, run_scenario, argv)
    run.save("genomics_regions", table := summarise(rows))
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
