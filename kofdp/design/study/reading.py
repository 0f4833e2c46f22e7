"""From a table to the features, response and covariates of a regression, and what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from kofdp._base.checks import check_choice
from kofdp.design.study import outcome as outcomes
from kofdp.design.study import subjects
from kofdp.design.study.gaps import MISSING_RULES, by_rule, is_category, with_labels, without_columns
from kofdp.design.study.roles import Variables, read_variables
from kofdp.findings import Finding, enforce, noted, repaired
from kofdp.io.study.samples import Samples
from kofdp.io.tables.table import Table

NONE = "none"  # as --cluster or --na, it turns off the search for clusters or for codes

_DROPPED = {
    "rows_unmatched": "unmatched",
    "rows_without_target": "without the target",
    "rows_with_negative_time": "with a negative time",
    "rows_never_at_risk": "never at risk",
    "rows_with_gaps": "with gaps",
}


@dataclass(frozen=True)
class AllRows:
    """What is known of the rows, before any is dropped: the features and covariates, and any events and clusters."""

    columns: pd.DataFrame
    events: pd.Series | None
    clusters: pd.Series | None


@dataclass(frozen=True)
class TableStudy:
    """A regression. Its tables are indexed by the rows of the file, and `X` and `covariates` may have gaps.

    Attributes
    ----------
    y_before, entry_before
        The target or, for a censored time, that and a column that is 1 for an event; and the entry times. These
        still have the rows that were dropped for their gaps, and `y` and `entry` do not.
    clusters, strata
        Their labels. The clusters were declared, or are those of an identifier that repeats.
    unseen
        Where there are no clusters: other labels that repeat, which a selector would not see among the features.
    places
        Each row's rank by the dates and identifiers that are no features.
    target
        What the target is called in a sentence.
    counts
        The rows that were dropped, under the JSON's keys.
    costly
        The columns for whose gaps rows were dropped, and their gaps.
    all_rows
        None if no row was dropped.
    """

    X: pd.DataFrame
    y_before: pd.Series | pd.DataFrame
    entry_before: pd.Series | None
    covariates: pd.DataFrame
    clusters: pd.Series | None
    strata: pd.Series | None
    unseen: pd.DataFrame
    places: pd.DataFrame
    target: str
    findings: list[Finding]
    counts: dict[str, int]
    costly: dict[str, int]
    all_rows: AllRows | None

    def arguments(self) -> dict[str, Any]:
        """Of a fit. They are indexed by the `places`, in whose order the rows may be found to depend on each other."""
        index = pd.MultiIndex.from_frame(self.places) if self.places.shape[1] else self.X.index
        tables = {
            name: getattr(self, name) for name in ("X", "y", "covariates", "clusters", "entry", "strata")
        }
        return {name: None if table is None else table.set_axis(index) for name, table in tables.items()}

    @property
    def y(self) -> pd.Series | pd.DataFrame:
        return self.y_before.loc[self.X.index]

    @property
    def entry(self) -> pd.Series | None:
        return None if self.entry_before is None else self.entry_before.loc[self.X.index]

    @property
    def dropped(self) -> dict[str, int]:
        return {why: count for key, why in _DROPPED.items() if (count := self.counts.get(key))}

    def clustered(self, labels: pd.Series) -> "TableStudy":
        """The study with clusters that nobody declared. Their column is no feature."""
        name = str(labels.name)
        found = repaired("study.clustered", column=name, n_rows=len(labels), n_clusters=labels.nunique())
        X = self.X.drop(columns=name) if name in self.X and self.X.shape[1] > 1 else self.X
        return replace(
            self, X=X, clusters=labels, unseen=self.unseen.iloc[:, :0], findings=[*self.findings, found]
        )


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
    strata: str | None = None,
    event: str | None = None,
    entry: str | None = None,
    reference: str | None = None,
    response: str = "auto",
    missing: str = "auto",
    na: Sequence[str] = (),
    log_target: bool = False,
    drop_negative_times: bool = False,
    min_count: int = 0,
    insist: bool = False,
) -> TableStudy:
    """Read the columns that the flags of `kofdp select` ask for. The lists are patterns for `Table.match`.

    The features are in `table`. The other columns may also be in the tables of `samples`.
    """
    check_choice("missing", missing, MISSING_RULES)
    joined = Samples(table, samples, id_column)
    target = joined.find_target(target)
    adjusted, declared = joined.match(covariates), joined.match(categorical)
    event, event_values = outcomes.split_event(event, joined) if event else (None, [])
    seeks_clusters, cluster = cluster != NONE, None if cluster == NONE else cluster
    cluster, strata, entry = (joined.find(name) if name else None for name in (cluster, strata, entry))
    _check_roles(target, event, cluster, strata, adjusted, log_target, drop_negative_times)
    _check_outcome_flags(target, event, entry, reference, log_target)
    outcome = [name for name in (target, event, entry) if name]
    described = list(dict.fromkeys([*outcome, *adjusted]))
    if codes := [code for code in na if code != NONE]:
        joined.findings.append(noted("study.declared_gaps", codes=codes))

    taken = {*described, *joined.match(drop), *joined.keys, cluster or target, strata or target}
    read = read_variables(joined, outcome, described[len(outcome) :], features, taken, declared, codes)
    frame = read.frame
    clusters, sets = (
        subjects.read_declared(joined, name, codes) if name else None for name in (cluster, strata)
    )
    repeating = _by_subject(read, clusters, outcome, described, strata, joined)

    if response in ("continuous", "counts") and is_category(frame[target]):
        frame[target] = outcomes.as_numbers(frame[target], response, joined)
    if NONE not in na:
        outcomes.blank_codes(frame, target, joined, is_time=bool(event))
    if event:
        joined.findings += outcomes.check_follow_up(frame, outcome, event_values)
    joined.findings = enforce(joined.findings, insist=insist)
    frame, counts = _with_outcome(frame, outcome, log_target, drop_negative_times, joined)
    y = outcomes.with_reference(frame[target], reference) if reference else frame[target]
    if event:
        y = pd.DataFrame({"time": y, "event": outcomes.read_events(frame[event], event_values)})
    entered = frame[entry] if entry else None

    unlabelled: dict[str, int] = {}
    for labels, what in (clusters, "cluster"), (sets, "stratum"):
        if labels is not None:
            before, frame = len(frame), with_labels(frame, labels, what, missing, joined)
            unlabelled |= {str(labels.name): before - len(frame)} if len(frame) < before else {}
    frame, costly = by_rule(frame, read.features, missing, adjusted, joined)
    counts |= {
        **(joined.counts if samples else {}),
        "values_imputed": 0,
        "rows_with_gaps": len(y) - len(frame),
    }
    X = _features(frame.drop(columns=described), min_count, joined)
    if event and frame[event].nunique() > 2:
        joined.findings.append(outcomes.event_codes(frame[event], y["event"][frame.index] == 1))

    all_rows = None
    if len(frame) < len(read.frame):
        events = outcomes.read_events(read.frame[event].dropna(), event_values) if event else None
        all_rows = AllRows(read.frame, events, next(iter(repeating), None) if clusters is None else clusters)

    clusters, sets = (None if labels is None else labels[frame.index] for labels in (clusters, sets))
    found, unseen = None, frame.iloc[:, :0]
    if seeks_clusters and (clusters is None or clusters.is_unique):
        absorbed = [column for _, column in frame[adjusted].select_dtypes("category").items()]
        absorbed += [] if sets is None else [sets]
        found = subjects.choose_clusters(repeating, frame[outcome], absorbed, joined.findings)
        if clusters is None:
            unseen = subjects.other_labels(joined, {*frame.columns, strata or target}).loc[frame.index]
    shown = frame[[*adjusted, *(name for name in X if found is None or name != found.name)]]
    called, findings = f"log({target})" if log_target else target, [*joined.findings, *_kinds(shown)]
    study = TableStudy(
        X,
        y,
        entered,
        frame[adjusted],
        clusters,
        sets,
        unseen,
        read.places.loc[X.index],
        called,
        findings,
        counts,
        unlabelled | costly,
        all_rows,
    )
    return study if found is None else study.clustered(found)


def _by_subject(
    read: Variables,
    clusters: pd.Series | None,
    outcome: list[str],
    described: list[str],
    strata: str | None,
    joined: Samples,
) -> list[pd.Series]:
    """Check and complete each subject's rows, before any is dropped. Returns the identifiers that repeat."""
    repeating = subjects.repeating(joined, read.identifiers, {*outcome, *read.named, strata or outcome[0]})
    labels = repeating if clusters is None else [clusters, *repeating]
    subjects.check_wide(joined, labels, read.frame, outcome[0], described)
    if clusters is None or clusters.dropna().is_unique:
        clusters = subjects.choose_clusters(repeating, read.frame[outcome], [], [])
    if clusters is not None:
        subjects.spread_over_subjects(read.frame, clusters, outcome, joined)
    return repeating


