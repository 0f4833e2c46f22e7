"""The certificate of a `KnockoffSelector` in a few sentences, with its signal sets."""

from collections.abc import Sequence

from kofdp._base.checks import shortlist
from kofdp.findings import Action, Finding, Guarantee
from kofdp.report.sentences import sentences
from kofdp.report.signal_sets import SignalSets
from kofdp.report.text.wording import SETS, counted, sets_claim


def of_passed_sets(sets: SignalSets, delta: float, unit: str, guarantee: Guarantee) -> str:
    """Where a Pipeline gets one member of each set. It ends with any void guarantee, and each repair."""
    if not sets.members:
        said = "Nothing is passed on: no set of features is certain to hold a real one."
    elif guarantee.void:
        said = f"One {unit} of each of {counted(len(sets.members), SETS)} is passed on, with no guarantee."
    else:
        said = f"{_claim(sets, delta)} One {unit} of each is passed on, and may stand in for another."
    return " ".join([said, *sentences(guarantee, Action.VOIDED), *sentences(guarantee, Action.REPAIRED)])


def of_empty_selection(said: str, sets: SignalSets, delta: float, advice: Sequence[Finding]) -> str:
    """It leads with the sets, and ends with what to try."""
    return " ".join([*([_claim(sets, delta)] if sets.members else []), said, *map(str, advice)])


def _claim(sets: SignalSets, delta: float) -> str:
    listed = shortlist(f"({shortlist(names, 5)})" for names in sets.members)
    return f"{sets_claim(sets, delta)}: {listed}."
