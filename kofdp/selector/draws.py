"""Drawing knockoffs and scoring them, once or several times."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from kofdp._base.arrays import Array, Indices
from kofdp._base.progress import progress
from kofdp.design.design import Design
from kofdp.filter.candidates import Candidates, Pilot
from kofdp.filter.scoring import Scored, score_one, score_split
from kofdp.knockoffs.diagnostics import Diagnostics, diagnose
from kofdp.knockoffs.fixed_x import FixedXSampler
from kofdp.knockoffs.model_x import ModelXSampler
from kofdp.knockoffs.pairs import RowPair
from kofdp.knockoffs.plugins import PluginSampler
from kofdp.selector.parameters import Parameters
from kofdp.selector.plan import Plan, Sampler, build_sampler
from kofdp.statistics.coefficients import lasso_coef

_TALL = (
    4000  # rows. From here, and for a likelihood, model-X copies take far longer than the tests that select.
)


@dataclass(frozen=True)
class Draws:
    """The `sampler`, each draw's `W` and `candidates`, and each column's signed `effects`.

    `diagnostics` and any `pilot` are the first draw's.
    """

    sampler: Sampler
    W: Array
    effects: Array
    candidates: tuple[Candidates, ...]
    diagnostics: Diagnostics
    pilot: Pilot | None


def run_draws(plan: Plan, asked: Parameters, groups: Indices) -> Draws:
    """Draw knockoffs of the columns in `groups`, and score them. The result does not depend on the number of jobs.

    Each draw has its own pilot: one draw's centre would give away another's deviations.
    """
    (sampler_seed, *seeds), n_jobs, show = asked.seeds, asked.workers, asked.show
    sampler = build_sampler(plan, asked.request, groups, sampler_seed, show)
    several = len(seeds) > 1
    tasks = (
        delayed(_one_draw)(sampler, plan.design, asked, groups, seed, d == 0) for d, seed in enumerate(seeds)
    )
    # BLAS rounds differently on different numbers of threads. The kernels release the GIL.
    with threadpool_limits(1) if several else nullcontext():
        results = Parallel(n_jobs if several else 1, require="sharedmem", return_as="generator")(tasks)
        scored, effects, diagnostics = zip(
            *progress(results, "Knockoff draws", show=show, total=len(seeds)), strict=True
        )
    W, candidates = np.array([each.W for each in scored]), tuple(each.candidates for each in scored)
    return Draws(sampler, W, np.mean(effects, axis=0), candidates, diagnostics[0], scored[0].pilot)


def _one_draw(
    sampler: Sampler,
    design: Design,
    asked: Parameters,
    groups: Indices,
    seed: np.random.SeedSequence,
    check: bool,
) -> tuple[Scored, Array, Diagnostics | None]:
    rng, response = np.random.default_rng(seed), design.response
    Z, score = sampler.features.Z, asked.statistic.score
    diagnostics: Diagnostics | None
    if isinstance(sampler, FixedXSampler):
        split = sampler.draw(response.unit, response.norm, rng)
        diagnostics = Diagnostics(np.diag(split.pair.gram, len(groups)).copy(), 0.0, 0.0)
        scored = score_split(split, score, groups, asked.aim, rng)
    else:
        pair, spread = _rows(sampler, design, rng, rough=score is lasso_coef)
        diagnostics = diagnose(pair.columns, groups, pair.dof) if check else None
        if isinstance(sampler, ModelXSampler):
            is_costly = len(Z) > _TALL or not response.is_continuous
            is_named = asked.procedure == "knockoffs" or bool(asked.knockoff_options)
            aim = replace(asked.aim, only_if_long=is_costly and not is_named)
            scored = score_split(sampler.split(pair, spread), score, groups, aim, rng)
        else:
            scored = score_one(pair, score, groups, rng)
    if response.classes is not None and response.classes.max() > 1:
        effects = np.zeros(len(groups))
    else:
        effects = np.einsum("ij,i->j", Z, response.unit) if scored.effects is None else scored.effects
    return scored, effects, diagnostics


def _rows(
    sampler: ModelXSampler | PluginSampler, design: Design, rng: np.random.Generator, *, rough: bool
) -> tuple[RowPair, Array]:
    """The features beside one knockoff each, and the standard deviations that the knockoffs had.

    `rough` says that the statistic works in single precision on many columns anyway.
    """
    drawn = sampler.sample(rng, rough=rough) if isinstance(sampler, ModelXSampler) else sampler.sample(rng)
    adjustment, response = sampler.features.adjustment, design.response
    # Each knockoff is standardised by its own moments, as each feature was: anything else tells them apart.
    knockoffs, spread = adjustment.standardize(drawn)
    columns = np.concatenate([sampler.features.Z.T, knockoffs.T], dtype=drawn.dtype).T
    # A constant feature is set aside, so its mirror image must be.
    columns[:, np.flatnonzero(spread == 0)] = 0
    return RowPair(
        columns,
        response.values,
        response.classes,
        adjustment.basis,
        clusters=design.clusters,
        events=response.events,
        entry=response.entry,
    ), spread
