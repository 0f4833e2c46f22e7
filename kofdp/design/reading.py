"""From the arguments of a fit to its design."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.words import counted
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.frames import to_pandas
from kofdp.design.columns.levels import absorb_levels
from kofdp.design.columns.standardized import Standardized
from kofdp.design.columns.usable import Usable
from kofdp.design.dependence import read_dependence
from kofdp.design.design import Averaged, Design, strata_indicators, within_strata
from kofdp.design.gaps.completed import complete
from kofdp.design.gaps.neighbour_means import check_neighbour_means
from kofdp.design.outcome.clusters import cluster_means, first_rows, is_constant_within
from kofdp.design.outcome.matching import are_matched, small_sets
from kofdp.design.outcome.ranks import measured_scores
from kofdp.design.outcome.response import Response, read_response, read_strata
from kofdp.findings import noted, repaired
from kofdp.numerics.threads import scipy_threads_only


@scipy_threads_only()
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
    strata: Any = None,
    numeric: bool = False,
) -> Design:
    """Check, fill and standardise the data. `kind`, `statistic` and `entry` are those of `read_response`.

    Features that must stay `numeric`, as under a known covariance, are never taken as categories.
    """
    strata = None if strata is None else read_strata(strata, np.shape(to_pandas(X))[0])
    covariates, strata, absorbed = absorb_levels(covariates, strata)
    dependence = read_dependence(X, y, covariates, clusters, kind=kind, entry=entry, strata=strata)
    dependence = dependence.without_categories() if numeric else dependence
    data = complete(X, covariates, missing, missing_values, recoding=dependence.recoding, y=y)
    table, given, clusters, strata = data.table, data.table.values, dependence.clusters, dependence.strata
    covariates, kept = data.covariates, np.ones(data.covariates.shape[1], dtype=bool)
    findings = [*absorbed, *dependence.findings, *data.findings]
    if data.piles is not None and not data.filled:
        findings += check_neighbour_means(given, [table.names[j] for j in table.feature])
    _check_rows(Adjustment(covariates[:, :0]), "sample")
    response = read_response(y, kind, statistic, Adjustment(covariates[:, :0]), entry)
    if strata is None and clusters is not None and not dependence.serial and are_matched(clusters, response):
        strata, clusters = clusters, None
        findings.append(repaired("matching.clusters", sets=int(strata.max()) + 1))
    elif strata is None and not response.is_continuous and (sets := small_sets(covariates)):
        strata, kept = sets[0], ~sets[1]
        covariates = covariates[:, kept]
        findings.append(repaired("matching.covariates", sets=int(strata.max()) + 1))
    findings += data.following(response, clusters)
    filling = [*data.filling(), *data.knockoff_faults(response, clusters)]
    measured, averaged, drift = None, None, dependence.drift
    piles = data.piles and data.piles.keeping(np.r_[np.ones(given.shape[1], dtype=bool), kept])
    if data.filled:
        measured = ~np.hstack([data.feature_gaps, data.covariate_gaps[:, kept]])
        given = np.where(data.feature_gaps, np.nan, given)
    # An outcome that a cluster has only once cannot be told apart from the cluster's own noise.
    if clusters is not None and not dependence.serial and is_constant_within(_outcome(response), clusters):
        averaged, rows = _averaged(given, clusters), first_rows(clusters)
        means = _measured_means(np.hstack([table.values, covariates]), measured, clusters)
        values, covariates = np.hsplit(means, [given.shape[1]])
        measured = None if measured is None else cluster_means(measured, clusters) > 0
        strata = None if strata is None else pd.factorize(strata[rows])[0]
        drift = drift and drift.on(rows)
        table, response, clusters = replace(table, values=values), _of_rows(response, rows), None
    adjustment = Adjustment(np.hstack([covariates, strata_indicators(strata, len(covariates))]))
    _check_rows(adjustment, "cluster" if averaged else "sample")
    features = Standardized(*adjustment.standardize(within_strata(table.values, strata)), adjustment)
    if adjustment.has_covariates:
        response = response.with_numbers(response.numbers, adjustment)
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
        covariate_names=[data.names[j] for j in data.source[len(table.feature) :][kept]],
        clusters=clusters,
        strata=strata,
        serial=dependence.serial,
        drift=drift,
        averaged=averaged,
        measured=measured,
        piles=None if averaged else piles,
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


def _of_rows(response: Response, rows: Indices) -> Response:
    adjustment = Adjustment(np.empty((len(rows), 0)))
    _check_rows(adjustment, "cluster")
    if response.events is not None:
        entry = None if response.entry is None else response.entry[rows]
        return read_response(_outcome(response)[rows, :2], "survival", None, adjustment, entry)
    if response.classes is None:
        return read_response(
            response.numbers[rows], "counts" if response.counts else "continuous", None, adjustment
        )
    labels = pd.Categorical(response.values[rows], list(response.class_counts), ordered=True)
    return read_response(labels, "classes", None, adjustment)


def _check_rows(adjustment: Adjustment, row: str) -> None:
    """Refuse data that the intercept and the covariates use up."""
    n, dof = len(adjustment.basis), adjustment.dof
    if dof < 2:
        raise ValueError(f"A fit needs at least {n - dof + 2} rows, got {counted(n, row)}.")