def _with_outcome(
    frame: pd.DataFrame, outcome: list[str], log: bool, drop_negative: bool, joined: Samples
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows whose `outcome` (the target, and any event and entry) can be used; and counts of the others."""
    target, frame = outcome[0], outcomes.with_outcome(frame, outcome, joined)
    counts = {"rows_without_target": len(joined) - len(frame)}
    if log:
        frame[target] = outcomes.logarithm(frame[target], joined)
    if len(outcome) > 1:
        before, frame = len(frame), outcomes.with_times(frame, target, drop_negative, joined)
        counts["rows_with_negative_time"] = before - len(frame)
    if len(outcome) > 2:
        before, frame = len(frame), outcomes.at_risk(frame, target, outcome[2], joined)
        counts["rows_never_at_risk"] = before - len(frame)
    return frame, counts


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
    target: str,
    event: str | None,
    cluster: str | None,
    strata: str | None,
    adjusted: list[str],
    log: bool,
    negative: bool,
) -> None:
    if target in adjusted:
        raise ValueError(f"{target!r} is both the target and one of the --covariates. Take it out of one.")
    if event in (target, *adjusted):
        raise ValueError(
            f"{event!r} is the --event, so it can be neither the time (--target) nor a covariate."
        )
    if cluster and cluster in (target, event):
        raise ValueError(f"{cluster!r} is the outcome. --cluster names each row's subject, cage or family.")
    if strata and strata in (target, event):
        raise ValueError(f"{strata!r} is the outcome. --strata names each row's matched set or stratum.")
    if event and log:
        raise ValueError("With --event only the order of the times matters. Leave out --log-target.")
    if negative and not event:
        raise ValueError("--drop-negative-times is for censored times. Pass --event too, or leave it out.")


def _kinds(frame: pd.DataFrame) -> list[Finding]:
    """Notes on the columns that were not read as plain numbers."""
    findings = []
    if levels := {name: column.nunique() for name, column in frame.select_dtypes("category").items()}:
        findings.append(noted("study.categories", levels=levels))
    if days := list(frame.select_dtypes("datetime")):
        findings.append(noted("study.dates", columns=days))
    return findings


def _features(X: pd.DataFrame, min_count: int, joined: Samples) -> pd.DataFrame:
    if min_count:
        nonzero = (X.select_dtypes("number").abs() > 0).sum()
        X = without_columns(
            X, list(nonzero.index[nonzero < min_count]), joined, "study.rare_columns", least=min_count
        )
    if X.shape[1] == 0:
        said = " ".join(map(str, joined.findings))
        raise ValueError(f"No feature of {joined.table.name} is left. {said} Check --features and --drop.")
    return X
