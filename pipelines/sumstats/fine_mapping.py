"""The credible sets beside those of susieR, on the same z-scores and the same LD.

The study has 20,000 people with the LD of the height panel. Each trait has a few causal variants whose z-scores would
be from 4 to 12 alone. Sizes are compared on the causes that both methods hold in a set. Without --rscript, only
kofdp runs.
"""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp._base.seeds import generator
from pipelines.harness import Run, parser
from pipelines.sumstats.grid import SOURCES, Source, panel_of, study_of
from pipelines.sumstats.populations import z_scores
from pipelines.sumstats.regions import regions_of, sets_of

_SUSIE = """
arguments <- commandArgs(TRUE)
R <- as.matrix(read.table(arguments[1]))
z <- as.matrix(read.table(arguments[2]))
for (trait in seq_len(nrow(z))) {
  fit <- suppressMessages(susieR::susie_rss(z[trait, ], R = R, n = as.numeric(arguments[3]), L = 10))
  for (members in fit$sets$cs) cat(trait - 1, members - 1, "\\n")
}
"""


def susie_sets(rscript: str, correlation: Array, z: Array, n: int) -> list[list[Indices]]:
    """For each row of `z`, the sets of `susie_rss` at its defaults."""
    with tempfile.TemporaryDirectory() as folder:
        script, ld, scores = (Path(folder, name) for name in ("susie.R", "ld", "z"))
        script.write_text(_SUSIE)
        np.savetxt(ld, (correlation + correlation.T) / 2, fmt="%.7f")
        np.savetxt(scores, z)
        done = subprocess.run(
            [rscript, script, ld, scores, str(n)], check=True, stdout=subprocess.PIPE, text=True
        )
    sets: list[list[Indices]] = [[] for _ in z]
    for line in done.stdout.splitlines():
        trait, *members = map(int, line.split())
        sets[trait].append(np.array(members))
    return sets


def _rows(sets: Sequence[Sequence[Indices]], causal: Sequence[Indices]) -> pd.DataFrame:
    """A row for each set, with the first cause that it holds, or -1."""
    rows = [
        (trait, next(iter(np.intersect1d(members, causes)), -1), len(members))
        for trait, (own, causes) in enumerate(zip(sets, causal, strict=True))
        for members in own
    ]
    return pd.DataFrame(rows, columns=["trait", "cause", "variants"])


def compare(
    source: Source, panels: Sequence[str], traits: int, seed: int, rscript: str | None
) -> pd.DataFrame:
    Z, rng, rows = study_of(source, "all")[1], generator(seed), list[dict[str, Any]]()
    common = np.flatnonzero(np.all([panel_of(source, panel)[0] for panel in panels], axis=0))
    causal = [rng.choice(common, rng.integers(1, 5), replace=False) for _ in range(traits)]
    effects = [rng.uniform(4, 12, len(own)) * rng.choice([-1, 1], len(own)) / len(Z) ** 0.5 for own in causal]
    z = np.array(
        [
            z_scores(Z, Z[:, own] @ b + rng.standard_normal(len(Z)))
            for own, b in zip(causal, effects, strict=True)
        ]
    )
    for panel in panels:
        models = panel_of(source, panel)[1]
        found = {"kofdp": _rows([sets_of(regions_of(own, len(Z), models)) for own in z], causal)}
        if rscript:
            kept = np.flatnonzero(panel_of(source, panel)[0])
            parts = [model.genotypes[:, model.window.inner] for model in models.values()]
            theirs = susie_sets(rscript, np.corrcoef(np.hstack(parts).T), z[:, kept], len(Z))
            found["susieR"] = _rows([[kept[members] for members in own] for own in theirs], causal)
        sizes = [own[own.cause >= 0].groupby(["trait", "cause"]).variants.first() for own in found.values()]
        shared = pd.concat(sizes, axis=1, join="inner", keys=list(found))
        for method, own in found.items():
            rows.append(
                {
                    "panel": panel,
                    "method": method,
                    "sets": len(own),
                    "coverage": (own.cause >= 0).mean(),
                    "power": (own.cause >= 0).sum() / sum(map(len, causal)),
                    "median_size": own.variants.median(),
                    "mean_size": own.variants.mean(),
                    "mean_size_on_shared_causes": shared[method].mean(),
                }
            )
    return pd.DataFrame(rows)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("data", type=Path, help="the folder that holds height/")
    arguments.add_argument("--traits", type=int, default=100)
    arguments.add_argument("--rscript", help="the Rscript of an R that has susieR")
    args = arguments.parse_args(argv)
    run, (bed, segment) = Run.of(args), SOURCES["human"]
    source = Source(args.data / bed, segment, *((300, 2000) if run.quick else (800, 20_000)))
    table = compare(source, ["in-sample", "500"], 3 if run.quick else args.traits, run.seed, args.rscript)
    print(table.to_string(index=False, float_format="%.3f"))
    run.save("sumstats_fine_mapping", table)


if __name__ == "__main__":
    main()
