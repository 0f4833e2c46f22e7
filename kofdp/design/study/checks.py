"""Checks on a study that has been read: clusters in unused columns, rows dropped unevenly, and raw counts."""

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Mask
from kofdp._base.words import shown
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.dependence import read_dependence
from kofdp.design.gaps.informative import gap_pvalues
from kofdp.design.outcome.response import Response, read_response
from kofdp.design.study.reading import TableStudy
from kofdp.findings import Finding, warned

_LEVEL = 0.01
_LEAST_FEATURES = 50
_SCORES = 20  # whole numbers up to this may be genotypes, grades or answers
_CELLS_JUDGED = 2**20


def with_unseen_clusters(study: TableStudy, kind: str, *, marginal: bool) -> TableStudy:
    """Cluster on a column that is no feature, whatever its name, if the rows that share a value are near copies."""
    if study.clusters is not None or study.unseen.empty:
        return study
    found = read_dependence(
        pd.concat([study.unseen, study.X], axis=1).reset_index(drop=True),
        study.y,
        study.covariates,
        kind=kind,
        entry=study.entry,
        strata=None if study.strata is None else pd.factorize(study.strata)[0],
        marginal=marginal,
    )
    for finding in found.findings:
        if finding.code == "rows.labelled" and (name := finding.values["name"]) in study.unseen:
            return study.clustered(pd.Series(found.clusters, study.X.index, name=name))
    return study


def dropped_rows(study: TableStudy, kind: str) -> list[Finding]:
    """What --missing drop-rows did to the outcome. A null feature stays null in rows that were chosen by it."""
    if not study.costly:
        return []
    kept = study.y_before.index.isin(study.y.index)
    cost = {"kept": int(kept.sum()), "total": len(kept), "gaps": study.costly}
    response = read_response(
        study.y_before, kind, None, Adjustment(np.empty((len(kept), 0))), study.entry_before
    )
    if change := _change(response, kept):
        finding = warned("study.uneven_rows", target=study.target, **cost, **change)
        if study.y.ndim == 1 and study.y.nunique() == 1:
            raise ValueError(finding)
        return [finding]
    return [warned("study.few_rows", **cost)] if 2 * kept.sum() < len(kept) else []


def _change(response: Response, kept: Mask) -> dict[str, object] | None:
    """How the outcome of the `kept` rows differs from that of the others, if by more than chance."""

    def differs(classes: np.ndarray | None) -> bool:
        return bool(gap_pvalues(kept[:, None], response.numbers, classes, None)[0] <= _LEVEL)

    def shares(members: Mask) -> list[float]:
        return [float(members[rows].mean()) for rows in (kept, ~kept)]

    if (classes := response.classes) is not None:
        most = int(np.argmax(np.bincount(classes, kept) / kept.sum() - np.bincount(classes) / len(kept)))
        if differs(classes) or len(set(classes[kept])) == 1:
            return {
                "measure": "class",
                "label": shown(list(response.class_counts)[most]),
                "figures": shares(classes == most),
            }
    elif (
        response.events is not None and not response.events.all() and differs(response.events.astype(np.intp))
    ):
        return {"measure": "events", "figures": shares(response.events)}
    elif differs(None):
        return {
            "measure": "median",
            "figures": [float(np.median(response.values[rows])) for rows in (kept, ~kept)],
        }
    return None


def raw_counts(X: Array) -> list[Finding]:
    """A warning if the columns of `X`, which has a row for each sample, look like reads of genes or taxa."""
    if X.shape[1] < _LEAST_FEATURES or not _are_counts(X[:2]):
        return []
    part = X[:, :: max(min(X.size // _CELLS_JUDGED, X.shape[1] // 1000), 1)]
    large = np.count_nonzero(part.max(axis=0) > _SCORES)
    if not _are_counts(part) or large < min(part.shape[1] / 4, 25):
        return []
    totals = np.nansum(X, axis=1)
    return [warned("study.raw_counts", least=float(totals.min()), most=float(totals.max()))]


def _are_counts(X: Array) -> bool:
    """A few columns may be something else, such as an age or a weight."""
    return bool(np.mean(((X >= 0) & (np.round(X) == X)).all(axis=0)) >= 0.9)
