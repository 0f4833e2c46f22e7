"""Whether strong signals spill over into false loci in large cohorts.

Thirty variants with effects of exponential size explain 0.7 of a trait. Each study has its own genotypes, with LD, and
0.2% of their calls go missing after the trait is made. It is analysed by `select_loci` itself, under each procedure.
Spillover is local and the time grows with the variants, so by default there are few of those, all near some cause.
"""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bed_reader import open_bed, to_bed

from kofdp._base.arrays import Array, Indices
from kofdp.findings import KofdpWarning
from kofdp.genomics import select_loci
from kofdp.genomics.choice import PROCEDURES
from pipelines.genomics.simulate import simulate, with_noise
from pipelines.harness import Run, grid, parser
from pipelines.validity.envelopes import misses

_CAUSES, _HERITABILITY, _MISSING = 30, 0.7, 0.002


def write_study(bed: Path, n: int, p: int, rng: np.random.Generator) -> tuple[Array, Indices]:
    """Write the genotypes as the analysis sees them. Returns the trait and its causal variants."""
    with open_bed(simulate(bed.with_name("complete.bed"), n, p, 1, rng, missing=0).bed) as complete:
        calls, places = complete.read(dtype="int8"), {"chromosome": complete.chromosome}
        places["bp_position"] = complete.bp_position
    causal = rng.choice(p, _CAUSES, replace=False)
    effects = rng.exponential(size=_CAUSES) * rng.choice([-1, 1], _CAUSES)
    y = with_noise(calls[:, causal] @ (effects / calls[:, causal].std(axis=0)), _HERITABILITY, rng)
    calls.flat[rng.integers(n * p, size=int(_MISSING * n * p))] = -127
    to_bed(bed, calls, {"iid": [f"s{i:07}" for i in range(n)], **places}, num_threads=1)
    return y, causal


def replicate(
    rng: np.random.Generator, samples: int, variants: int, procedures: Sequence[str]
) -> list[dict[str, Any]]:
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", KofdpWarning)
        y, causal = write_study(bed := Path(folder, "set.bed"), samples, variants, rng)
        for procedure in procedures:
            loci = select_loci(bed, y, random_state=rng, procedure=procedure)
            false = ~np.isin(np.arange(len(loci.W)), loci.groups[causal])
            rows.append(
                {
                    "procedure": procedure,
                    "by_knockoffs": loci.procedure == "knockoffs",
                    "selected": len(loci.selected),
                    "fdp": false[loci.selected].sum() / max(len(loci.selected), 1),
                    "power": np.isin(loci.groups[causal], loci.selected).mean(),
                    "coverage": float(not misses(loci.envelope, false)),
                }
            )
    return rows


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--samples", type=int, nargs="+", default=[40_000, 100_000])
    arguments.add_argument("--variants", type=int, default=300)
    arguments.add_argument("--procedures", nargs="+", choices=PROCEDURES, default=["auto", "knockoffs"])
    arguments.add_argument("--replicates", type=int, default=40)
    args = arguments.parse_args(argv)
    run = Run.of(args)
    sizes, p, count = ([600], 120, 1) if run.quick else (args.samples, args.variants, args.replicates)
    rows = run.replicates(replicate, grid(samples=sizes, variants=[p], procedures=[args.procedures]), count)
    by = rows.groupby(["samples", "procedure"], sort=False)
    table = by[list(rows.loc[:, "by_knockoffs":])].mean().assign(fdp_se=by.fdp.sem(), replicates=by.size())
    run.save("genomics_biobank", table.reset_index())
    print(table.to_string(float_format="%.3f"))


if __name__ == "__main__":
    main()
