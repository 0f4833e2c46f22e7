"""Power from summary statistics beside power from the genotypes, on the same simulated unrelated people.

The panel is the study itself. Both run through the public functions, at their defaults.
"""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bed_reader import open_bed

from kofdp.genomics import select_loci, select_loci_from_summary
from kofdp.genomics.genotypes.genome import Genome
from pipelines.genomics.simulate import simulate
from pipelines.harness import Run, grid, parser
from pipelines.sumstats.populations import as_table, standardized, z_scores
from pipelines.validity.envelopes import misses


def replicate(
    rng: np.random.Generator, samples: int, variants: int, causal: int, heritability: float
) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # repairs are expected
        study = simulate(
            Path(folder, "study.bed"), samples, variants, causal, rng, heritability=heritability, missing=0
        )
        z = z_scores(standardized(open_bed(study.bed).read()), study.y.to_numpy())
        results = {
            "gwas": select_loci(study.bed, study.y, random_state=rng),
            "sumstats": select_loci_from_summary(
                as_table(Genome(study.bed).variants, z, samples), study.bed, random_state=rng
            ),
        }
    rows = []
    for command, loci in results.items():
        true = np.isin(np.arange(len(loci.W)), loci.groups[study.causal])
        found = true[loci.selected]
        scores = {
            "power": np.isin(loci.groups[study.causal], loci.selected).mean(),
            "fdp": np.sum(~found) / max(len(found), 1),
        }
        rows.append(
            {
                "command": command,
                **scores,
                "missed": misses(loci.envelope, ~true),
                "knockoffs": loci.procedure == "knockoffs",
            }
        )
    return rows


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--replicates", type=int, default=16)
    args = arguments.parse_args(argv)
    run = Run.of(args)
    cells = (
        grid(samples=[400], variants=[100], causal=[3], heritability=[0.3])
        if run.quick
        else grid(samples=[2000], variants=[1000], causal=[10, 20, 40], heritability=[0.3])
        + grid(samples=[2000], variants=[1000], causal=[40], heritability=[0.7])
    )
    rows = run.replicates(replicate, cells, 1 if run.quick else args.replicates)
    by_cell = rows.groupby(["heritability", "causal", "command"])
    table = (
        by_cell[["power", "fdp", "missed", "knockoffs"]]
        .mean()
        .assign(power_error=by_cell.power.sem())
        .reset_index()
    )
    print(table.to_string(index=False, float_format="%.3f"))
    run.save("sumstats_power", table)


if __name__ == "__main__":
    main()
