"""The sentences that the terminal, the page and the notebook share."""

import math

from kofdp._base.arrays import Mask
from kofdp._base.words import confidence, printable
from kofdp.bounds import Envelope
from kofdp.findings import Action
from kofdp.report.curves import max_false_in
from kofdp.report.result import Result, certified_list
from kofdp.report.signal_sets import SignalSets

CHOOSE_BEFOREHAND = (
    "The method must be chosen before seeing the data: the best of several bounds, picked afterwards, "
    "does not hold at this confidence."
)
_APPROXIMATE = "The guarantee is approximate: see the assumptions."
DOWNLOAD = (
    "Quote the bound of the list in hand, which stands above it. A download has it as list_max_false and "
    "list_fdp_bound; its fdp_bound and certified_fdp are the bounds of other lists that hold the row."
)
SETS, SETS_TITLE = ("set", "sets"), "Sets that each hold a real feature"
_SEED_MATTERS = (
    "Knockoffs are random, so another seed may give another list. Do not pick the seed by its result."
)
_STEP_DOWN = "step-down"
_NEXT_TIME = (
    'Next time: where the FDP is fixed before seeing the data, the method "step-down" usually certifies a longer '
    "list, if that has 100 or more on it."
)
_METHOD_NAMES = {
    "kr": "KR",
    "kr-u": "KR-U",
    "dkw": "DKW",
    "peaks": "Calibrated peaks",
    "tests": "Calibrated tests",
    "joint": "Knockoffs and tests",
}
CALIBRATIONS = {
    "tests": "an envelope calibrated on the joint distribution of the tests' null scores",
    "peaks": "an envelope calibrated on the peaks of null z-scores with the variants' LD",
    "joint": (
        "the knockoffs' calibrated envelope together with one calibrated on the joint distribution of the tests' null "
        "scores, which share one error probability"
    ),
}


def shortened(text: object, limit: int) -> str:
    """`text` as printable, in at most `limit` characters."""
    text = printable(text)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def method_name(method: str) -> str:
    """A method's name as it is written in prose."""
    return _METHOD_NAMES.get(method, method.upper() if method.startswith("kji") else method.capitalize())


def confidence_in(result: Result) -> str:
    return _confidence(result.envelope.delta, result.rests_on.exact)


def _confidence(delta: float, exact: bool) -> str:
    return f"{'' if exact else 'approximately '}{confidence(delta)} confidence"


def fdp_text(bound: float) -> str:
    """An FDP bound to three places, never rounded down."""
    return "" if math.isnan(bound) else f"{math.ceil(bound * 1000 - 1e-9) / 1000:.3f}"


def counted(n: int, unit: tuple[str, str]) -> str:
    return f"{n:,} {unit[n != 1]}"


def at_most(count: int, among: str = "") -> str:
    return f"at most {count:,}{among} {'is' if count == 1 else 'are'}" if count else "none is"


def headline(result: Result) -> str:
    """The opening sentence, and any reason to doubt it."""
    return f"{claim(result)} {caveat(result)}".rstrip()


def claim(result: Result) -> str:
    """What was found. Where the envelope vouches for nothing, the signal sets speak."""
    if result.void:
        return unguaranteed(result.n_selected, result.unit)
    of_selection = f"No {result.unit[1]} selected."
    if result.n_selected:
        levels = (result.envelope, result.selected, result.alpha, result.max_fdp)
        of_selection = certificate(
            *levels, result.unit, exact=result.rests_on.exact, condition=result.condition
        )
    if result.signal_sets is None or not leads_with_sets(result):
        return of_selection
    of_sets = sets_claim(result.signal_sets, result.envelope.delta)
    if result.n_selected:
        return f"{of_selection} Separately, {of_sets}."
    return f"{of_sets}. No {result.unit[1]} selected one by one."


def opening(result: Result) -> list[str]:
    """The sentences between the headline and the tables."""
    drawn = result.W is not None and not result.rests_on.conditional
    lines = [*repairs(result), str(result.study), rule(result)]
    lines += [*result.said(Action.EXPLAINED), _SEED_MATTERS if drawn else ""]
    return list(filter(None, lines))


def repairs(result: Result) -> list[str]:
    """What was repaired, and how to turn that off. These stand right under the headline."""
    return result.said(Action.REPAIRED)


def warnings(result: Result) -> list[str]:
    return result.said(Action.VOIDED, Action.WARNED)


def leads_with_sets(result: Result) -> bool:
    """Whether the signal sets say more than the selection."""
    return len(result.telling_sets) > 0 and result.max_false() >= result.n_selected


def sets_claim(sets: SignalSets, delta: float) -> str:
    """What they promise, with no full stop."""
    verb = "holds" if len(sets.members) == 1 else "each hold"
    return f"{counted(len(sets.members), SETS)} {verb} a real feature, with {_confidence(delta, exact=False)}"


