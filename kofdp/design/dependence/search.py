"""The clusters of a fit: those that the caller declares, or else those that the rows show."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kofdp._base.arrays import Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.encoding import column_names
from kofdp.design.columns.frames import to_pandas
from kofdp.design.columns.recoding import Recoding
from kofdp.design.dependence.columns import Columns
from kofdp.design.dependence.copies import duplicates, near_copies
from kofdp.design.dependence.cycles import cycle
from kofdp.design.dependence.drift import Drift, drift_along
from kofdp.design.dependence.found import Dependence
from kofdp.design.dependence.groupings import Grouping, groupings
from kofdp.design.dependence.identifiers import Labelled, labelled, subjects
from kofdp.design.dependence.neighbours import Blocks, blocks
from kofdp.design.dependence.rows import Rows
from kofdp.design.dependence.sequences import Key, Sequence, dated_orders, other_sequence, sorting_keys
from kofdp.design.dependence.sharing import Sharing, sharing
from kofdp.design.dependence.synthetic import are_oversampled
from kofdp.design.outcome.clusters import first_rows, is_constant_within, read_clusters
from kofdp.design.outcome.matching import are_matched
from kofdp.design.outcome.response import Response, read_response
from kofdp.findings import Action, having, refused, repaired

_MANY = 50  # levels
_FEWEST = 12  # rows, in which any dependence could show
_IN_ANY_ORDER = {"rows.labelled", "rows.duplicates", "rows.near_copies"}


def read_dependence(
    X: Any,
    y: Any,
    covariates: Any = None,
    clusters: Any = None,
    *,
    kind: str = "auto",
    entry: Any = None,
    strata: Indices | None = None,
    marginal: bool = False,
) -> Dependence:
    """The `clusters` as they are declared, or any that the data show; and any groupings beside them. Or "none".

    `kind` and `entry` are those of `read_response`. `marginal` says that each feature will be tested alone, so that
    what the other features explain of `y` is noise to it.
    """
    if isinstance(clusters, str) and clusters == "none":
        return Dependence(strata=strata)
    table = Columns.of(X := to_pandas(X))
    n = len(table.numbers)
    found = Dependence(read_clusters(clusters, n))
    if n < _FEWEST or not table.tamed.shape[1]:
        return replace(found, strata=strata)
    response = read_response(y, kind, None, Adjustment(np.empty((n, 0))), entry)
    given = _covariates(covariates, n)
    rows = Rows.of(table, response, given[0][1] if given else None, strata, marginal)
    names = column_names(X, len(table.positions) + len(table.labels))
    if response.classes is not None and are_oversampled(rows, response.classes):
        return replace(found, findings=(refused("rows.oversampled"),), strata=strata)
    keys = sorting_keys(y, (X, table), *given, by_columns=clusters is None)
    if sequence := other_sequence(keys, rows, by_unit=clusters is None):
        other, beside = _in_order(X, rows, found.clusters, response, sequence.order(np.arange(n)))
        if _rests_on(sequence, other, beside):
            read = repaired("rows.reordered", names=sequence.names, by_unit=bool(sequence.unit))
            return replace(other, findings=(read, *other.findings), strata=strata).with_groupings(
                beside, names
            )
    found, beside = _as_they_stand(X, rows, found.clusters, lambda clusters: are_matched(clusters, response))
    is_settled = found.serial or (found.clusters is not None and are_matched(found.clusters, response))
    if not is_settled and (drift := _drift(_given(rows, beside), found.clusters, keys)):
        found = found.with_drift(drift, names)
    return replace(found, strata=strata).with_groupings(beside, names)


def _drift(rows: Rows, clusters: Indices | None, keys: list[Key]) -> Drift | None:
    """From one of the `clusters` to the next; or else along the rows, in their order or in that of a date."""
    if clusters is None:
        return next(filter(None, (drift_along(rows, order) for order in (None, *dated_orders(keys)))), None)
    drift = drift_along(rows.means(clusters)) if clusters.max() >= _FEWEST else None
    return drift and replace(drift, places=clusters)


def _covariates(covariates: Any, n: int) -> list[tuple[Any, Columns]]:
    """As a table with its columns, if there are any. A wrong shape is reported when they are read for the fit."""
    if covariates is None or not np.size(covariates) or np.shape(covariates)[:1] != (n,):
        return []
    table = covariates if sparse.issparse(covariates) else pd.DataFrame(to_pandas(covariates))
    return [(table, Columns.of(table))]


def _rests_on(sequence: Sequence, found: Dependence, beside: list[Grouping]) -> bool:
    """Whether anything needed the `sequence` to be found. Subjects that have labels need no other units."""
    codes = {each.code for each in found.findings}
    if sequence.unit and "rows.labelled" in codes:
        return False
    return bool(codes - _IN_ANY_ORDER) or any(each.column is None for each in beside)


def _in_order(
    X: Any, rows: Rows, clusters: Indices | None, response: Response, order: Indices
) -> tuple[Dependence, list[Grouping]]:
    """The search of the rows in another `order`, with what it finds put back in theirs."""
    back = np.argsort(order)
    found, beside = _as_they_stand(
        X.iloc[order] if isinstance(X, pd.DataFrame) else X,
        rows.in_order(order),
        None if clusters is None else pd.factorize(clusters[order])[0],
        lambda clusters: are_matched(clusters[back], response),
    )
    clusters = None if found.clusters is None else pd.factorize(found.clusters[back])[0]
    return replace(found, clusters=clusters), [replace(each, groups=each.groups[back]) for each in beside]


def _as_they_stand(
    X: Any, rows: Rows, clusters: Indices | None, are_sets: Callable[[Indices], bool]
) -> tuple[Dependence, list[Grouping]]:
    """The clusters, unless they are given; and the groupings beside them. `are_sets` tells matched sets."""
    found, beside = _search(X, rows) if clusters is None else Dependence(clusters), list[Grouping]()
    if found.clusters is None or (found.serial and not having(found.findings, Action.REFUSED)):
        beside = list(groupings(rows))
        # What was taken for a series may be no more than these, or subjects that they hid.
        if beside:
            found = _search(X, rows := _given(rows, beside))
    if found.clusters is not None and not found.serial and not are_sets(found.clusters):
        if not is_constant_within(rows.outcome, found.clusters):
            beside += groupings(_given(rows, beside).within(found.clusters), found.clusters)
        found, more = _among_clusters(X, _given(rows, beside), found.clusters, found)
        beside += more
    return found, beside


def _given(rows: Rows, beside: list[Grouping]) -> Rows:
    for each in beside:
        rows = rows.within(each.groups)
    return rows


def _among_clusters(
    X: Any, rows: Rows, clusters: Indices, found: Dependence
) -> tuple[Dependence, list[Grouping]]:
    """The same search in the clusters' means: patients are grouped in sites, as their visits are in them."""
    if clusters.max() < _FEWEST:
        return found, []
    means = rows.means(clusters)
    beside = list(groupings(means))
    first = X.iloc[first_rows(clusters)] if isinstance(X, pd.DataFrame) else None
    larger = _search(first, _given(means, beside))
    if larger.clusters is not None and not having(larger.findings, Action.REFUSED):
        finding = repaired("rows.nested", given=means.n, clusters=int(larger.clusters.max()) + 1)
        unread = found.recoding.identifiers + larger.recoding.identifiers
        findings = (*found.findings, finding)
        found = Dependence(larger.clusters[clusters], larger.serial, findings, None, Recoding(unread), True)
    return found, [replace(each, groups=each.groups[clusters]) for each in beside]


