"""From a design to the record of a fit: the knockoffs, the choice of procedure, the selection and the signal sets."""

from dataclasses import replace
from typing import Any

import numpy as np

from kofdp._base.words import shown
from kofdp.bounds import Envelope
from kofdp.bounds.joint import joint_envelope
from kofdp.design.checks.flaws import row_flaws
from kofdp.design.columns.hypotheses import Hypotheses, form_hypotheses
from kofdp.design.design import Design
from kofdp.filter import KnockoffFilter
from kofdp.findings import Finding, assumed, explained, voided
from kofdp.numerics.threads import one_thread, scipy_threads_only
from kofdp.preordered.envelopes import envelope_of_own
from kofdp.report.study import StudySummary
from kofdp.selector import effects
from kofdp.selector.choice import SMALL_TABLE, choose_procedure
from kofdp.selector.draws import Draws, run_draws
from kofdp.selector.effect_tables import effect_fields
from kofdp.selector.guarantee import assess
from kofdp.selector.notices import notices
from kofdp.selector.parameters import Parameters
from kofdp.selector.plan import Plan, prepare, settle
from kofdp.selector.predictive import predictive_features
from kofdp.selector.record import Fit, KnockoffFit, headline_procedure
from kofdp.selector.regression import Regressions, Tested
from kofdp.selector.result import explain_fit
from kofdp.selector.sets import signal_sets

_LONG_LIST = 15  # from here on, a large table gets only the sets of closely correlated features
_TESTS_SHARE = 0.9  # of delta, where knockoffs select and the bound is joint


@scipy_threads_only()
def run_fit(asked: Parameters, groups: Any, given: Design) -> Fit:
    """The knockoffs are drawn and scored under either procedure, since programs read their statistics."""
    design, kind = prepare(given, asked.request, asked.statistic, asked.workers)
    plan, aim = settle(design, kind, asked.request), asked.aim
    # A change of scale can make a column redundant, which then goes from both procedures.
    design = design.keeping(plan.design.usable)
    usable, hypotheses = design.usable, form_hypotheses(groups, design.usable)
    grouped = groups is not None or bool(usable.factors)
    draws = run_draws(plan, asked, hypotheses.of_column)
    knockoffs = _knockoff_fit(draws, asked, plan, hypotheses)
    guarantee = assess(draws, plan, found_groups=isinstance(groups, str))
    regressions = Regressions(design, hypotheses, "group" if grouped else "feature", asked.may_rank)
    choice = choose_procedure(asked, regressions, draws.pilot, plan.flaws, guarantee)
    tested, joint, signs = None, None, draws.effects
    evidence = [_evidence(knockoffs, asked, grouped)]
    if choice.procedure == "tests":
        tested = regressions.test_each(aim.delta, alone=True)
        guarantee, evidence, signs = regressions.guarantee(tested), [], np.zeros(len(signs))
    elif choice.named:
        guarantee = guarantee.adding(voided(f"faults.{flaw.code}") for flaw in row_flaws(design))
    else:
        tested, joint = _one_bound(regressions, knockoffs, asked, exact=guarantee.exact)
        one_bound = assumed("models.one_bound", tests_share=_TESTS_SHARE)
        guarantee = guarantee.adding([*tested.findings, one_bound])
    tests = tested.tests if tested else None
    selected = headline_procedure(knockoffs, tests, joint).select(aim.alpha, aim.max_fdp)
    columns = selected[hypotheses.tested][hypotheses.of_column]
    with one_thread():
        found = tested.effects if tested else effects.from_selection(design, columns)
        only_alike = asked.pass_on != "sets" and selected.sum() >= _LONG_LIST and len(selected) > SMALL_TABLE
        sets = signal_sets(regressions, aim.delta, only_alike=only_alike, nothing_else=not selected.any())
    kept = None
    if asked.pass_on == "predictive":
        kept = predictive_features(given, selected[hypotheses.of_feature], sets.members if sets else [])
    fit = Fit(
        names=usable.table.names,
        hypotheses=hypotheses,
        grouped=grouped,
        set_aside={name: str(reason) for name, reason in usable.set_aside().items()},
        alpha=aim.alpha,
        max_fdp=aim.max_fdp,
        selected=selected,
        guarantee=guarantee,
        explanation="",
        study=_study(design),
        evidence=(*evidence, *([tested.evidence] if tested else [])),
        knockoffs=knockoffs,
        tests=tests,
        joint=joint,
        sets=sets,
        passes_sets=asked.pass_on == "sets",
        kept=kept,
        **effect_fields(found, signs),
    )
    fit = replace(
        fit, guarantee=guarantee.adding([choice.reason, *design.findings, *notices(fit, asked, design)])
    )
    return replace(fit, explanation=explain_fit(fit))


def _one_bound(
    regressions: Regressions, knockoffs: KnockoffFit, asked: Parameters, *, exact: bool
) -> tuple[Tested, Envelope]:
    """The tests that go with knockoffs, and the envelope of both. It is `exact` if the knockoffs are."""
    delta = asked.aim.delta * _TESTS_SHARE
    tested = regressions.test_exactly(delta) if exact else regressions.test_each(delta, alone=False)
    own = envelope_of_own(knockoffs.W, asked.aim.delta - delta, asked.envelope, n_copies=knockoffs.n_copies)
    return tested, joint_envelope(tested.tests.envelope, replace(own, names=knockoffs.envelope.names))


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


def _evidence(knockoffs: KnockoffFit, asked: Parameters, grouped: bool) -> Finding:
    statistic = asked.knockoff_options.get("statistic", "lasso-coef") or ""
    about = {"kind": knockoffs.kind, "n_copies": knockoffs.n_copies, "statistic": statistic}
    return explained("evidence.knockoffs", unit="group" if grouped else "feature", **about)


def _study(design: Design) -> StudySummary:
    response, averaged = design.response, design.averaged
    kinds = {
        "survival": response.events is not None,
        "classes": response.classes is not None,
        "counts": response.counts,
    }
    n_clusters, n_strata = (
        None if each is None else int(each.max()) + 1 for each in (design.clusters, design.strata)
    )
    return StudySummary(
        kind=next((kind for kind, holds in kinds.items() if holds), "continuous"),
        n_samples=len(design.usable.given),
        classes={shown(label): count for label, count in response.class_counts.items()},
        n_events=None if response.events is None else int(response.events.sum()),
        covariates=list(dict.fromkeys(design.covariate_names)),
        n_clusters=len(design.y) if averaged else n_clusters,
        n_strata=n_strata,
        averaged=bool(averaged),
    )