def about_sets(result: Result) -> list[str]:
    """What the signal sets promise, and which of them are not shown. Empty if there is nothing to say."""
    if (sets := result.signal_sets) is None or result.void:
        return []
    sentences = []
    if len(result.telling_sets):
        sentences += [
            f"With approximately {confidence(result.envelope.delta)} confidence, every set holds a real feature; "
            "it does not say which feature. The sets and the envelope are two statements, each at its own "
            "confidence.",
        ]
        if implied := len(sets.members) - len(result.telling_sets):
            sentences.append(f"Not shown: {counted(implied, SETS)} around {result.unit[1]} that are certain.")
    if sets.too_large:
        sizes = ", ".join(f"{size:,}" for size in sets.too_large)
        verb = "holds a signal but is" if len(sets.too_large) == 1 else "each hold a signal but are"
        sentences.append(
            f"{counted(len(sets.too_large), SETS)} of {sizes} features {verb} too large to list. "
            "kofdp associate can say which features go with the outcome."
        )
    return list(filter(None, sentences))


def unguaranteed(n: int, unit: tuple[str, str]) -> str:
    return f"{counted(n, unit)} selected, with no guarantee." if n else f"No {unit[1]} selected."


def certificate(
    envelope: Envelope,
    selected: Mask,
    alpha: float,
    max_fdp: float | None,
    unit: tuple[str, str],
    *,
    exact: bool,
    condition: str = "",
) -> str:
    """What the envelope certifies of a selection that is not empty. If that is little, the certified list leads."""
    level = _confidence(envelope.delta, exact)

    def bounded(n: int, false: int) -> str:
        if false >= n:
            return f"at {level} {'it may' if n == 1 else 'all of them may'} be false."
        given = f", if {condition}" if condition else ""
        return f"with {level} {'it is not' if n == 1 else at_most(false)} false{given}."

    n, false = int(selected.sum()), max_false_in(envelope, selected)
    if (first := certified_list(envelope, selected, max_fdp)) is None:
        return f"{counted(n, unit)} selected; {bounded(n, false)}"
    if not first.leads:
        where = "on the list" if first.within_selection else "of the ranking, not all of them selected"
        among = f"Among the first {first.size:,} {where}, {at_most(first.max_false)} false."
        if first.size == 1 and first.within_selection:
            among = "The first on the list is not false."
        return f"{counted(n, unit)} selected; {bounded(n, false)} {among}"
    return (
        f"{counted(first.size, unit)} certified; {bounded(first.size, first.max_false)} "
        f"Of the {counted(n, unit)} selected at an FDR level of {alpha:g}, {at_most(false)} false."
    )


def caveat(result: Result) -> str:
    """What the headline adds to its claim: why the guarantee is void, or else that it is approximate."""
    if result.void:
        return f"{result.caution} The guarantee is void."
    return _APPROXIMATE if not result.rests_on.exact and result.n_selected else ""


def rule(result: Result) -> str:
    """How the selection was made, and from how many; and the condition, if the headline had no claim to put it on."""
    if result.max_fdp is None:
        how = f"By {result.procedure} at {'a nominal' if result.void else 'an'} FDR level of {result.alpha:g}"
    elif result.void:
        how = f"The largest set at a nominal FDP of {result.max_fdp:g}"
    elif result.envelope.method == _STEP_DOWN:
        how = f"The list that the step-down certifies at an FDP of {result.max_fdp:g}, fixed beforehand"
    else:
        how = f"The largest set whose FDP is certified to be at most {result.max_fdp:g}"
    said = f"{how}, out of {counted(len(result.selected), result.unit)}."
    if (first := result.certified_list) and (first.leads or not first.within_selection):
        return f"{said} The certified list is the top of the ranking; max_fdp = {first.level:g} selects it."
    if result.condition and result.max_false() >= result.n_selected and not result.void:
        return f"{said} The bounds hold if {result.condition}."
    return said


def about_envelope(result: Result) -> str:
    """What the curve allows."""
    if result.envelope.method == _STEP_DOWN:
        return (
            f"The step-down certifies one list, with {confidence_in(result)}. Other cut-offs get only the bound that "
            "follows from that list's."
        )
    level = confidence_in(result)
    return f"With {level}, the curve bounds it for all cut-offs at once, so you may choose after looking."


def about_bounds(result: Result) -> str:
    """What goes with the table of bounds."""
    method = result.envelope.method
    said = [f"The headline is by {CALIBRATIONS[method]}."] if method in CALIBRATIONS else []
    return " ".join([*said, CHOOSE_BEFOREHAND] if len(result.envelopes) > 1 else said)


def notes(result: Result) -> list[str]:
    """The command's notes, and the step-down where it could have served."""
    could_serve = result.max_fdp and result.envelope.method not in (_STEP_DOWN, *CALIBRATIONS)
    could_serve = could_serve and result.W is not None and not result.void
    said = result.said(Action.NOTED)
    return [*said, _NEXT_TIME] if could_serve else said


def diagnostics(result: Result) -> list[str]:
    return result.said(Action.MEASURED)


def list_title(result: Result) -> str:
    """What `result.listed` holds."""
    if result.n_selected or not len(result.leading):
        return "The selection"
    beaten = result.W is not None and (result.W[result.leading] < 0).all()
    why = ", each beaten by a knockoff" if beaten else " at this level"
    return f"Leading {result.unit[1]}, not certified{why}"


def bound_rows(result: Result) -> list[list[str]]:
    """A row for each envelope: its name, its two bounds on the selection, and its largest certified sets."""
    rows = [
        [
            method_name(method),
            f"{result.max_false(method):,}",
            fdp_text(bound),
            *(f"{size:,}" for size in result.certified[method].values()),
        ]
        for method, bound in result.bounds.items()
    ]
    if len(rows) > 1:
        rows[0][0] += " (headline)"
    return rows
