"""The clusters of a fit: those that the caller declares, or else those that the rows show."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.frames import to_pandas
from kofdp.design.dependence.copies import duplicates, near_copies
from kofdp.design.dependence.identifiers import Labelled, labelled
from kofdp.design.dependence.neighbours import blocks
from kofdp.design.dependence.rows import Columns, Rows
from kofdp.design.dependence.sharing import Sharing, sharing
from kofdp.design.dependence.stretches import stretches
from kofdp.design.outcome.clusters import read_clusters
from kofdp.design.outcome.response import read_response
from kofdp.findings import Finding, approximated, refused, repaired

_MANY = 50  # levels
_FEWEST = 12  # rows, in which any dependence could show


@dataclass(frozen=True)
class Dependence:
    """Attributes
    ----------
    clusters
        Each row's cluster, numbered in order of first appearance; or None if the rows are taken as independent.
    identifier
        The position of a feature that only labels the clusters, and is to be set aside.
    serial
        Whether the clusters are stretches of a series, and not subjects.
    findings
        What was found. It is empty if the clusters were declared.
    strata
        Those that the caller gave; or else any long stretches, within which the rows are to be compared.
    """

    clusters: Indices | None = None
    identifier: int | None = None
    serial: bool = False
    findings: tuple[Finding, ...] = ()
    strata: Indices | None = None

    @property
    def found(self) -> bool:
        return bool(self.findings) and self.clusters is not None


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
    """The `clusters` as they are declared; none if they are "none"; and otherwise any that the data show.

    `kind` and `entry` are those of `read_response`. `marginal` says that each feature will be tested alone, so that
    what the other features explain of `y` is noise to it.
    """
    if isinstance(clusters, str) and clusters == "none":
        return Dependence(strata=strata)
    X = to_pandas(X)
    table = Columns(X)
    n = len(table.numbers)
    if clusters is not None:
        return Dependence(read_clusters(clusters, n), strata=strata)
    if n < _FEWEST:
        return Dependence(strata=strata)
    response = read_response(y, kind, None, Adjustment(np.empty((n, 0))), entry)
    rows = Rows(table, response, covariates, strata, marginal)
    if not rows.Z.shape[1]:
        return Dependence(strata=strata)
    if (found := _search(X, rows)).found or strata is not None or (runs := stretches(rows)) is None:
        return replace(found, strata=strata)
    findings = repaired("rows.stretches", count=int(runs.max()) + 1), approximated("rows.chosen_cuts")
    return Dependence(findings=findings, strata=runs)


def _search(X: Any, rows: Rows) -> Dependence:
    runs = blocks(rows)
    best = max(labelled(X, rows), key=lambda each: (each.is_label, each.sharing.inflation), default=None)
    if best and (runs is None or _is_better(best, runs.sharing)):
        column = best.column if best.identifier else None
        return _clustered(best.sharing, "rows.labelled", column, name=best.name, set_aside=best.identifier)
    # Runs that are more alike than its groups leave an identifier just as useless, but a mere category stays.
    column = best.column if best and best.identifier and best.sharing.groups.max() >= _MANY else None
    if runs and runs.endless:
        return Dependence(runs.sharing.groups, column, True, (refused("rows.drifting"),))
    if runs:
        return _clustered(runs.sharing, "rows.visits" if runs.subjects else "rows.series", column)
    for code, search in ("rows.duplicates", duplicates), ("rows.near_copies", near_copies):
        if (groups := search(rows)) is not None and (found := sharing(rows, groups)):
            return _clustered(found, code, None)
    return Dependence()


def _is_better(labels: Labelled, runs: Sharing) -> bool:
    """Labels know where a subject ends, unless they cut across the runs of rows that are more alike."""
    groups = labels.sharing.groups
    are_runs = np.count_nonzero(np.diff(groups)) < 1.5 * groups.max()
    lead = (labels.sharing.inflation - 1) / (runs.inflation - 1)
    return bool(lead > (0.5 if labels.is_label or are_runs else 2))


def _clustered(found: Sharing, code: str, identifier: int | None, **values: Any) -> Dependence:
    clusters = pd.factorize(found.groups)[0]
    finding = repaired(code, clusters=int(clusters.max() + 1), rows=len(clusters), **values)
    return Dependence(clusters, identifier, code == "rows.series", (finding,))
