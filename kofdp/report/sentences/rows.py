"""How the rows of the arguments were matched, and which of them depend on each other."""

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.report.sentences import Words


def _reordered(names: list[str], of: str) -> str:
    return f"The index of {' and '.join(names)} has the labels of {of} in another order"


def _either_way(names: list[str], of: str, by_label: str) -> str:
    return f"If the labels are right, {by_label}; if the positions are, pass {names[0]}.set_axis({of}.index)."


def aligned(names: list[str], of: str = "X") -> Words:
    return Words(
        f"{_reordered(names, of)}, so the rows were matched by label.",
        f"To match them by position, pass {names[0]}.set_axis({of}.index).",
    )


def by_position(names: list[str], of: str = "X") -> Words:
    return Words(
        f"{_reordered(names, of)}. One of the two seems to have been reset, since the data go together only by "
        "position, so the rows were matched by position.",
        f"To match them by label, pass {names[0]}.loc[{of}.index].",
    )


def unmatched(names: list[str], repeats: bool, of: str = "X") -> Words:
    why = "they repeat" if repeats else "the data go together better by position"
    by_label = "sort both alike" if repeats else f"pass {names[0]}.loc[{of}.index]"
    return Words(f"{_reordered(names, of)}, but {why}.", _either_way(names, of, by_label))


def unplaced(names: list[str], of: str) -> Words:
    return Words(
        f"{_reordered(names, of)}, and X, which lacks those labels, may be in either order.",
        "Pass X as a DataFrame with those labels as its index.",
    )


def partly_matched(names: list[str], of: str, count: int, first: str) -> Words:
    return Words(
        f"{_reordered(names, of)}, but lacks {count:,} of them, such as {first!r}.",
        _either_way(names, of, "keep the rows that both have, or mend those labels"),
    )


def out_of_order(names: list[str]) -> Words:
    return Words(
        f"The rows of {' and '.join(names)} seem to be in another order than those of X: they go with the other data "
        "when put in the order of their labels, and hardly as they stand.",
        f"Give X and {names[0]} an index with the same labels, or pass {names[0]}.to_numpy() to match by position.",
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
        "Neighbouring rows go together in the features and in the outcome, as in a series in time or space, so "
        f"{_taken_as(rows, clusters)} of consecutive rows.",
        _OVERRULE,
    )


def reordered(names: list[str], by_unit: bool) -> str:
    order = f"in the order of {' and '.join(names) or 'their index'}"
    if by_unit:
        order = f"as several series, {order}" if names else "as several series"
    return f"To see which rows depend on each other, they were read {order}."


def oversampled() -> Words:
    return Words(
        "Many rows of one class lie on the line between two others, as SMOTE makes them. They are no evidence, but "
        "would count as such.",
        "Select on the original rows, and oversample afterwards. The selector needs no balanced classes.",
    )


def interleaved(clusters: int, rows: int) -> Words:
    return Words(
        f"Rows that are {clusters:,} apart are alike in the features and in the outcome, as one subject's are in a "
        f"table that is sorted by visit, so {_taken_as(rows, clusters)}.",
        _OVERRULE,
    )


def nested(given: int, clusters: int) -> Words:
    return Words(
        "Some clusters are alike in the features and in the outcome, as the patients of one site are, so the "
        f"{given:,} clusters were joined into {clusters:,}.",
        "If a column says why, pass it as a covariate or as the clusters.",
    )


_NAME_IT = (
    "If a column says why, pass it as a covariate or as strata. To take the rows as independent, pass "
    "clusters='none' or --cluster none."
)


def _shifting(how: str, groups: str) -> Words:
    return Words(
        f"The features and the outcome both shift {how}, so the fit is adjusted for {groups}.", _NAME_IT
    )


def stretches(count: int) -> Words:
    return _shifting("along the rows, as with batches or a drift in time", f"{count:,} stretches")


def cycle(count: int) -> Words:
    return _shifting(f"in a cycle of {count:,} rows, as with seasons", "the place in that cycle")


def waves(count: int) -> Words:
    return _shifting(
        "from one row of a cluster to the next, as with years or visits", f"{count:,} such waves"
    )


def _jumping(name: str, count: int) -> str:
    return (
        f"The features and the outcome both jump between the {count:,} values of {name}, as between numbered sites "
        "or years"
    )


def codes_kept(name: str, count: int) -> Words:
    return Words(
        f"{_jumping(name, count)}. A known covariance cannot describe that, so the bounds may fail.",
        "Leave the covariance out, to have it estimated.",
    )


def codes(name: str, count: int) -> Words:
    return Words(
        f"{_jumping(name, count)}, so it was taken as a category.",
        "To keep it a number, and take the rows as independent, pass clusters='none' or --cluster none.",
    )


def chosen_groups() -> str:
    return "the groups of rows were chosen from the data"


def drifting() -> Words:
    return Words(
        "The features and the outcome drift from row to row, so slowly that no stretch of rows is independent of the "
        "next. Unrelated series then look related.",
        "Use the changes from row to row, add the trend as a covariate, or name independent series with clusters or "
        "--cluster.",
    )


def drifting_features(names: list[str]) -> Words:
    return Words(
        f"Neighbouring rows go together in the outcome and in {shortlist(names)}, so the tests of such features allow "
        "for that.",
        _NAME_IT,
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
