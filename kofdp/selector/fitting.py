"""From a plan to the record of a fit: the knockoffs, the choice of procedure, the selection and the signal sets."""

from dataclasses import replace
from typing import Any

import numpy as np

from kofdp.design.columns.hypotheses import Hypotheses, form_hypotheses
from kofdp.design.design import Design
from kofdp.filter import KnockoffFilter
from kofdp.selector.choice import SMALL_TABLE, choose_procedure
from kofdp.selector.draws import Draws, run_draws
from kofdp.selector.effects import effect_fields, refit
from kofdp.selector.guarantee import assess
from kofdp.selector.notices import notices
from kofdp.selector.parameters import Parameters
from kofdp.selector.plan import Plan, prepare, settle
from kofdp.selector.record import Fit, KnockoffFit
from kofdp.selector.regression import Regressions
from kofdp.selector.result import explain_fit

_LONG_LIST = 15  # from here on, a large table gets only the sets of closely correlated features


def run_fit(asked: Parameters, groups: Any, given: Design) -> Fit:
    """The knockoffs are drawn and scored under either procedure, since programs read their statistics."""
    plan = settle(*prepare(given, asked.request, asked.statistic, asked.workers), asked.request)
    usable, aim = plan.design.usable, asked.aim
    hypotheses = form_hypotheses(groups, usable)
    draws = run_draws(plan, asked, hypotheses.of_column)
    knockoffs = _knockoff_fit(draws, asked, plan, hypotheses)
    own = assess(draws, plan, found_groups=isinstance(groups, str))
    choice = choose_procedure(asked, given, len(hypotheses.tested), draws.pilot, plan.flaws, own)
    regressions = Regressions(given, plan, hypotheses, aim.delta, asked.may_rank)
    if choice.procedure == "tests":
        tests, effects, errors = regressions.test_each()
        selected, guarantee = tests.procedure.select(aim.alpha, aim.max_fdp), regressions.guarantee()
        signs = np.zeros(len(effects))
    else:
        tests, selected = None, knockoffs.select(aim.alpha, aim.max_fdp)
        guarantee, signs = own, draws.effects
        effects, errors = refit(given, plan.design, selected[hypotheses.of_feature])
    only_alike = asked.pass_on != "sets" and selected.sum() >= _LONG_LIST and len(selected) > SMALL_TABLE
    fit = Fit(
        names=usable.table.names,
        hypotheses=hypotheses,
        grouped=groups is not None or bool(usable.factors),
        set_aside={name: str(reason) for name, reason in usable.set_aside().items()},
        alpha=aim.alpha,
        max_fdp=aim.max_fdp,
        selected=selected,
        guarantee=guarantee,
        explanation="",
        knockoffs=knockoffs,
        tests=tests,
        sets=regressions.signal_sets(only_alike=only_alike, nothing_else=not selected.any()),
        passes_sets=asked.pass_on == "sets",
        **effect_fields(given, usable, effects, errors, signs),
    )
    found = [choice.reason, *given.findings, *notices(fit, asked, usable)]
    fit = replace(fit, guarantee=guarantee.adding(found))
    return replace(fit, explanation=explain_fit(fit))


def _knockoff_fit(draws: Draws, asked: Parameters, plan: Plan, hypotheses: Hypotheses) -> KnockoffFit:
    W = np.zeros((len(draws.W), len(hypotheses.names)))
    W[:, hypotheses.tested] = draws.W
    copies, aim = [draw.n_copies for draw in draws.candidates], asked.aim
    made = KnockoffFilter.of(
        W, hypotheses.names, aim.delta, asked.envelope, copies=copies, max_fdp=aim.max_fdp
    )
    correlation = plan.design.usable.by_feature(draws.diagnostics.correlation, np.nan)
    diagnostics = replace(draws.diagnostics, correlation=correlation)
    return KnockoffFit(W, made.copies, made.envelopes, draws.sampler.name, diagnostics)
