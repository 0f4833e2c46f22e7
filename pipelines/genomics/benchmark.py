"""Time and memory of the genome-wide run as variants and samples grow, and what that implies for a biobank.

The genotypes are simulated with LD into a temporary folder (250 MB at the largest size). Writing them is not
timed.
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from kofdp.genomics import select_loci
from kofdp.genomics.individual import joint
from kofdp.genomics.individual.prepare import BLOCK_BYTES
from kofdp.genomics.settings import Settings
from pipelines.benchmarks.measure import measure, write_results
from pipelines.genomics.simulate import Simulated, simulate
from pipelines.genomics.study import score
from pipelines.harness import Run, parser

BIOBANK = (500_000, 600_000)
_SAMPLES_FOR_EACH_CAUSAL = 100


def genome_wide(study: Simulated, jobs: int) -> Callable[[], dict[str, float]]:
    """The job for `measure`. It also times the joint lasso, the one part that workers do not share."""

    def call() -> dict[str, float]:
        lasso_seconds, fit = [], joint.Contest.run

        def timed_fit(*args: Any) -> Any:
            start = time.perf_counter()
            fitted = fit(*args)
            lasso_seconds.append(time.perf_counter() - start)
            return fitted

        with mock.patch.object(joint.Contest, "run", timed_fit):
            loci = select_loci(study.bed, study.y, random_state=0, n_jobs=jobs, procedure="knockoffs")
        scored = score(loci.W, np.isin(np.arange(len(loci.W)), loci.groups[study.causal]), loci.n_copies)
        found = {name: float(scored[name]) for name in ("selected", "fdp", "power", "fdp_bound")}
        return {"lasso_seconds": sum(lasso_seconds), "groups": len(loci.W), **found}

    return call


def time_size(n: int, p: int, n_causal: int, run: Run) -> dict[str, float]:
    """Simulate `n` samples by `p` variants, and run once in a fresh process."""
    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng([run.seed, n, p])
        study = simulate(Path(folder, "genotypes.bed"), n, p, n_causal, rng, heritability=0.5)
        took = measure(genome_wide, study, run.jobs, repeats=0)
    return {"samples": n, "variants": p, "seconds": took.seconds, "peak_gb": took.peak_mb / 1e3, **took.value}


def extrapolate(table: pd.DataFrame, n: int, p: int) -> dict[str, float]:
    """The cost of `n` by `p` on this machine, from three rows: a base, more variants, and more samples.

    The blocks take a fixed start, and for each variant a time that is a straight line in the samples. The
    lasso's width is capped by the screen, so it is taken in proportion to the samples, at its slowest rate.
    """
    base, wide, tall = table.assign(blocks=table.seconds - table.lasso_seconds).itertuples()
    for_variant = (wide.blocks - base.blocks) / (wide.variants - base.variants)
    for_genotype = (tall.blocks - base.blocks) / (tall.samples - base.samples) / base.variants
    blocks = base.blocks - for_variant * base.variants + p * (for_variant + for_genotype * (n - base.samples))
    measurable = for_variant > 0 and for_genotype > 0  # in tiny runs, the start-up's noise hides the growth
    return {
        **({"blocks_hours": blocks / 3600} if measurable else {}),
        "lasso_hours": n * (table.lasso_seconds / table.samples).max() / 3600,
        "lasso_gb": joint.fit_bytes(n, Settings.screen, "lasso-coef") / 1e9,
        "worker_gb": BLOCK_BYTES * n * Settings.block_size / 1e9,
        "bed_gb": n * p / 4 / 1e9,
    }


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--samples", type=int, default=10_000, help="of the base run (default: 10000)")
    arguments.add_argument("--variants", type=int, default=10_000, help="of the base run (default: 10000)")
    arguments.add_argument(
        "--taller", type=int, default=10, help="times the samples, in the last run (default: 10)"
    )
    args = arguments.parse_args(argv)
    run = Run.of(args)
    n, p = (300, 60) if run.quick else (args.samples, args.variants)
    n_causal = min(p, max(n // _SAMPLES_FOR_EACH_CAUSAL, 10))
    if not run.quick:
        time_size(2000, 3000, 20, run)  # fills numba's cache
    table = pd.DataFrame(
        [time_size(*size, n_causal, run) for size in ((n, p), (n, 10 * p), (args.taller * n, p))]
    )
    ratios = {
        "ten_times_the_variants": table.seconds[1] / table.seconds[0],
        "more_samples": table.seconds[2] / table.seconds[0],
    }
    biobank = extrapolate(table, *BIOBANK)
    print(table.to_string(index=False, float_format="%.3g"))
    print("Ratios of time:", _listed(ratios))
    print(
        "Extrapolated to {:,} samples by {:,} variants, on this machine:".format(*BIOBANK), _listed(biobank)
    )
    results = {"jobs": run.jobs, "runs": table.to_dict("records"), "ratios": ratios, "biobank": biobank}
    write_results(run.out, "genomics_benchmark", results)


def _listed(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.3g}" for name, value in figures.items())


if __name__ == "__main__":
    main()
