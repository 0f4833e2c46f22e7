"""What a command made of a table of samples: the rows and columns that it left out, and its outcome and clusters."""

from collections.abc import Sequence

from kofdp._base.checks import shortlist
from kofdp._base.words import counted, shown
from kofdp.report.sentences import Words

_KEEP_ROWS = "Leave out --missing to have the gaps filled, or leave those columns out with --drop."


def identifiers(columns: list[str]) -> str:
    return f"Not taken as features, being row names or identifiers: {shortlist(columns)}."


def dates_left_out(columns: list[str]) -> Words:
    return Words(
        f"Not taken as features, being dates: {shortlist(columns)}.",
        f"To use one, name it in --covariates, or as in --features '*,{columns[0]}'.",
    )


def categories(levels: dict[str, int]) -> str:
    listed = (f"{name} ({counted(count, 'level')})" for name, count in levels.items())
    return f"Read as categories: {shortlist(listed)}."


def dates(columns: list[str]) -> str:
    return f"Read as dates, which count in days: {shortlist(columns)}."


def fitted(n_rows: int, n_features: int, covariates: list[str]) -> str:
    adjusted = f", adjusting for {', '.join(covariates)}" if covariates else ""
    return f"Fitted {n_rows:,} rows by {counted(n_features, 'feature')}{adjusted}."


def declared_gaps(codes: list[str]) -> str:
    return f"Taken as missing, by --na: {shortlist(codes)}."


def empty_columns(columns: list[str]) -> str:
    return _columns(columns, "with no values")


def columns_with_gaps(columns: list[str]) -> str:
    return _columns(columns, "with missing values")


def rare_columns(columns: list[str], least: int) -> str:
    return _columns(columns, f"with fewer than {counted(least, 'value')} other than 0")


def rows_lacking(count: int, total: int, columns: list[str]) -> str:
    return _rows(count, total, f"with no {' or no '.join(columns)}")


def rows_with_gaps(count: int, total: int, gaps: dict[str, int]) -> str:
    return _rows(count, total, f"with missing values, in {_costly(gaps)}")


def negative_times(count: int, total: int, time: str) -> str:
    return _rows(count, total, f"whose {time} is negative")


def never_at_risk(count: int, total: int, time: str, entry: str) -> str:
    return _rows(count, total, f"with no time between {entry} and {time}")


def outcome_codes(column: str, codes: list[float], count: int) -> Words:
    return Words(
        f"In {column}, {' or '.join(map(shown, codes))} stands apart from the other values, and was taken as a code "
        f"for a gap: {counted(count, 'row')} dropped.",
        "--na none takes every number as it stands.",
    )


def events(column: str, happened: dict[str, int], censored: dict[str, int]) -> str:
    return f"Events: {column} is {_tally(happened)}. Censored: {_tally(censored) or 'none'}."


def lost_times(time: str, event: str, censored: bool, count: int, total: int, other: str | None) -> Words:
    who = "censored rows" if censored else "rows with an event"
    merged = f"{time} and {other}" if other else "the times of the events and of the last follow-up"
    return Words(
        f"{count:,} of the {total:,} {who} (by {event}) have no {time}, or only a 0 or a code, far more than of the "
        "others. Without them, whatever affects the length of follow-up would seem to affect the event.",
        f"Merge {merged} into one column, and give that as the time.",
    )


def blank_events(event: str, value: str, count: int) -> Words:
    return Words(
        f"The event column {event!r} is either {value} or missing, in {counted(count, 'row')} with a time. If those "
        "are the censored rows, dropping them would leave only the events.",
        "Write 0 for a censored row.",
    )


def respelled(pairs: list[list[str]]) -> str:
    listed = shortlist(f"{label!r} and {kept!r}" for label, kept in pairs)
    return f"Labels that differ only in case or spaces are one cluster or stratum: {listed}."


def clustered(column: str, n_rows: int, n_clusters: int) -> Words:
    return Words(
        f"{column} repeats, so the {n_rows:,} rows were taken as {counted(n_clusters, 'cluster')}.",
        "--cluster names another column, and --cluster none takes the rows as independent.",
    )


