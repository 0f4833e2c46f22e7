"""What a fit says of its selection, and what it warns of."""

from collections.abc import Iterator
from dataclasses import replace

from kofdp._base.checks import shortlist
from kofdp.design.columns.usable import Usable
from kofdp.design.design import Design
from kofdp.report.selections import explain
from kofdp.report.sentences.empty import EMPTY_PIPELINE
from kofdp.report.signal_sets import SignalSets
from kofdp.report.text.wording import sets_claim
from kofdp.selector.effects import effect_label
from kofdp.selector.parameters import Parameters
from kofdp.selector.record import Fit, Sets

_TWO_QUESTIONS = (
    "This asks which features matter given all the others, which {why} seldom tell. To ask which are associated "
    "with the outcome at all, a weaker claim, use AssociationSelector or kofdp associate."
)
_FEW_TERMS = 10
_PASS_ON = " With pass_on='sets' it gets one member of each set."


def explained(fit: Fit, asked: Parameters, n_rows: int) -> Fit:
    """With its certificate in words. An empty selection leads with the signal sets, and says what to try."""
    sets, unit = fit.signal_sets or SignalSets(members=[]), "group" if fit.grouped else "feature"
    listed = shortlist(f"({shortlist(names, 5)})" for names in sets.members)
    claim = f"{sets_claim(sets, asked.aim.delta)}: {listed}."
    said = explain(fit.procedure, fit.alpha, fit.max_fdp, unit, exact=fit.guarantee.exact)
    why_none = "" if fit.selected.any() else " ".join([said, *_advice(fit, asked, n_rows)])
    if fit.passes_sets and sets.members:
        said = f"{claim} One {unit} of each is passed on, and may stand in for another."
    elif fit.passes_sets:
        said = "Nothing is passed on: no set of features is certain to hold a real one."
    elif why_none:
        said = f"{claim} " * bool(sets.members) + why_none
    return replace(fit, explanation=said, why_none=why_none)


def _advice(fit: Fit, asked: Parameters, n_rows: int) -> Iterator[str]:
    options = asked.knockoff_options
    suspects = ["n_copies"] if "n_copies" in options else ["knockoffs", "statistic"]
    causes = [name for name in suspects if name in options]
    if fit.tests is None and asked.aim.n_copies == 1 and causes:
        yield (
            f"One knockoff of each feature was used because of {' and '.join(options[name] for name in causes)}. "
            "Without that, a few signals are enough to be selected."
        )
    elif fit.tests is None and options and asked.procedure == "auto":
        yield f"Without {' and '.join(options.values())}, a test of each feature could select a few."
    if fit.sets and not fit.grouped and any(len(members) > 1 for members in fit.sets.members):
        yield "To select correlated features together, set groups='auto' (--groups auto)."
    if len(fit.names) > n_rows:
        yield _TWO_QUESTIONS.format(why="so few rows can")
    elif fit.sets and fit.sets.too_large:
        yield "Some feature matters. " + _TWO_QUESTIONS.format(why="such weak or correlated signals can")


def describe_factors(usable: Usable) -> list[str]:
    """The columns of each one-hot factor, in words."""
    return [shortlist((usable.table.label(column) for column in factor), 4) for factor in usable.factors]


def inflated_effects(design: Design) -> list[str]:
    """A warning if the covariates are so many that a likelihood overstates effects: twofold, for matched pairs."""
    n, dof = len(design.y), design.features.adjustment.dof
    if (
        design.response.is_continuous
        or not effect_label(design.response)
        or n - dof <= max(n / 10, _FEW_TERMS)
    ):
        return []
    return [
        f"The covariates take {n - dof:,} terms for {n:,} rows, so the effects and their standard errors are too "
        f"large, by a factor of roughly {n / dof:.1f}. For the effects in matched sets, fit a conditional logistic or "
        "a stratified Cox regression to the selection."
    ]


def notices(fit: Fit, asked: Parameters) -> list[str]:
    """The warnings of a new fit."""
    messages, n_copies = list(fit.guarantee.warnings), fit.knockoffs.copies[0]
    aim, sets = asked.aim, fit.sets or Sets()
    if fit.tests is not None and asked.knockoff_options:
        messages.append(
            f"The tests made the selection and its bound, so {' and '.join(asked.knockoff_options.values())} changed "
            "only the knockoffs' own results, such as W_."
        )
    if n_copies < (aim.n_copies or 0):
        messages.append(
            f"There is room for only {n_copies} of the {aim.n_copies} copies that were asked for. "
            "Under fixed-X each further copy of each competing column takes one row: model-X needs none."
        )
    messages += fit.gaps.set_aside_warnings()
    if redundant := [
        f"{name} ({reason})" for name, reason in fit.set_aside.items() if name not in fit.gaps.empty
    ]:
        listed = shortlist(redundant, 20)
        why = "no knockoff can differ from them" if fit.tests is None else "they add nothing to test"
        messages.append(f"Set aside, since {why}: {listed}.")
    if fit.tests and fit.tests.coincidences:
        messages.append(
            "Not tested, since each is rare and equals another feature, which may be the real one: "
            f"{shortlist(fit.tests.coincidences)}. A feature with nothing else to test has a p-value of 1, but a "
            "signal set can hold both. If they are copies of one measurement, drop one."
        )
    if fit.factors:
        listed = shortlist(f"({levels})" for levels in fit.factors)
        messages.append(
            f"One-hot columns that sum to 1 are the levels of one factor, and were tested together: {listed}. "
            "The FDR and the bounds count each factor once."
        )
    if fit.tests is None:
        messages += fit.knockoffs.diagnostics.problems()
    if not fit.passed_on.any():
        messages.append(fit.explanation + EMPTY_PIPELINE + _PASS_ON * bool(sets.members))
    return messages
