"""From the arguments of a fit to its design."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.words import counted
from kofdp.design.columns.standardized import Standardized
from kofdp.design.columns.usable import Usable
from kofdp.design.design import Averaged, Design
from kofdp.design.gaps.completed import complete
from kofdp.design.outcome.clusters import cluster_means, first_rows, is_constant_within, read_clusters
from kofdp.design.outcome.ranks import measured_scores
from kofdp.design.outcome.response import Response, read_response
from kofdp.findings import noted


def read_design(
    X: Any,
    y: Any,
    covariates: Any,
    clusters: Any,
    kind: str,
    statistic: Any,
    *,
    missing: str = "auto",
    missing_values: Any = None,
    entry: Any = None,
) -> Design:
    """Check, fill and standardise the data. `kind`, `statistic` and `entry` are those of `read_response`."""
    data = complete(X, covariates, missing, missing_values)
    table, covariates = data.table, data.covariates
    given, clusters = table.values, read_clusters(clusters, len(table.values))
    features = Standardized.of(given, covariates)
    _check_rows(features, "sample")
    response = read_response(y, kind, statistic, features.adjustment, entry)
    findings = [*data.findings, *data.following(response, clusters)]
    filling = [*data.filling(), *data.knockoff_faults(response, clusters)]
    measured, averaged = None, None
    if data.filled:
        measured = ~np.hstack([data.feature_gaps, data.covariate_gaps])
        given = np.where(data.feature_gaps, np.nan, given)
    # An outcome that a cluster has only once cannot be told apart from the cluster's own noise.
    if clusters is not None and is_constant_within(_outcome(response), clusters):
        averaged = _averaged(given, clusters)
        means = _measured_means(np.hstack([table.values, covariates]), measured, clusters)
        values, covariates = np.hsplit(means, [given.shape[1]])
        table, features = replace(table, values=values), Standardized.of(values, covariates)
        _check_rows(features, "cluster")
        measured = None if measured is None else cluster_means(measured, clusters) > 0
        response, clusters = _of_rows(response, first_rows(clusters), features), None
    usable = Usable.of(table, features, given)
    unread = {
        column: noted("redundant.unread", reason=data.reasons[table.feature[column]])
        for column in np.flatnonzero(np.isin(table.feature, data.empty)).tolist()
    }
    return Design(
        replace(usable, reasons=usable.reasons | unread),
        response,
        table.values,
        y=response.numbers,
        covariates=covariates,
        covariate_names=[data.names[j] for j in data.source[len(table.feature) :]],
        clusters=clusters,
        averaged=averaged,
        measured=measured,
        findings=tuple(findings),
        filling=tuple(filling),
    )


def _outcome(response: Response) -> Array:
    """All that is known of each row's outcome, as numbers."""
    if response.events is None:
        return response.numbers
    entry = [] if response.entry is None else [response.entry]
    return np.column_stack([response.values, response.events, *entry])


def _averaged(given: Array, clusters: Indices) -> Averaged:
    """Of a table that has NaN in its gaps."""
    measured = ~np.isnan(given)
    scores = _measured_means(measured_scores(given, measured), measured, clusters)
    return Averaged(scores, even=bool(measured.all() and np.ptp(np.bincount(clusters)) == 0))


def _measured_means(A: Array, measured: Mask | None, clusters: Indices) -> Array:
    """Each cluster's mean of its measured values or, if it has none, of the filled ones."""
    means = cluster_means(A, clusters)
    if measured is None:
        return means
    shares = cluster_means(measured.astype(np.float64), clusters)
    return np.divide(cluster_means(A * measured, clusters), shares, out=means, where=shares > 0)


def _of_rows(response: Response, rows: Indices, features: Standardized) -> Response:
    """The response of some `rows`, whose `features` these are."""
    if response.events is not None:
        entry = None if response.entry is None else response.entry[rows]
        return read_response(_outcome(response)[rows, :2], "survival", None, features.adjustment, entry)
    if response.classes is None:
        return read_response(response.numbers[rows], "continuous", None, features.adjustment)
    labels = pd.Categorical(response.values[rows], list(response.class_counts), ordered=True)
    return read_response(labels, "classes", None, features.adjustment)


def _check_rows(features: Standardized, row: str) -> None:
    """Refuse data that the intercept and the covariates use up."""
    n, dof = len(features.Z), features.adjustment.dof
    if dof < 2:
        raise ValueError(f"A fit needs at least {n - dof + 2} rows, got {counted(n, row)}.")
