"""Error, power and cautions of loci from summary statistics, over panels and strengths of signal, on real LD.

The study has 20,000 people with the LD of the height panel or of the mice. Its z-scores come from regressions on a
simulated trait. Each panel holds other people, is modelled once, and serves all replicates. Cautions are counted
from the z-scores alone, and with the allele frequencies too. A selected group is true only if it holds a causal
variant.
"""

import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import open_bed

from kofdp._base.arrays import Array
from kofdp._base.seeds import seed_sequence
from kofdp.filter import KnockoffFilter
from kofdp.filter.candidates import Aim
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.genotypes.samples import identifiers
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.settings import Settings
from kofdp.genomics.summary.analysis import Known, analyse, inflation_caution
from kofdp.genomics.summary.harmonise import drift_caution
from kofdp.genomics.summary.panel import PanelBlock, cut_windows
from kofdp.genomics.summary.scores import tasks_of
from kofdp.genomics.summary.statistics import STATISTICS
from pipelines.genomics.simulate import with_noise
from pipelines.harness import Run, grid, parser, run_imported
from pipelines.sumstats.populations import mosaics, standardized, write_set, z_scores
from pipelines.validity.envelopes import misses

ALPHA, DELTA = 0.1, 0.05
#: The real genotypes, and how many variants in a row a new person copies from one of them.
SOURCES = {"human": ("height/1000G_eur_chr22.bed", 150.0), "mice": ("mice/mice.bed", np.inf)}
#: The causal variants, whose effects are Gaussian, and the heritability.
SIGNALS = {
    "none": (0, 0.0),
    "weak": (40, 0.05),
    "strong": (40, 0.7),
    "few": (8, 0.5),
    "polygenic": (200, 0.1),
}
#: Whether each variant lacks up to 30% of the people, and whether the table then says so.
SIZES = ("equal", "stated", "hidden")
#: The founders of the study, those of the panel, and its size. A population of few founders has other LD.
PANELS = {
    "300": ("all", "all", 300),
    "1,000": ("all", "all", 1000),
    "5,000": ("all", "all", 5000),
    "in-sample": ("all", "all", None),
    "half of the population": ("all", "half", 500),
    "a subpopulation": ("all", "quarter", 500),
    "another population": ("all", "few", 500),
    "a wider population": ("few", "all", 500),
}
_FEW_FOUNDERS = 15
_PARTS = {"half": 2, "quarter": 4}