def few_repeats(columns: dict[str, list[int]]) -> Words:
    listed = shortlist(
        f"{name} ({count:,} values in {rows:,} rows)" for name, (count, rows) in columns.items()
    )
    return Words(f"Too few identifiers repeat to matter: {listed}.", "--cluster would allow for them.")


def spread(columns: list[str], subject: str) -> str:
    return f"Given once for each {subject}, and taken to hold for all its rows: {shortlist(columns)}."


def long(sample: str, n_samples: int, thing: str, n_things: int) -> Words:
    return Words(
        f"The table is in the long layout: it has a row for each of {n_samples:,} samples ({sample}) and each of "
        f"{n_things:,} things measured ({thing}).",
        f"Make it wide, with a row for each {sample} and a column for each {thing}, as pivot_wider does in R and "
        "pivot in pandas.",
    )


def few_rows(kept: int, total: int, gaps: dict[str, int]) -> Words:
    return Words(
        f"--missing drop-rows kept {kept:,} of {total:,} rows, for gaps in {_costly(gaps)}.", _KEEP_ROWS
    )


def uneven_rows(
    kept: int,
    total: int,
    gaps: dict[str, int],
    target: str,
    measure: str,
    figures: list[float],
    label: str = "",
) -> Words:
    if measure == "median":
        change = (
            f"the median {target} is {figures[0]:.3g} in the rows kept, and {figures[1]:.3g} in those dropped"
        )
    else:
        subject = "an event ends" if measure == "events" else f"{label} is"
        change = f"{subject} {figures[0]:.0%} of the rows kept, and {figures[1]:.0%} of those dropped"
    cost = few_rows(kept, total, gaps).text
    return Words(
        f"{cost} That changed the outcome's mix: {change}. The result is of the rows kept.", _KEEP_ROWS
    )


def chosen_rows(kept: int, total: int, gaps: dict[str, int], target: str, name: str) -> Words:
    return Words(
        f"{few_rows(kept, total, gaps).text} Which rows have gaps depends on both {target} and {name}, and that alone "
        "can link the two in the rows kept.",
        "Leave out --missing, which allows for such gaps. A row that lacks its cluster or stratum needs a label.",
    )


def outcome_follows(count: int, target: str, name: str, marginal: bool) -> Words:
    remedy = f"Complete their outcome, or adjust for {name} with --covariates"
    return Words(
        f"{counted(count, 'row')} must be dropped for want of an outcome. Which rows those are goes with both {target} "
        f"and {name}, and that alone can link the two in the rows kept.",
        f"{remedy}; kofdp select allows for the other features." if marginal else f"{remedy}.",
    )


def features_in_rows(file: str, column: str, target: str) -> Words:
    return Words(
        f"{file} may have its features in rows: they are named by {column!r}, and the target {target!r} is on the "
        "scale of the other columns, as a sample would be.",
        "If so, pass --transpose, and name the table that holds the target with --samples. If each row is a sample, "
        "pass --no-transpose.",
    )


def raw_counts(least: float, most: float) -> Words:
    return Words(
        f"The features look like raw counts, and were tested as they stand. The samples' totals run from {least:,.0f} "
        f"to {most:,.0f}.",
        "To ask about abundance, normalise them first, for example to the logarithm of counts per million; "
        "kofdp associate does that by itself.",
    )


def _columns(columns: Sequence[str], why: str) -> str:
    return f"Dropped {counted(len(columns), 'column')} {why}: {shortlist(columns, 5)}."


def _rows(count: int, total: int, why: str) -> str:
    return f"Dropped {count:,} of {counted(total, 'row')} {why}."


def _costly(gaps: dict[str, int]) -> str:
    return shortlist((f"{name} ({counted(count, 'row')})" for name, count in gaps.items()), 5)


def _tally(counts: dict[str, int]) -> str:
    return shortlist((f"{value} in {counted(count, 'row')}" for value, count in counts.items()), 12)
