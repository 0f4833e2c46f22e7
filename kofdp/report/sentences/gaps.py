"""Missing values: which were found, and what became of them."""

from collections.abc import Sequence

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.report.sentences import Words

_AS_THEY_STAND = "If they are real values, pass missing_values='none' or --na none."


def _codes(values: Sequence[float | str]) -> str:
    return " and ".join(repr(code) if isinstance(code, str) else f"{code:.10g}" for code in values)


def _most_first(counts: dict[str, int]) -> str:
    ordered = sorted(counts.items(), key=lambda item: -item[1])
    return shortlist((f"{name} ({count:,})" for name, count in ordered), 5)


def codes(codes: dict[str, list[float]], counts: dict[str, int]) -> Words:
    listed = (f"{_codes(codes[name])} in {counted(count, 'row')} of {name}" for name, count in counts.items())
    return Words(f"Codes for a missing value were taken as gaps: {shortlist(listed, 5)}.", _AS_THEY_STAND)


def imputed(counts: dict[str, int]) -> Words:
    return Words(
        f"Values that an imputer seems to have set to a mean or a median were taken as gaps: {_most_first(counts)}.",
        f"Put any imputer after the selector. {_AS_THEY_STAND}",
    )


def neighbour_means(names: list[str]) -> Words:
    return Words(
        f"In {shortlist(names, 5)}, some values are means of nearby rows, as KNNImputer makes them. Correlated "
        "features would be selected for what those hide, and not all of them can be found.",
        "Pass the table with its gaps, and put any imputer after the selector.",
    )


def piles(names: list[str]) -> Words:
    return Words(
        f"In {shortlist(names, 5)}, some values may stand for ones that are not known, as below a limit of "
        "detection or after filling. Correlated features were tested without those rows.",
        _AS_THEY_STAND,
    )


def declared(codes: list[float], count: int) -> str:
    return f"Took {_codes(codes)} as missing, in {counted(count, 'cell')}."


def in_outcome(codes: list[float | str], count: int) -> Words:
    return Words(
        f"The outcome has a code for a missing value: {_codes(codes)} in {counted(count, 'row')}.",
        f"Drop those rows. {_AS_THEY_STAND}",
    )


def set_aside(measured: dict[str, int]) -> str:
    listed = shortlist((f"{name} ({counted(count, 'value')})" for name, count in measured.items()), 20)
    return (
        f"Set aside as too empty to be tested: {listed}. Like any variable that was not measured, these are not "
        "adjusted for."
    )


def filled(counts: dict[str, int]) -> str:
    total = counted(sum(counts.values()), "missing value")
    return f"Filled {total} from the other columns, never from the outcome: {_most_first(counts)}."


def estimated() -> str:
    return "missing values were filled from the other columns"


def follow_outcome(names: list[str]) -> str:
    return (
        f"The gaps in {shortlist(names, 20)} follow the outcome. That is a finding, if a value is absent for a reason "
        "such as a limit of detection, or data leakage, if the outcome decided what was measured."
    )


def unfit(following: list[str], mostly_empty: list[str], skewed: list[str]) -> Words:
    faults = [
        ("the gaps in {} follow the outcome", following),
        ("most values of {} are missing", mostly_empty),
        ("the gaps in {} were filled in or from skewed columns", skewed),
    ]
    why = ", and ".join(text.format(shortlist(names, 5)) for text, names in faults if names)
    return Words(
        f"Knockoffs take filled values for measurements, but {why}.",
        "Leave out the knockoffs' options, so that each feature is tested on the rows that were measured.",
    )