@dataclass(frozen=True)
class Source:
    """The first `n_variants` of a real set, and the size of the study that is made from them."""

    bed: Path
    segment: float
    n_variants: int
    n_samples: int

    def people(self, founders: str, n: int, purpose: str) -> Array:
        calls, rng = (
            open_bed(self.bed).read(dtype="int8"),
            np.random.default_rng(zlib.crc32(purpose.encode())),
        )
        if founders == "few":
            calls = calls[rng.choice(len(calls), _FEW_FOUNDERS, replace=False)]
        elif founders in _PARTS:  # one end of the first principal component
            Z = standardized(calls[:, ::10])
            first = np.linalg.eigh(Z @ Z.T)[1][:, -1]
            calls = calls[np.argsort(first * np.sign(np.sum(first**3)))[-len(calls) // _PARTS[founders] :]]
        chromosomes = Genome(self.bed).variants.chromosome.to_numpy()
        return mosaics(calls[:, : self.n_variants], chromosomes, n, self.segment, rng)


def _common(calls: Array) -> Array:
    return (np.abs(calls.mean(axis=0) / 2 - 0.5) <= 0.5 - Settings.min_maf) & (np.ptp(calls, axis=0) > 0)


@lru_cache(maxsize=1)
def study_of(source: Source, founders: str) -> tuple[Array, Array]:
    calls = source.people(founders, source.n_samples, "study")
    return calls, standardized(calls)


@lru_cache(maxsize=4)
def panel_of(source: Source, panel: str) -> tuple[Array, dict[tuple[int, int], PanelBlock], bool]:
    """A mask of the variants that are common in both the study and the panel, and the panel's blocks of those.

    Last comes whether their frequencies raise the caution.
    """
    ours, theirs, size = PANELS[panel]
    study = study_of(source, ours)[0]
    calls = study if size is None else source.people(theirs, size, panel)
    kept = _common(calls) & _common(study)
    frequencies = {"frequency": study.mean(axis=0) / 2, "panel": calls.mean(axis=0) / 2, "n": len(study)}
    drifted = bool(drift_caution(pd.DataFrame(frequencies)[kept], len(calls)))
    with tempfile.TemporaryDirectory() as folder:
        variants = Genome(source.bed).variants[: source.n_variants]
        genome = Genome(write_set(Path(folder, "panel.bed"), calls, variants))
        cohort = genome.cohort(identifiers(genome.sets[0]))
        windows = cut_windows(genome, cohort, np.where(kept, frequencies["panel"], np.nan), None, Workers())[
            0
        ]
        return (
            kept,
            {window.key: PanelBlock.read(window, cohort, Settings.resolution) for window in windows},
            drifted,
        )


def simulate_z(
    rng: np.random.Generator, Z: Array, kept: Array, signals: str, inflation: float = 1.0
) -> tuple[Array, Array]:
    """A new trait's z-scores, with noise of the variance `inflation`; and its causal variants, of those `kept`."""
    n_causal, heritability = SIGNALS[signals]
    causal = rng.choice(np.flatnonzero(kept), n_causal, replace=False)
    z = z_scores(Z, with_noise(Z[:, causal] @ rng.standard_normal(n_causal), heritability, rng))
    if inflation > 1:
        z += np.sqrt(inflation - 1) * z_scores(Z, rng.standard_normal(len(Z)))
    return z, causal


def with_gaps(rng: np.random.Generator, z: Array, inflation: float) -> tuple[Array, Array]:
    """The z-scores if each variant had its own random part of the people, and the shares that those are."""
    share = 1 - 0.3 * rng.random(len(z)) ** 3
    return np.sqrt(share) * z + np.sqrt((1 - share) * inflation) * rng.standard_normal(len(z)), share


def replicate(
    rng: np.random.Generator,
    data: str,
    ld: str,
    panel: str,
    signals: str,
    size: Sequence[int],
    inflation: float = 1.0,
    sizes: str = "equal",
    statistic: str = "lasso",
) -> dict[str, Any]:
    source = Source(Path(data, SOURCES[ld][0]), SOURCES[ld][1], *size)
    Z, (kept, models, drifted) = study_of(source, PANELS[panel][0])[1], panel_of(source, panel)
    z, causal = simulate_z(rng, Z, kept, signals, inflation)
    z, share = (z, np.ones(len(z))) if sizes == "equal" else with_gaps(rng, z, inflation)
    stated = np.full(len(z), np.nan) if sizes == "hidden" else len(Z) * share
    tasks = tasks_of([model.window for model in models.values()], z, stated)
    known, aim = Known(next(iter(models.values())).n_samples), Aim(None, ALPHA, DELTA)
    found = analyse(
        tasks, lambda w: models[w.key], known, aim, seed_sequence(rng), Workers(), STATISTICS[statistic]
    )
    true = np.concatenate(
        [np.bincount(b.groups.groups, np.isin(b.groups.variants, causal)) > 0 for b in found.blocks]
    )
    copies, verdict = found.candidates.n_copies, found.verdict
    knockoffs = KnockoffFilter.of(found.W, None, DELTA, "calibrated", copies=[copies], beside=())
    selected = knockoffs.select(ALPHA, None)
    return {
        "z_squared": np.mean(z[kept] ** 2),
        "copies": copies,
        "fdp": np.sum(selected & ~true) / max(selected.sum(), 1),
        "power": np.sum(selected & true) / max(true.sum(), 1),
        "missed": misses(knockoffs.envelope, ~true),
        "false_region": not all(np.isin(region, causal).any() for region in found.regions),
        "cautioned": bool(found.caution),
        "with_frequencies": drifted
        or bool(verdict.caution or inflation_caution(found.inflation, replace(known, has_frequencies=True))),
        "estimate": found.inflation.estimate,
        "error": found.inflation.error,
        "scatter": found.inflation.scatter,
        "mismatch": verdict.mismatch,
        "misfit": verdict.misfit,
        "cancelling": verdict.cancelling,
    }


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("data", type=Path, help="the folder that holds height/ and mice/")
    arguments.add_argument("--replicates", type=int, default=30)
    arguments.add_argument(
        "--inflation", type=float, nargs="+", default=[1.0], help="of the noise's variance"
    )
    arguments.add_argument(
        "--sizes", nargs="+", choices=SIZES, default=SIZES[:1], help="of the variants' samples"
    )
    arguments.add_argument("--statistic", choices=list(STATISTICS), default="lasso")
    for name, choices in (("ld", SOURCES), ("panels", PANELS), ("signals", SIGNALS)):
        arguments.add_argument(f"--{name}", nargs="+", choices=list(choices), default=list(choices))
    args = arguments.parse_args(argv)
    run = Run.of(args)
    if run.quick:
        args.ld, args.panels, args.signals, args.replicates = (
            args.ld[:1],
            args.panels[:1],
            args.signals[-1:],
            2,
        )
    size = [300, 2000] if run.quick else [3000, 20_000]
    cells = grid(
        data=[str(args.data)],
        ld=args.ld,
        panel=args.panels,
        signals=args.signals,
        size=[size],
        inflation=args.inflation,
        sizes=args.sizes,
        statistic=[args.statistic],
    )
    rows = run.replicates(replicate, cells, args.replicates).drop(
        columns=["data", "size", "statistic", "replicate"]
    )
    by_cell = rows.groupby(["ld", "panel", "signals", "inflation", "sizes"], sort=False)
    table = (
        by_cell.mean()
        .assign(fdp_error=by_cell.fdp.sem(), estimate_spread=by_cell.estimate.std())
        .reset_index()
    )
    print(table.to_string(index=False, float_format="%.3f"))
    run.save("sumstats_grid", table)


if __name__ == "__main__":
    run_imported("pipelines.sumstats.grid")
