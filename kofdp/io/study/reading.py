"""From a table to the features, response and covariates of a regression, and what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from kofdp._base.checks import check_choice, shortlist
from kofdp._base.words import counted
from kofdp.io.study import outcome as outcomes
from kofdp.io.study import roles
from kofdp.io.study.gaps import MISSING_RULES, by_rule, with_labels, without_columns
from kofdp.io.study.samples import Samples
from kofdp.io.study.transposed import Transposed
from kofdp.io.tables.names import loose
from kofdp.io.tables.table import Table

_DROPPED = {
    "rows_unmatched": "unmatched",
    "rows_without_target": "without the target",
    "rows_with_negative_time": "with a negative time",
    "rows_never_at_risk": "never at risk",
    "rows_with_gaps": "with gaps",
}


@dataclass(frozen=True)
class Study:
    """A regression. Its tables are indexed by the rows of the file, and `X` and `covariates` may have gaps.

    Attributes
    ----------
    y_before, entry_before
        The target or, for a censored time, that and a column that is 1 for an event; and the entry times. These
        still have the rows that were dropped for their gaps, and `y` and `entry` do not.
    target
        What the target is called in a sentence.
    counts
        The figures of the `notes`.
    repeating
        An identifier that repeats although no clusters do, and its number of values.
    costly
        The columns for whose gaps rows were dropped, in words.
    """

    X: pd.DataFrame
    y_before: pd.Series | pd.DataFrame
    entry_before: pd.Series | None
    covariates: pd.DataFrame
    clusters: pd.Series | None
    target: str
    notes: list[str]
    counts: dict[str, int]
    repeating: tuple[str, int] | None
    costly: str

    @property
    def y(self) -> pd.Series | pd.DataFrame:
        return self.y_before.loc[self.X.index]

    @property
    def entry(self) -> pd.Series | None:
        return None if self.entry_before is None else self.entry_before.loc[self.X.index]

    def describe(self) -> str:
        """The target, and the samples used and dropped."""
        events = f", with {counted(int(self.y.iloc[:, 1].sum()), 'event')}" if self.y.ndim == 2 else ""
        events += "" if self.entry is None else f", at risk from {self.entry.name}"
        clusters = ""
        if self.clusters is not None:
            clusters = f" in {counted(self.clusters.nunique(), 'cluster')} ({self.clusters.name})"
        reasons = {why: count for key, why in _DROPPED.items() if (count := self.counts.get(key))}
        listed = ", ".join(why if len(reasons) == 1 else f"{count:,} {why}" for why, count in reasons.items())
        dropped = f"{sum(reasons.values()):,} dropped ({listed})" if reasons else "none dropped"
        return f"Target {self.target}{events}: {counted(len(self.X), 'sample')} used{clusters}, {dropped}."


def read_study(
    table: Table,
    target: str,
    *,
    samples: Sequence[Table] = (),
    id_column: str | None = None,
    features: Sequence[str] = (),
    drop: Sequence[str] = (),
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    cluster: str | None = None,
    event: str | None = None,
    entry: str | None = None,
    reference: str | None = None,
    missing: str = "auto",
    log_target: bool = False,
    drop_negative_times: bool = False,
    min_count: int = 0,
) -> Study:
    """Read the columns that the flags of `kofdp select` ask for. The lists are patterns for `Table.match`.

    The features are in `table`. The other columns may also be in the tables of `samples`.
    """
    check_choice("missing", missing, MISSING_RULES)
    joined = Samples(table, samples, id_column)
    target = joined.find_target(target)
    adjusted, declared = joined.match(covariates), joined.match(categorical)
    event, event_values = outcomes.split_event(event, joined) if event else (None, [])
    cluster, entry = (joined.find(name) if name else None for name in (cluster, entry))
    outcome = [name for name in (target, event, entry) if name]
    _check_roles(target, event, cluster, adjusted, log_target, drop_negative_times)
    _check_outcome_flags(target, event, entry, reference, log_target)
    notes = joined.notes
    taken = {*outcome, *adjusted, *joined.match(drop), *joined.keys, cluster or target}
    described = list(dict.fromkeys([*outcome, *adjusted]))
    frame, names, identifiers = _read_columns(joined, described, features, taken, declared)
    frame = outcomes.with_outcome(frame, outcome, joined)
    counts = {"rows_without_target": len(joined) - len(frame), **(joined.counts if samples else {})}
    if log_target:
        frame[target] = outcomes.logarithm(frame[target], joined)
    if event:
        before, frame = len(frame), outcomes.with_times(frame, target, drop_negative_times, joined)
        counts["rows_with_negative_time"] = before - len(frame)
    if entry:
        before, frame = len(frame), outcomes.at_risk(frame, target, entry, joined)
        counts["rows_never_at_risk"] = before - len(frame)
    y = outcomes.with_reference(frame[target], reference) if reference else frame[target]
    if event:
        y = y.to_frame().assign(**{event: outcomes.read_events(frame[event], event_values)})
    entered = frame[entry] if entry else None
    labels = roles.read_clusters(joined, cluster) if cluster else None
    if labels is not None:
        frame = with_labels(frame, labels, missing, joined)
    frame, costly = by_rule(frame, names, missing, adjusted, joined)
    counts |= {"values_imputed": 0, "rows_with_gaps": len(y) - len(frame)}
    X = _features(frame.drop(columns=described), min_count, table.name, notes)
    notes += _kinds(frame[[*adjusted, *X]])
    if event and frame[event].nunique() > 2:
        happened, codes = y[event][frame.index] == 1, frame[event]
        notes.append(
            f"Events: {event} is {outcomes.tally(codes[happened])}. "
            f"Censored: {outcomes.tally(codes[~happened]) or 'none'}."
        )
    clusters = None if labels is None else labels[frame.index]
    repeating = None
    if clusters is None or clusters.is_unique:
        repeating = roles.repeating_identifier(joined, identifiers, frame.index.to_numpy(), described)
    called = f"log({target})" if log_target else target
    return Study(X, y, entered, frame[adjusted], clusters, called, notes, counts, repeating, costly)


def _check_outcome_flags(
    target: str, event: str | None, entry: str | None, reference: str | None, log: bool
) -> None:
    if entry and not event:
        raise ValueError("--entry is for censored times. Pass --event too, or leave it out.")
    if entry and entry in (target, event):
        raise ValueError(
            f"{entry!r} is the --entry, so it can be neither the time (--target) nor the --event."
        )
    if reference and (event or log):
        raise ValueError(
            "--reference names a class of the target. Leave it out with --event or --log-target."
        )


def _check_roles(
    target: str, event: str | None, cluster: str | None, adjusted: list[str], log: bool, negative: bool
) -> None:
    if target in adjusted:
        raise ValueError(f"{target!r} is both the target and one of the --covariates. Take it out of one.")
    if event in (target, *adjusted):
        raise ValueError(
            f"{event!r} is the --event, so it can be neither the time (--target) nor a covariate."
        )
    if cluster and cluster in (target, event):
        raise ValueError(f"{cluster!r} is the outcome. --cluster names each row's subject, cage or family.")
    if event and log:
        raise ValueError("With --event only the order of the times matters. Leave out --log-target.")
    if negative and not event:
        raise ValueError("--drop-negative-times is for censored times. Pass --event too, or leave it out.")


def _read_columns(
    joined: Samples, described: list[str], patterns: Sequence[str], taken: set[str], declared: list[str]
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The `described` columns and the features; the features' names; and the identifiers that were left out.

    Only a column's full name among the `patterns` overrules the judgement that it is an identifier.
    """
    table = joined.table
    names = [name for name in (table.match(patterns) if patterns else table.columns) if name not in taken]
    typed = {loose(part) for pattern in patterns for part in (pattern, *pattern.split(","))}
    judged = [name for name in names if name not in declared and loose(name) not in typed]
    left_out = set(table.identifiers(judged))
    frame = joined.variables(described, [name for name in names if name not in left_out], declared, ())
    if not isinstance(table, Transposed):
        numbers = roles.running_numbers(frame, [name for name in judged if name not in left_out])
        frame, left_out = frame.drop(columns=numbers), left_out | set(numbers)
    days = [name for name in names if name in left_out and table.holds_dates(name)]
    identifiers = [name for name in names if name in left_out and name not in days]
    if identifiers:
        joined.notes.append(
            f"Not taken as features, being row names or identifiers: {shortlist(identifiers)}."
        )
    if days:
        joined.notes.append(
            f"Not taken as features, being dates: {shortlist(days)}. To use one, name it in --covariates, or as in "
            f"--features '*,{days[0]}'."
        )
    return frame, [name for name in names if name not in left_out], identifiers


def _kinds(frame: pd.DataFrame) -> list[str]:
    """Notes on the columns that were not read as plain numbers."""
    categories = frame.select_dtypes("category")
    levels = [f"{name} ({counted(column.nunique(), 'level')})" for name, column in categories.items()]
    days = list(frame.select_dtypes("datetime"))
    return [
        f"Read as {kind}: {shortlist(columns)}."
        for kind, columns in (("categories", levels), ("dates, which count in days", days))
        if columns
    ]


def _features(X: pd.DataFrame, min_count: int, source: str, notes: list[str]) -> pd.DataFrame:
    nonzero = (X.select_dtypes("number").abs() > 0).sum()
    rare = list(nonzero.index[nonzero < min_count])
    X = without_columns(X, rare, f"with fewer than {counted(min_count, 'value')} other than 0", notes)
    if X.shape[1] == 0:
        raise ValueError(
            " ".join([f"No feature of {source} is left.", *notes, "Check --features and --drop."])
        )
    return X
