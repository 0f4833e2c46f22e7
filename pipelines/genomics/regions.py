"""Error and power of the tested regions, on real genotypes with simulated traits.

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
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Genotypes, Piece
from kofdp.genomics.individual.outcome import model_outcome
from kofdp.genomics.individual.regions import find_regions
from kofdp.genomics.individual.relatedness.heritability import remaining_share
from kofdp.genomics.individual.relatedness.kinship import Kinship, KinshipWhitening
from kofdp.genomics.individual.screening import ordinary_z
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.phenotypes.traits import CASE_CONTROL, QUANTITATIVE
from kofdp.genomics.regions import Regions, null_peaks
from kofdp.genomics.settings import Settings
from pipelines.genomics.reuse import ALPHA, DELTA, Modelled, modelled
from pipelines.genomics.study import replicated
from pipelines.validity.envelopes import misses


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
class RegionFinder:
    """The tested regions of many traits on one `genome`. It keeps what follows from each share of kinship."""

    genome: Modelled
    _whitened: dict[float, tuple[KinshipWhitening, Any, Array]] = field(default_factory=dict)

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
    def _plain_peaks(self) -> Array:
        return self._peaks(self.plain)

    def _peaks(self, cohort: Any) -> Array:
        adjustment = self.genome.prepared.adjustment
        blocks = (cohort.standardized(block.piece, adjustment) for block in self.genome.prepared.blocks)
        return np.sum([null_peaks(sample_correlation(Z), adjustment.dof) for Z in blocks], axis=0)

    def _at(self, share: float) -> tuple[KinshipWhitening, Any, Array]:
        if share not in self._whitened:
            whitening = self.genome.kinship.whitening(share)
            columns = self.genome.prepared.adjustment.standardize(whitening.whiten(self.plain.columns))[0]
            self._whitened[share] = whitening, (cohort := self._stored(columns)), self._peaks(cohort)
        return self._whitened[share]

    def find(self, y: Array, trait_type: str, kinship: bool, untyped: Indices) -> Regions:
        """As if the `untyped` variants were not in the files."""
        prepared, cohort, peaks = self.genome.prepared, self.plain, self._plain_peaks
        variants, typed = prepared.variants, ~np.isin(prepared.variants, untyped)
        outcome = model_outcome(replace(prepared.phenotypes, y=y, trait_type=trait_type), None, may_rank=True)
        if kinship:
            K = self.genome.kinship
            target = K.rotated(outcome.target[:, None])[:, 0]
            genotypes = Genotypes(
                prepared.genome, self._rotated, outcome.adjustment, variants[typed], Workers()
            )
            share, signals = remaining_share(_Rotated(K.values, K.vectors), target, genotypes)
            whitening, cohort, peaks = self._at(share)
            prepared, outcome = replace(prepared, signals=signals), outcome.whitened(whitening)
        z = np.full(len(prepared.genome.variants), np.nan)
        z[variants[typed]] = ordinary_z(cohort.columns, outcome.target, outcome.adjustment.dof)[typed]
        prepared = replace(prepared, outcome=outcome, cohort=cohort)
        return find_regions(prepared, z, peaks, DELTA, Settings.block_size, Workers(), weak_too=True)


@lru_cache(maxsize=1)
def _halves(bed: Path) -> tuple[RegionFinder, RegionFinder]:
    """The chromosomes that are analysed, and the others."""
    genome = modelled(bed).prepared.genome
    names = tuple(genome.chromosomes(np.ones(len(genome.variants), dtype=bool)))
    return RegionFinder(modelled(bed, 0, names[::2])), RegionFinder(modelled(bed, 0, names[1::2]))


def _effects(half: RegionFinder, count: int, share: float, rng: np.random.Generator) -> tuple[Indices, Array]:
    """Causal variants of equal effects, and their sum with the variance `share`."""
    variants = half.genome.prepared.variants
    places = rng.choice(len(variants), min(count, len(variants)), replace=False)
    total = half.plain.columns[:, places] @ rng.choice([-1.0, 1.0], len(places))
    return variants[places], total * share**0.5 / (total.std() or 1)


def run_scenario(bed: Path, scenario: Scenario, rng: np.random.Generator) -> dict[str, float]:
    """Simulate one trait, find its regions, and compare them with the truth."""
    typed, hidden = _halves(bed)
    causal, y = _effects(typed, scenario.n_causal, scenario.heritability, rng)
    y = y + _effects(hidden, 60, scenario.background, rng)[1]
    y += (1 - scenario.heritability - scenario.background) ** 0.5 * rng.standard_normal(len(y))
    trait_type = QUANTITATIVE
    if scenario.prevalence is not None:
        y, trait_type = (y > np.quantile(y, 1 - scenario.prevalence)).astype(np.float64), CASE_CONTROL
    regions = typed.find(y, trait_type, scenario.kinship, causal if scenario.untyped else causal[:0])
    return score_regions(regions, typed.genome.prepared.genome.variants, causal, by_span=scenario.untyped)


def score_regions(
    regions: Regions, variants: pd.DataFrame, causal: Indices, *, by_span: bool = False
) -> dict[str, float]:
    """A region is true if it holds a `causal` variant or, `by_span`, if one lies within its ends."""
    position, chromosome = variants.position.to_numpy(), variants.chromosome.to_numpy()
    holds = np.zeros((len(regions.found), len(causal)), dtype=bool)
    for own, rows in zip(holds, regions.variants, strict=True):
        spanned = (position[rows[0]] <= position[causal]) & (position[causal] <= position[rows[-1]])
        own[:] = spanned & (chromosome[causal] == chromosome[rows[0]]) if by_span else np.isin(causal, rows)
    tests, false = regions.procedure(), holds.sum(axis=1) == 0
    selected, certain = tests.select(ALPHA, None), tests.envelope.select(0)
    widths = np.array([np.ptp(position[rows]) for rows in regions.variants])[selected]
    return {
        "selected": selected.sum(),
        "fdp": np.sum(selected & false) / max(selected.sum(), 1),
        "coverage": float(not (len(false) and misses(tests.envelope, false))),
        "power": holds[selected].any(axis=0).mean() if len(causal) else np.nan,
        "certain": holds[certain].any(axis=0).mean() if len(causal) else np.nan,
        "median_mb": np.median(widths) / 1e6 if len(widths) else np.nan,
    }


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """Means by scenario. `power` is the share of the causes in a selected region, and `certain` in a certain one."""
    by = rows.groupby("scenario", sort=False)
    table = by[["selected", "fdp", "coverage", "power", "certain"]].mean()
    table.insert(0, "replicates", by.size())
    errors = by[["fdp", "coverage"]].sem().add_suffix("_se")
    return table.join(errors).assign(median_mb=by.median_mb.median()).reset_index()


def main(argv: Sequence[str] | None = None) -> None:
    run, rows = replicated("genomics_regions", __doc__, SCENARIOS, run_scenario, argv)
    run.save("genomics_regions", table := summarise(rows))
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
