"""From a table and its layout to the tests and their envelope."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.memory import check_memory
from kofdp.association import resampling
from kofdp.association.guarantee import Guarantee, assess
from kofdp.association.layout import Layout
from kofdp.association.scan import N_LEVELS, Scan
from kofdp.bounds import Envelope
from kofdp.design.encoding import Encoded


@dataclass(frozen=True)
class Analysis:
    """The tests of all features. For each, `passing` is how many score as high in a permutation, on average."""

    pvalues: Array
    effects: Array
    directions: Array
    set_aside: dict[str, str]
    envelope: Envelope
    guarantee: Guarantee
    n_permutations: int
    passing: Array


def analyse(
    table: Encoded,
    layout: Layout,
    delta: float,
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    show: bool,
) -> Analysis:
    """Test each feature, and calibrate the envelope on `count` permutations and as many sign flips."""
    n, q = layout.directions.shape
    needed = 4 * count * (n * (3 * q + 3) + 2 * N_LEVELS)
    check_memory(needed, f"Permuting {n:,} rows {count:,} times", "Use fewer permutations.")
    strata, units = resampling.choose_strata(layout, delta), resampling.flip_units(layout, delta)
    kinds = [resampling.permutations(layout, strata, count, rng), resampling.flips(layout, units, count, rng)]
    drawn = len(kinds[0].directions) - 1

    scan = Scan(table, layout, kinds, n_jobs)
    tally = scan.run(show)
    if scan.untested.all():
        raise ValueError(
            "Every feature is constant, given any covariates and clusters, so none can be tested."
        )
    passing = np.cumsum(tally.counts[0][1:].mean(axis=0)[::-1])[::-1][tally.places]
    return Analysis(
        scan.pvalues,
        scan.effects,
        np.sign(np.nan_to_num(scan.effects)).astype(int) * (layout.outcome.shape[1] == 1),
        {table.names[j]: _why_untested(layout) for j in np.flatnonzero(scan.untested)},
        tally.envelope(scan.tails, delta, np.array(table.names, dtype=object)),
        assess(table.values, layout, strata, units, scan.test.name, drawn),
        drawn,
        passing,
    )


def _why_untested(layout: Layout) -> str:
    within = " within clusters" * layout.rows.within
    return f"constant{within}{', given the covariates' * layout.adjustment.has_covariates}"
