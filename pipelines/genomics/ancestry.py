"""What the defaults do about populations and relatives, for traits that follow them and have no causal variant.

Each replicate has its own genotypes, at unlinked variants on ten chromosomes or on one. The tests select, as they do
under the defaults where nothing is causal. Seconds are of one processor, and memory is the peak of NumPy's arrays.
"""

import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from kofdp.findings import KofdpWarning
from kofdp.genomics import select_loci
from pipelines.genomics.cohorts import populations, write_set
from pipelines.harness import Run, parser


@dataclass(frozen=True)
class Scenario:
    """Populations lie `gap` standard deviations of the noise apart. Siblings, in families of this `size`, share 0.4."""

    replicates: int
    samples: int = 2000
    variants: int = 1500
    populations: int = 2
    fst: float = 0.01
    size: int = 1
    gap: float = 0.5
    chromosomes: int = 10


SCENARIOS = {
    "two": Scenario(40),
    "faint": Scenario(40, fst=0.002, gap=1),
    "five": Scenario(40, populations=5, fst=0.05),
    "one": Scenario(40, populations=1),
    "siblings": Scenario(40, samples=1000, size=4),
    "25,000": Scenario(3, samples=25_000, variants=2000, size=2),
    "100,000": Scenario(1, samples=100_000, variants=2000, size=2),
    "short": Scenario(100, variants=200, fst=0.02, gap=1, chromosomes=1),
    "tiny": Scenario(100, variants=20, fst=0.02, gap=1, chromosomes=1),
    "fainter": Scenario(40, fst=0.001, gap=2),
}


def run_scenario(scenario: Scenario, rng: np.random.Generator, traced: bool) -> dict[str, object]:
    sizes = [scenario.size] * (scenario.samples // scenario.size // scenario.populations)
    calls, family, population = populations(scenario.populations, scenario.fst, sizes, scenario.variants, rng)
    noise = 0.4**0.5 * rng.standard_normal(family.max() + 1)[family] + 0.6**0.5 * rng.standard_normal(
        len(family)
    )
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", KofdpWarning)  # repairs are expected
        bed = write_set(Path(folder, "set.bed"), calls, scenario.variants // scenario.chromosomes)
        if traced:
            tracemalloc.start()
        start = time.process_time()
        loci = select_loci(bed, scenario.gap * population + noise, procedure="tests")
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    (found,) = (
        each.values for each in loci.findings if each.code in ("ancestry.adjusted", "ancestry.inflation")
    )
    return {
        "kinship": found.get("kinship") or "none",
        "n_pcs": found.get("n_pcs", 0),
        "before": found.get("inflation_before", found.get("inflation")),
        "after": found.get("inflation_after", found.get("inflation")),
        "controlled": any(
            each.code in ("ancestry.controlled", "ancestry.residual") for each in loci.findings
        ),
        "any_selected": len(loci.selected) > 0,
        "any_certain": len(loci.regions) > 0,
        "seconds": seconds,
        "peak_gb": peak / 1e9 if traced else np.nan,
    }


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--scenarios", nargs="+", choices=list(SCENARIOS), default=list(SCENARIOS))
    args = arguments.parse_args(argv)
    run, rows = Run.of(args), []
    for number, (name, scenario) in enumerate(SCENARIOS.items()):
        if run.quick:
            scenario = replace(scenario, replicates=1, samples=200, variants=200)
        for k in range(scenario.replicates if name in args.scenarios else 0):
            rows.append(
                {"scenario": name}
                | run_scenario(scenario, np.random.default_rng([run.seed, number, k]), traced=k == 0)
            )
    by = pd.DataFrame(rows).groupby(["scenario", "kinship"], sort=False)
    table = by.mean().assign(replicates=by.size())
    run.save("genomics_ancestry", table.reset_index())
    print(table.to_string(float_format="%.3f"))


if __name__ == "__main__":
    main()
