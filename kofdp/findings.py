"""What a run found, as values. The sentences for them are in `kofdp.report.sentences`.

A run ends in one of three ways. It is sound if no check finds a fault, repaired if it takes a route that is valid
under the fault, and refused if no such route is known. A caller who insists gets a list whose guarantee is void.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any


class Action(StrEnum):
    """What was done about a finding. This also decides where a report shows it."""

    ASSUMED = "assumed"  # one of the assumptions
    APPROXIMATED = "approximated"  # a reason why the guarantee is not exact
    EXPLAINED = "explained"  # under the headline: who selected, or why nothing is selected
    NOTED = "noted"  # among the notes: what was read, dropped or set aside
    MEASURED = "measured"  # a diagnostic, for the page and the JSON
    WARNED = "warned"  # it may cost findings, or be a slip, but it cannot make the bound false
    REPAIRED = "repaired"  # a fault, and the route that is valid under it
    REFUSED = "refused"  # a fault with no such route
    VOIDED = "voided"  # the same, where the caller insisted or named the method


@dataclass(frozen=True)
class Finding:
    """Something that a run found. `str` gives its sentence.

    Attributes
    ----------
    code : str
        What was found, such as "gaps.codes". Programs may rely on the code, and not on the sentence.
    action : str
        What was done about it: "repaired", "refused" or "voided" for a fault; and otherwise "assumed", "approximated",
        "explained", "noted", "measured" or "warned".
    values : dict
        Its numbers and names, as plain Python values.
    """

    code: str
    action: Action
    values: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        from kofdp.report.sentences import sentence

        return sentence(self)


def _maker(action: Action) -> Callable[..., Finding]:
    def make(code: str, /, **values: Any) -> Finding:
        return Finding(code, action, values)

    return make


assumed, approximated, explained = map(_maker, (Action.ASSUMED, Action.APPROXIMATED, Action.EXPLAINED))
noted, measured, warned = map(_maker, (Action.NOTED, Action.MEASURED, Action.WARNED))
repaired, refused, voided = map(_maker, (Action.REPAIRED, Action.REFUSED, Action.VOIDED))


class KofdpWarning(UserWarning):
    """A repair, a void guarantee, or a likely slip in the input. `finding` has the values."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding


class Refusal(ValueError):
    """No valid bound is known for these data. `finding` has the cause."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding


def having(findings: Iterable[Finding], *actions: Action) -> list[Finding]:
    return [finding for finding in findings if finding.action in actions]


def enforce(findings: Iterable[Finding], *, insist: bool) -> list[Finding]:
    """Raise the first refusal or, if the caller `insist`s, turn each into a void guarantee."""
    findings = list(findings)
    if (refusals := having(findings, Action.REFUSED)) and not insist:
        raise Refusal(refusals[0])
    return [replace(each, action=Action.VOIDED) if each in refusals else each for each in findings]


def warn(findings: Iterable[Finding], stacklevel: int = 1) -> None:
    """Raise a `KofdpWarning` for each finding that a caller must see without asking."""
    for finding in having(findings, Action.WARNED, Action.REPAIRED, Action.VOIDED):
        warnings.warn(KofdpWarning(finding), stacklevel=stacklevel + 1)


@dataclass(frozen=True)
class Guarantee:
    """What a bound rests on: its `model`, and all else that the run found.

    It is `conditional` if the statistics or p-values were made elsewhere.
    """

    model: Finding
    findings: tuple[Finding, ...] = ()
    conditional: bool = False

    def adding(self, findings: Iterable[Finding]) -> "Guarantee":
        return replace(self, findings=(*self.findings, *findings))

    @property
    def void(self) -> bool:
        return bool(having(self.findings, Action.VOIDED))

    @property
    def exact(self) -> bool:
        """A repair alone costs no exactness. One that leans on an estimate comes with an approximation."""
        return not having((self.model, *self.findings), Action.APPROXIMATED, Action.VOIDED)

    @property
    def label(self) -> str:
        if self.void:
            return "void"
        if self.conditional:
            return "conditional"
        return "exact" if self.exact else "approximate"
