"""Checks on a study that has been read: clusters in unused columns, and raw counts."""

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.design.dependence import read_dependence
from kofdp.design.study.reading import TableStudy
from kofdp.findings import Finding, warned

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
