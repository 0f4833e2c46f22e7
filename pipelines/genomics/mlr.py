"""The masked likelihood ratio on real genotypes: its power, and how often its envelope misses.

It is harder on imperfect knockoffs than the lasso, so it gets more traits than the other scenarios of
pipelines.genomics.study. Each has 60 causal variants, a heritability of 0.7 and knockoffs of its own.
"""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.genomics.study import Scenario, run_scenario
from pipelines.harness import Run, parser


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """Each figure's mean and standard error. `certified` is the power at a certified FDP of 0.1."""
    figures = rows[["selected", "fdp", "power", "certified"]].assign(miss=1 - rows.coverage)
    return figures.agg(["mean", "sem", "count"]).T.rename_axis("figure").reset_index()


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("bed", type=Path, help="the genotypes, a PLINK .bed")
    arguments.add_argument("--traits", type=int, default=200, help="how many (default: 200, or 2 if quick)")
    args = arguments.parse_args(argv)
    run, bed = Run.of(args), args.bed.resolve()

    def genomics_mlr(rng: np.random.Generator, **_: Any) -> dict[str, float]:
        return run_scenario(bed, Scenario(args.traits, statistic="mlr"), rng)

    setting = {"genotypes": zlib.crc32(bed.read_bytes())}
    rows = run.replicates(genomics_mlr, [setting], 2 if run.quick else args.traits)
    table = summarise(rows)
    run.save("genomics_mlr_replicates", rows)
    run.save("genomics_mlr", table)
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
