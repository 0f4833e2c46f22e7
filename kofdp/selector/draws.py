"""Drawing knockoffs and scoring them, once or several times."""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from kofdp._base.arrays import Array, Indices
from kofdp._base.progress import progress
from kofdp.design.response import Response
from kofdp.knockoffs.diagnostics import Diagnostics, diagnose
from kofdp.knockoffs.fixed_x import FixedXLaw
from kofdp.knockoffs.pairs import GramPair, RowPair
from kofdp.selector.plan import Law
from kofdp.statistics.choose import Statistic
from kofdp.statistics.swap import score_swapped


@dataclass(frozen=True)
class Draws:
    """`W` with a row for each draw, each column's signed `effects`, and the first draw's `diagnostics`."""

    W: Array
    effects: Array
    diagnostics: Diagnostics


def run_draws(
    law: Law,
    statistic: Statistic,
    response: Response,
    groups: Indices,
    seeds: list[np.random.SeedSequence],
    n_jobs: int | None,
    show: bool,
) -> Draws:
    """Score a draw for each of the `seeds`. The result does not depend on `n_jobs`."""
    several = len(seeds) > 1
    tasks = (
        delayed(_one_draw)(law, statistic, response, groups, seed, d == 0) for d, seed in enumerate(seeds)
    )
    # BLAS rounds differently on different numbers of threads. The kernels release the GIL.
    with threadpool_limits(1) if several else nullcontext():
        results = Parallel(n_jobs if several else 1, prefer="threads", return_as="generator")(tasks)
        W, effects, diagnostics = zip(
            *progress(results, "Knockoff draws", show=show, total=len(seeds)), strict=True
        )
    return Draws(np.array(W), np.mean(effects, axis=0), diagnostics[0])


def _one_draw(
    law: Law,
    statistic: Statistic,
    response: Response,
    groups: Indices,
    seed: np.random.SeedSequence,
    check: bool,
) -> tuple[Array, Array, Diagnostics | None]:
    rng = np.random.default_rng(seed)
    Z, adjustment = law.features.Z, law.features.adjustment
    p = Z.shape[1]
    pair: GramPair | RowPair
    diagnostics: Diagnostics | None
    if isinstance(law, FixedXLaw):
        pair = law.draw(response.unit, response.norm, rng)
        diagnostics = Diagnostics(np.diag(pair.gram, p).copy(), 0.0, 0.0)
    else:
        # Each knockoff is standardised by its own moments, as each feature was: anything else tells them apart.
        knockoffs, spread = adjustment.standardize(law.sample(rng))
        columns = np.concatenate([Z.T, knockoffs.T]).T
        del knockoffs
        columns[:, np.flatnonzero(spread == 0)] = (
            0  # a constant feature is set aside, so its mirror image must be
        )
        pair = RowPair(columns, response.values, response.classes, adjustment.basis)
        diagnostics = diagnose(columns, groups, adjustment.dof) if check else None
    scores = score_swapped(statistic.score, pair, groups, rng)
    if response.classes is not None and response.classes.max() > 1:
        effects = np.zeros(p)
    else:
        effects = np.einsum("ij,i->j", Z, response.unit) if scores.effects is None else scores.effects[:p]
    return scores.W, effects, diagnostics
