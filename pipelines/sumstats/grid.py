"""Error, power and refusals of loci from summary statistics, over panels and strengths of signal, on real LD.

The study has 20,000 people with the LD of the height panel or of the mice. Its z-scores come from regressions on a
simulated trait. Each panel holds other people, is modelled once, and serves all replicates. Refusals are counted from
the z-scores alone, and with the allele frequencies too; a run that the z-scores refuse selects nothing. A locus is true
only if it holds a causal variant, and the power is the share of the causal variants that lie in a selected locus.
"""

import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import open_bed

from kofdp._base.arrays import Array, Indices
from kofdp._base.seeds import seed_sequence
from kofdp.filter import KnockoffFilter
from kofdp.filter.candidates import Aim
from kofdp.filter.procedure import Procedure
from kofdp.findings import Action, having
from kofdp.genomics.choice import PROCEDURES, read_procedure
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.genotypes.samples import identifiers
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.settings import Settings
from kofdp.genomics.summary.analysis import Known, Wishes, analyse
from kofdp.genomics.summary.checks.trust import check_fit
from kofdp.genomics.summary.harmonise import check_drift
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
    "500": ("all", "all", 500),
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


@lru_cache(maxsize=5)
def panel_of(source: Source, panel: str) -> tuple[Array, dict[tuple[int, int], PanelBlock], bool]:
    """A mask of the variants that are common in both the study and the panel, and the panel's blocks of those.

    Last comes whether their frequencies would refuse the run.
    """
    ours, theirs, size = PANELS[panel]
    study = study_of(source, ours)[0]
    calls = study if size is None else source.people(theirs, size, panel)
    kept = _common(calls) & _common(study)
    frequencies = {"frequency": study.mean(axis=0) / 2, "panel": calls.mean(axis=0) / 2, "n": len(study)}
    drifted = bool(check_drift(pd.DataFrame(frequencies)[kept], len(calls)))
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


def errors(procedure: Procedure, loci: Sequence[Indices], causal: Indices) -> dict[str, float]:
    """The FDP and the power of the selection among the `loci`, and whether their envelope fails anywhere."""
    causes, selected = set(causal.tolist()), procedure.select(ALPHA, None)
    held = np.array([len(causes.intersection(locus.tolist())) for locus in loci], dtype=int)
    return {
        "fdp": np.sum(selected & (held == 0)) / max(selected.sum(), 1),
        "missed": float(misses(procedure.envelope, held == 0)),
        "power": held[selected].sum() / max(len(causes), 1),
    }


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
    procedure: str = "auto",
) -> dict[str, Any]:
    source = Source(Path(data, SOURCES[ld][0]), SOURCES[ld][1], *size)
    Z, (kept, models, drifted) = study_of(source, PANELS[panel][0])[1], panel_of(source, panel)
    z, causal = simulate_z(rng, Z, kept, signals, inflation)
    z, share = (z, np.ones(len(z))) if sizes == "equal" else with_gaps(rng, z, inflation)
    stated = np.full(len(z), np.nan) if sizes == "hidden" else len(Z) * share
    tasks = tasks_of([model.window for model in models.values()], z, stated)
    asked = read_procedure(procedure, statistic=statistic != "lasso")
    wishes = Wishes(Aim(None, ALPHA, DELTA), seed_sequence(rng), asked, STATISTICS[statistic], insist=True)
    found = analyse(tasks, lambda window: models[window.key], Known(np.empty(0)), wishes, Workers())
    verdict, refused = found.verdict, bool(having(found.findings, Action.VOIDED))
    if found.scored is None:
        scores = errors(found.regions.procedure(), found.regions.variants, causal)
    else:
        copies = [found.scored.candidates.n_copies]
        knockoffs = KnockoffFilter.of(found.scored.W, None, DELTA, "calibrated", copies=copies, beside=())
        groups = [b.groups.variants[b.groups.groups == g] for b in found.blocks for g in range(len(b.W))]
        scores = errors(knockoffs, groups, causal)
    return {
        "z_squared": np.mean(z[kept] ** 2),
        "knockoffs": found.scored is not None,
        **{name: 0.0 if refused else score for name, score in scores.items()},
        "refused": refused,
        "with_frequencies": drifted
        or bool(check_fit(verdict, found.inflation, coarse=False, has_frequencies=True)),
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
    arguments.add_argument("--procedure", choices=PROCEDURES, default="auto")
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
        procedure=[args.procedure],
    )
    rows = run.replicates(replicate, cells, args.replicates).drop(
        columns=["data", "size", "statistic", "procedure", "replicate"]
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