def _search(X: Any, rows: Rows) -> Dependence:
    runs = blocks(rows)
    best = max(labelled(X, rows), key=lambda each: (each.is_label, each.sharing.inflation), default=None)
    if best and (runs is None or _is_better(best, runs.sharing)):
        column = best.column if best.identifier else None
        return _clustered(best.sharing, "rows.labelled", column, name=best.name, set_aside=best.identifier)
    # Runs that are more alike than its groups leave an identifier just as useless, but a mere category stays.
    column = best.column if best and best.identifier and best.sharing.groups.max() >= _MANY else None
    if runs:
        return _in_runs(runs, column)
    if (groups := cycle(rows)) is not None and (found := subjects(rows, groups, named=False)):
        return _clustered(found, "rows.interleaved", None)
    for code, search in ("rows.duplicates", duplicates), ("rows.near_copies", near_copies):
        if (groups := search(rows)) is not None and (found := sharing(rows, groups)):
            return _clustered(found, code, None)
    return Dependence()


def _in_runs(runs: Blocks, identifier: int | None) -> Dependence:
    found = _clustered(runs.sharing, "rows.visits" if runs.subjects else "rows.series", identifier)
    return replace(found, findings=(refused("rows.drifting"),)) if runs.endless else found


def _is_better(labels: Labelled, runs: Sharing) -> bool:
    """Labels know where a subject ends, unless they cut across the runs of rows that are more alike."""
    groups = labels.sharing.groups
    are_runs = np.count_nonzero(np.diff(groups)) < 1.5 * groups.max()
    lead = (labels.sharing.inflation - 1) / (runs.inflation - 1)
    return bool(lead > (0.5 if labels.is_label or are_runs else 2))


def _clustered(found: Sharing, code: str, identifier: int | None, **values: Any) -> Dependence:
    clusters = pd.factorize(found.groups)[0]
    finding = repaired(code, clusters=int(clusters.max() + 1), rows=len(clusters), **values)
    recoding = Recoding(() if identifier is None else (identifier,))
    return Dependence(clusters, code == "rows.series", (finding,), None, recoding, found=True)
