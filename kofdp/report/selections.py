"""What a procedure selected: as a `Result`, and in a few sentences."""

from typing import Any

from kofdp._base.arrays import Mask
from kofdp._base.words import plural
from kofdp.filter.procedure import Procedure
from kofdp.findings import Action, Guarantee
from kofdp.report.result import Result
from kofdp.report.sentences import sentences, stored
from kofdp.report.text import wording


def result_of(
    procedure: Procedure, selected: Mask, alpha: float, max_fdp: float | None, **about: Any
) -> Result:
    """`about` holds the fields that describe the hypotheses and the study."""
    return Result(
        envelope=procedure.envelope,
        beside=list(procedure.envelopes.values()),
        selected=selected,
        procedure=procedure.rule,
        alpha=alpha,
        max_fdp=max_fdp,
        q_values=procedure.q_values(alpha),
        **about,
    )


def explain(procedure: Procedure, alpha: float, max_fdp: float | None, unit: str, *, exact: bool) -> str:
    """The selection's certificate in words, or why it is empty."""
    selected = procedure.select(alpha, max_fdp)
    if not selected.any():
        return " ".join(map(str, procedure.why_none(alpha, max_fdp, unit)))
    return wording.certificate(
        procedure.envelope, selected, alpha, max_fdp, (unit, plural(unit)), exact=exact
    )


def explanation(
    procedure: Procedure, alpha: float, max_fdp: float | None, unit: str, guarantee: Guarantee
) -> str:
    """The same, with each repair. A void guarantee claims no confidence, and says why."""
    if as_stored := stored.part(guarantee, "explanation"):
        return as_stored
    said = explain(procedure, alpha, max_fdp, unit, exact=guarantee.exact)
    if guarantee.void and (count := int(procedure.select(alpha, max_fdp).sum())):
        said = wording.unguaranteed(count, (unit, plural(unit)))
    return " ".join([said, *sentences(guarantee, Action.VOIDED), *sentences(guarantee, Action.REPAIRED)])
