"""Whether strong signals spill over into false loci in large cohorts.

Thirty variants with effects of exponential size explain 0.7 of a trait. The genotypes are simulated once for each size,
with LD, and 0.2% of their calls go missing after the trait is made. "tests" and "knockoffs" run the package's own code.
The two "sums" draw only the products of the trait with the variants and their knockoffs, and fit the lasso at one
penalty, which is many times faster. "sums-fixed" keeps the representatives that ignore the strength of the signals.
"""

import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed, to_bed
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.genomics.individual.screening import with_strong_signals_represented
from kofdp.genomics.ld.model import LDModel
from kofdp.genomics.phenotypes.traits import QUANTITATIVE
from kofdp.numerics.lasso.squares import GramLasso
from pipelines.genomics.regions import RegionFinder, score_regions
from pipelines.genomics.reuse import modelled
from pipelines.genomics.simulate import simulate
from pipelines.genomics.study import score, true_groups
from pipelines.harness import Run, parser

ROUTES = {"tests": 40, "knockoffs": 10, "sums": 60, "sums-fixed": 60}  # with their replicates
_CAUSES, _HERITABILITY, _MISSING = 30, 0.7, 0.002
_PENALTY = 2.0  # in standard errors


@cache
def cohort(folder: Path, n: int, p: int) -> tuple[Array, RegionFinder]:
    """The true calls, and the genome as the analysis sees it."""
    rng, bed = np.random.default_rng([n, p]), folder / f"{n}.bed"
    complete = open_bed(simulate(folder / "complete.bed", n, p, 1, rng, missing=0).bed)
    calls, names = complete.read(dtype="int8"), [f"s{i:07}" for i in range(n)]
    seen = calls.copy()
    seen.flat[rng.integers(n * p, size=int(_MISSING * n * p))] = -127
    to_bed(bed, seen, {"iid": names, "chromosome": complete.chromosome, "bp_position": complete.bp_position})
    return calls, RegionFinder(modelled(bed))


def one_trait(folder: Path, p: int, rng: np.random.Generator, samples: int, route: str) -> dict[str, float]:
    calls, finder = cohort(folder, samples, p)
    genome, prepared = finder.genome, finder.genome.prepared
    causal = rng.choice(prepared.variants, _CAUSES, replace=False)
    effects = rng.exponential(size=_CAUSES) * rng.choice([-1, 1], _CAUSES)
    parts = calls[:, causal] * (effects / calls[:, causal].std(axis=0))
    parts *= _HERITABILITY**0.5 / parts.sum(axis=1).std()
    y = parts.sum(axis=1) + (noise := (1 - _HERITABILITY) ** 0.5) * rng.standard_normal(samples)
    if route == "tests":
        return score_regions(
            finder.find(y, QUANTITATIVE, False, causal[:0]), prepared.genome.variants, causal
        )
    if route == "knockoffs":
        found = genome.statistics(y, QUANTITATIVE, rng, n_copies=1)
        return score(found.W, true_groups(found.grouping.groups, causal), 1)
    W, is_true = [], []
    for model in filter(None, genome.models(prepared)):
        # One fit of all blocks would take the other blocks' causes out of the noise.
        own = y - parts[:, ~np.isin(causal, model.variants)].sum(axis=1)
        ld, traits = model.ld, np.column_stack([y / y.std(), own / noise]).astype(np.float32)
        alone, given = (model.genotypes.T @ (traits - traits.mean(axis=0)) / samples**0.5).T
        if route == "sums":
            ld = with_strong_signals_represented(ld, alone, samples)
        W.append(_from_sums(ld, given, rng))
        is_true.append(true_groups(ld.groups, np.flatnonzero(np.isin(model.variants, causal))))
    return score(np.concatenate(W), np.concatenate(is_true), 1)


def _from_sums(ld: LDModel, z: Array, rng: np.random.Generator) -> Array:
    """`W` for a block, from its variants' products `z` with the trait, in units of the noise."""
    R, k = ld.correlation[np.ix_(ld.chosen, ld.chosen)].astype(np.float64), len(ld.chosen)
    mixing = np.block([[np.eye(k), np.eye(k) - ld.knockoffs.shift], [np.zeros((k, k)), ld.knockoffs.factor]])
    gram = mixing.T @ linalg.block_diag(R, np.eye(k)) @ mixing
    products, norms = mixing.T @ np.append(z[ld.chosen], rng.standard_normal(k)), np.sqrt(np.diag(gram))
    sizes = np.abs(GramLasso(gram / np.outer(norms, norms), products / norms).solve(_PENALTY, 1e-3))
    return np.bincount(ld.owner, sizes[:k] - sizes[k:])


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--samples", type=int, nargs="+", default=[40_000, 100_000])
    arguments.add_argument("--routes", nargs="+", choices=list(ROUTES), default=list(ROUTES))
    arguments.add_argument("--replicates", type=int, help="for each route (default: its own)")
    args = arguments.parse_args(argv)
    run = Run.of(args)
    sizes, p = ([600], 120) if run.quick else (args.samples, 1500)
    with tempfile.TemporaryDirectory() as folder:
        rows = pd.DataFrame(
            {"samples": n, "route": route}
            | one_trait(Path(folder), p, np.random.default_rng([run.seed, n, k]), n, route)
            for n in sizes
            for route in args.routes
            for k in range(1 if run.quick else args.replicates or ROUTES[route])
        )
    by = rows.groupby(["samples", "route"], sort=False)
    table = (
        by[["selected", "fdp", "power", "coverage"]].mean().assign(fdp_se=by.fdp.sem(), replicates=by.size())
    )
    run.save("genomics_biobank", table.reset_index())
    print(table.to_string(float_format="%.3f"))


if __name__ == "__main__":
    main()
