"""How the rows of the arguments were matched, and which of them depend on each other."""

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.report.sentences import Words


def aligned(names: list[str]) -> Words:
    return Words(
        f"The index of {' and '.join(names)} has the labels of X in another order, so the rows were matched by label.",
        f"To match them by position, pass {names[0]}.set_axis(X.index).",
    )


def by_position(names: list[str]) -> Words:
    return Words(
        f"The index of {' and '.join(names)} has the labels of X in another order. One of the two seems to have been "
        "reset, since the data go together only by position, so the rows were matched by position.",
        f"To match them by label, pass {names[0]}.loc[X.index].",
    )


def unmatched(names: list[str], repeats: bool) -> Words:
    why = "they repeat" if repeats else "the data go together better by position"
    by_label = "sort both alike" if repeats else f"pass {names[0]}.loc[X.index]"
    return Words(
        f"The index of {' and '.join(names)} has the labels of X in another order, but {why}.",
        f"If the labels are right, {by_label}; if the positions are, pass {names[0]}.set_axis(X.index).",
    )


def _slips(meant: dict[str, str], counts: dict[str, int]) -> str:
    sized = {label: f"{label!r} ({counted(count, 'row')})" for label, count in counts.items()}
    return shortlist((f"{sized[typed]} for {sized[label]}" for typed, label in meant.items()), 3)


def mistyped_class(meant: dict[str, str], counts: dict[str, int]) -> str:
    return f"A class looks like a misspelling of another: {_slips(meant, counts)}. Each was fitted as its own class."


def lone_class(labels: list[str]) -> str:
    return f"A class has only one row: {shortlist(map(repr, labels))}. Check its label."


def mistyped_cluster(meant: dict[str, str], counts: dict[str, int]) -> Words:
    return Words(
        f"A cluster's label looks like a misspelling of another, so they were taken as one: {_slips(meant, counts)}.",
        "To keep them apart, label the clusters with numbers.",
    )
