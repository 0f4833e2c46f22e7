"""The sentences that the terminal, the page and the notebook share."""

import math

from kofdp._base.words import confidence, printable
from kofdp.findings import Action
from kofdp.report.result import USUAL_FDPS, Result
from kofdp.report.signal_sets import SignalSets

CHOOSE_BEFOREHAND = (
    "The method must be chosen before seeing the data: the best of several bounds, picked afterwards, "
    "does not hold at this confidence."
)
_APPROXIMATE = "The guarantee is approximate: see the assumptions."
DOWNLOAD = (
    "In the CSV files, fdp_bound is the bound of the shortest list that holds the row, and can be 1 for the very best "
    "rows. certified_fdp is the least bound of any list that holds it: quote that one."
)
_SEED_MATTERS = (
    "Knockoffs are random, so another seed may give another list. Do not pick the seed by its result."
)
_STEP_DOWN = "step-down"
_NEXT_TIME = (
    'Next time: where the FDP is fixed before seeing the data, the method "step-down" usually certifies a longer '
    "list, if that has 100 or more on it."
)
_METHOD_NAMES = {"kr": "KR", "kr-u": "KR-U", "dkw": "DKW"}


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
    if result.guarantee == "void":
        return f"{counted(result.n_selected, result.unit)} selected, with no guarantee."
    if result.signal_sets is None or not leads_with_sets(result):
        return f"{_selection_claim(result)} {shorter_list(result)}".rstrip()
    of_sets = sets_claim(result.signal_sets, result.envelope.delta)
    if result.n_selected:
        return f"{_selection_claim(result)} Separately, {of_sets}."
    return f"{of_sets}. No {result.unit[1]} selected one by one."


def shorter_list(result: Result) -> str:
    """Where the selection's own bound is weak, the list that is certified at a usual FDP."""
    sizes = result.certified[result.envelope.method]
    size = sizes[0.1] or sizes[0.2]
    if result.max_fdp is not None or result.fdp_bound <= max(USUAL_FDPS) or not size:
        return ""
    false = round(result.envelope.bound(result.ranking[:size]) * size)
    if size == 1:
        return "The first on the list is not false."
    return f"Among the first {size:,} on the list, {at_most(false)} false."


def opening(result: Result) -> list[str]:
    """The sentences between the headline and the tables."""
    drawn = result.W is not None and not result.rests_on.conditional
    lines = [*result.said(Action.REPAIRED), str(result.study), rule(result), result.reason]
    lines += [*result.said(Action.EXPLAINED), _SEED_MATTERS if drawn else "", *result.remarks]
    return list(filter(None, lines))


def leads_with_sets(result: Result) -> bool:
    """Whether the signal sets say more than the selection."""
    return len(result.telling_sets) > 0 and result.max_false() >= result.n_selected


def sets_claim(sets: SignalSets, delta: float) -> str:
    """What they promise, with no full stop."""
    verb = "holds" if len(sets.members) == 1 else "each hold"
    return f"{counted(len(sets.members), sets.unit)} {verb} {sets.content}, with {_confidence(delta, exact=False)}"


def sets_title(result: Result) -> str:
    assert result.signal_sets is not None
    return f"{result.signal_sets.unit[1].capitalize()} that each hold {result.signal_sets.content}"


def about_sets(result: Result) -> list[str]:
    """What the signal sets promise, and which of them are not shown. Empty if there is nothing to say."""
    if (sets := result.signal_sets) is None:
        return []
    one, many = sets.unit
    member = "variant" if sets.regions else "feature"
    sentences = []
    if len(result.telling_sets):
        sentences += [
            f"With approximately {confidence(result.envelope.delta)} confidence, every {one} holds {sets.content}; "
            f"it does not say which {member}. The {many} and the envelope are two statements, each at its own "
            "confidence.",
            sets.note,
        ]
        if implied := len(sets.members) - len(result.telling_sets):
            sentences.append(
                f"Not shown: {counted(implied, sets.unit)} around {result.unit[1]} that are certain."
            )
    if sets.too_large:
        sizes = ", ".join(f"{size:,}" for size in sets.too_large)
        verb = "holds a signal but is" if len(sets.too_large) == 1 else "each hold a signal but are"
        advice = "" if sets.regions else " kofdp associate can say which features go with the outcome."
        sentences.append(
            f"{counted(len(sets.too_large), sets.unit)} of {sizes} {member}s {verb} too large to list.{advice}"
        )
    return list(filter(None, sentences))


def _selection_claim(result: Result) -> str:
    """It claims no more than the envelope certifies."""
    n, false = result.n_selected, result.max_false()
    if n == 0:
        return f"No {result.unit[1]} selected."
    condition = f", if {result.condition}" if result.condition and false < n else ""
    said = certificate(n, false, result.envelope.delta, result.unit, exact=result.rests_on.exact)
    return f"{said}{condition}."


def certificate(n: int, false: int, delta: float, unit: tuple[str, str], *, exact: bool) -> str:
    """That at most `false` of `n` are false, with no full stop."""
    level = _confidence(delta, exact)
    if false >= n:
        bound = f"at {level} {'it may' if n == 1 else 'all of them may'} be false"
    else:
        bound = f"with {level} {'it is not' if n == 1 else at_most(false)} false"
    return f"{counted(n, unit)} selected; {bound}"


def caveat(result: Result) -> str:
    """What the headline adds to its first sentence: a failed check, or else that the guarantee is approximate."""
    if result.caution:
        return f"Caution: {result.caution.removeprefix('Caution: ')}"
    return _APPROXIMATE if not result.rests_on.exact and result.n_selected else ""


def rule(result: Result) -> str:
    """How the selection was made, and from how many; and the condition, if the headline had no claim to put it on."""
    how = f"By {result.procedure} at an FDR level of {result.alpha:g}"
    if result.max_fdp is not None:
        how = f"The largest set whose FDP is certified to be at most {result.max_fdp:g}"
    if result.envelope.method == _STEP_DOWN:
        how = f"The list that the step-down certifies at an FDP of {result.max_fdp:g}, fixed beforehand"
    unstated = result.condition and result.max_false() >= result.n_selected
    condition = f" The bounds hold if {result.condition}." if unstated else ""
    return f"{how}, out of {counted(len(result.selected), result.unit)}.{condition}"


def about_envelope(result: Result) -> str:
    """What the curve allows."""
    if result.envelope.method == _STEP_DOWN:
        return (
            f"The step-down certifies one list, with {confidence_in(result)}. Other cut-offs get only the bound that "
            "follows from that list's."
        )
    level = confidence_in(result)
    return f"With {level}, the curve bounds it for all cut-offs at once, so you may choose after looking."


def notes(result: Result) -> list[str]:
    """The command's notes, and the step-down where it could have served."""
    could_serve = result.max_fdp and result.W is not None and result.envelope.method != _STEP_DOWN
    said = [*result.notes, *result.said(Action.NOTED)]
    return [*said, _NEXT_TIME] if could_serve else said


def diagnostics(result: Result) -> list[str]:
    return [*result.diagnostics, *result.said(Action.MEASURED)]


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
