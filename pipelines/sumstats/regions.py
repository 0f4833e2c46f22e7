"""Error, power and size of the tested regions and of their credible sets, on the panels whose LD is sound.

A region or a set is true only if it holds a causal variant. Each simulated study serves all the panels. The checks of
the panel and the choice of knockoffs are left out, so every study counts.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import Regions, certain_height, null_peaks, select_regions
from kofdp.genomics.summary.analysis import deflated
from kofdp.genomics.summary.inflation import estimate_inflation
from kofdp.genomics.summary.panel import PanelBlock, Window
from kofdp.genomics.summary.regions import region_candidates
from kofdp.genomics.summary.scores import tasks_of
from pipelines.harness import Run, grid, parser, run_imported
from pipelines.sumstats.grid import (
    ALPHA,
    DELTA,
    PANELS,
    SIGNALS,
    SOURCES,
    Source,
    errors,
    panel_of,
    simulate_z,
    study_of,
)

SOUND = [name for name, (ours, theirs, _) in PANELS.items() if ours == theirs]


def regions_of(z: Array, n: int, models: dict[tuple[int, int], PanelBlock]) -> Regions:
    """The regions of a study of `n` people, given a panel's blocks."""

    def read(window: Window) -> PanelBlock:
        return models[window.key]

    tasks = tasks_of([model.window for model in models.values()], z, np.full(len(z), n))
    tasks = deflated(tasks, estimate_inflation(tasks, read, Workers()).for_tails)
    peaks = [null_peaks(model.ld.correlation, model.n_samples, tasks[0].scatter) for model in models.values()]
    certain = certain_height(total := np.sum(peaks, axis=0), DELTA)
    return select_regions(region_candidates(tasks, read, certain, False, Workers()), total, DELTA)


def sets_of(regions: Regions) -> list[Indices]:
    return [found.variants for own in regions.credible_sets() for found in own]


def replicate(
    rng: np.random.Generator, data: str, ld: str, signals: str, size: Sequence[int], panels: Sequence[str]
) -> list[dict[str, Any]]:
    source = Source(Path(data, SOURCES[ld][0]), SOURCES[ld][1], *size)
    Z, rows = study_of(source, "all")[1], []
    kept = np.all([panel_of(source, panel)[0] for panel in panels], axis=0)
    z, causal = simulate_z(rng, Z, kept, signals)
    for panel in panels:
        regions = regions_of(z, len(Z), panel_of(source, panel)[1])
        tests, sets = regions.procedure(), sets_of(regions)
        widths = [len(regions.variants[k]) for k in np.flatnonzero(tests.select(ALPHA, None))]
        certain = [regions.variants[k] for k in np.flatnonzero(tests.envelope.select(0))]
        rows.append(
            {
                "panel": panel,
                **errors(tests, regions.variants, causal),
                "false_certain": not all(np.isin(causal, region).any() for region in certain),
                "selected": len(widths),
                "certain": len(certain),
                "variants": np.median(widths) if widths else np.nan,
                "sets": len(sets),
                "true_sets": sum(np.isin(causal, members).any() for members in sets),
                "set_size": np.median([len(members) for members in sets]) if sets else np.nan,
            }
        )
    return rows


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("data", type=Path, help="the folder that holds height/ and mice/")
    arguments.add_argument("--replicates", type=int, default=400)
    for name, choices in (("ld", SOURCES), ("panels", SOUND), ("signals", SIGNALS)):
        arguments.add_argument(f"--{name}", nargs="+", choices=list(choices), default=list(choices))
    args = arguments.parse_args(argv)
    run, data = Run.of(args), [str(args.data)]
    cells = (
        grid(data=data, ld=["human"], signals=["few"], size=[[300, 2000]], panels=[SOUND[:1]])
        if run.quick
        else grid(data=data, ld=args.ld, signals=args.signals, size=[[3000, 20_000]], panels=[args.panels])
    )
    rows = run.replicates(replicate, cells, 2 if run.quick else args.replicates)
    by_cell = rows.groupby(["ld", "panel", "signals"], sort=False)
    table = by_cell[list(rows.loc[:, "fdp":])].mean().reset_index()
    table["coverage"] = table.pop("true_sets") / table.sets
    print(table.to_string(index=False, float_format="%.3f"))
    run.save("sumstats_regions", table)


if __name__ == "__main__":
    run_imported("pipelines.sumstats.regions")
