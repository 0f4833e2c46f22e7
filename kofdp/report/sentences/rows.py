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


_OVERRULE = (
    "To name other clusters, pass clusters or --cluster; to take the rows as independent, give it 'none'."
)


def _taken_as(rows: int, clusters: int) -> str:
    return f"the {rows:,} rows were taken as {counted(clusters, 'cluster')}"


def labelled(clusters: int, rows: int, name: str | None, set_aside: bool) -> Words:
    label = "label in the index" if name is None else f"value of {name}"
    text = f"Rows with the same {label} are alike in the features and in the outcome, so {_taken_as(rows, clusters)}."
    if set_aside:
        text += f" {name} is not tested."
    return Words(text, _OVERRULE)


def visits(clusters: int, rows: int) -> Words:
    return Words(
        "Runs of consecutive rows are alike in the features and in the outcome, as a subject's visits or a sample's "
        f"replicates are, so {_taken_as(rows, clusters)}.",
        _OVERRULE,
    )


def series(clusters: int, rows: int) -> Words:
    return Words(
        "Neighbouring rows are alike in the features and in the outcome, as in a series in time or space, so "
        f"{_taken_as(rows, clusters)} of consecutive rows.",
        _OVERRULE,
    )


def stretches(count: int) -> Words:
    return Words(
        "The features and the outcome both shift along the rows, as with batches or a drift in time, so rows were "
        f"compared only within {count} stretches.",
        "If a column says why, pass it as a covariate or as strata. To compare all rows, pass clusters='none' or "
        "--cluster none.",
    )


def chosen_cuts() -> str:
    return "the stretches of rows were chosen from the data"


def drifting() -> Words:
    return Words(
        "The features and the outcome drift from row to row, so slowly that no stretch of rows is independent of the "
        "next. Unrelated series then look related.",
        "Use the changes from row to row, add the trend as a covariate, or name independent series with clusters or "
        "--cluster.",
    )


def duplicates(clusters: int, rows: int) -> Words:
    return Words(f"Some rows repeat others, so {_taken_as(rows, clusters)}.", _OVERRULE)


def near_copies(clusters: int, rows: int) -> Words:
    return Words(
        "Many rows are near copies of others, in the features and in the outcome, as replicates of one sample are, so "
        f"{_taken_as(rows, clusters)}.",
        _OVERRULE,
    )


def absorbed(name: str, levels: int) -> str:
    return f"The covariate {name} has {levels:,} levels, which were taken as strata: rows are compared only within one."
