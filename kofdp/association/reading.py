"""From a caller's arguments to the table and the samples that are tested."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Indices, Mask
from kofdp._base.words import counted, shown
from kofdp.association.colliders import UncutStudy
from kofdp.association.depth.zeros import zeros_as_gaps
from kofdp.association.piles import Pile, judge_piles
from kofdp.association.samples import StudySamples
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.encoding import Encoded
from kofdp.design.columns.frames import to_pandas
from kofdp.design.columns.levels import absorb_levels
from kofdp.design.dependence import read_dependence
from kofdp.design.dependence.drift import Drift
from kofdp.design.gaps.completed import Completed, complete
from kofdp.design.gaps.disguised import MissingValues
from kofdp.design.least_squares import LeastSquares
from kofdp.design.outcome.response import Response, read_response, read_strata
from kofdp.findings import Finding, approximated, repaired
from kofdp.report.study import StudySummary

# A covariate may stay filled if it has few gaps, and shows no link with the outcome at this generous level.
_FEW_GAPS, _NO_LINK = 0.25, 0.2


@dataclass(frozen=True)
class Inputs:
    """The `table`, whose gaps are NaN, and its `samples`; the features that are `set_aside`; and what was found.

    `uncut` is there if rows were dropped. The `doubtful` piles may hide values, but keep their rows. `may_cluster` says
    whether the caller allows clusters to be sought. A few features may `drift` along the samples.
    """

    table: Encoded
    samples: StudySamples
    set_aside: dict[str, str]
    study: StudySummary
    findings: list[Finding]
    uncut: UncutStudy | None
    doubtful: list[Pile]
    may_cluster: bool
    drift: Drift | None


def read_inputs(
    X: Any,
    y: Any,
    covariates: Any,
    clusters: Any,
    strata: Any,
    entry: Any,
    *,
    kind: str,
    missing: str,
    missing_values: Any,
) -> Inputs:
    may_cluster = clusters is None
    if strata is not None:
        strata = read_strata(strata, np.shape(to_pandas(X))[0])
    covariates, strata, findings = absorb_levels(covariates, strata)
    dependence = read_dependence(
        X, y, covariates, clusters, kind=kind, entry=entry, strata=strata, marginal=True
    )
    clusters, strata = dependence.clusters, dependence.strata
    data = complete(
        X, covariates, missing, missing_values, fill_features=False, recoding=dependence.recoding, y=y
    )
    n, p = len(data.covariates), len(data.table.names)
    response = _response(y, kind, entry, n)
    table, findings = data.table, [*findings, *dependence.findings, *data.findings]
    if dependence.drift:
        findings.append(approximated("association.own_variances"))
    if dependence.found:
        findings.append(approximated("association.found_clusters"))
    if missing != "refuse" and MissingValues.read(missing_values).search:
        table, zeros = zeros_as_gaps(table)
        findings += zeros
    if following := data.following(response, clusters):
        findings += following
        if set(following[0].values["names"]) - set(data.set_aside):
            findings.append(approximated("association.telling_gaps"))

    names = tuple(data.names[j] for j in data.source[len(table.feature) :])
    everyone = StudySamples.of(response, data.covariates, names, clusters, strata)
    hidden, doubtful = judge_piles(replace(data, table=table), everyone, covariates)
    lacking = hidden | (data.covariate_gaps & _must_be_measured(data, response))
    kept, needed, given = lacking.sum(axis=1) == 0, lacking.sum(axis=0) > 0, table.values
    if hidden.any():
        findings.append(repaired("association.piles", names=_named(names, hidden.sum(axis=0) > 0)))
        findings.append(approximated("association.chosen_rows"))
    if dropped := int(np.sum(~kept)):
        listed, rows = _named(names, needed), np.flatnonzero(kept)
        findings.append(repaired("association.measured_rows", names=listed, dropped=dropped, total=n))
        table = replace(table, values=table.values[rows])
        response = _response(_taken(y, rows), _kind(response), _taken(entry, rows), len(rows), listed)
    counts = dict(zip(data.names[p:], data.missing[kept, p:].sum(axis=0).tolist(), strict=True))
    findings += replace(data, filled={name: count for name, count in counts.items() if count}).filling()

    samples = StudySamples.of(
        response, data.covariates[kept], names, _among(clusters, kept), _among(strata, kept)
    )
    samples = replace(samples, found=dependence.found)
    uncut = None
    if dropped:
        before, after = (
            replace(each, covariates=each.covariates[:, ~needed], names=tuple(compress(names, ~needed)))
            for each in (everyone, samples)
        )
        uncut = UncutStudy(given, kept, before, after, samples.covariates[:, needed])
    doubtful = [pile.among(kept) for pile in doubtful if pile.rows[kept].any()]
    for pile in doubtful:
        if len(pile.columns) == 1:  # a number gives its pile no mean of its own, as a category does
            samples = samples.adjusting(names[pile.columns[0]], pile.rows * 1.0)
    summary = _summary(samples, dropped)
    drift = dependence.drift and dependence.drift.on(kept)
    return Inputs(table, samples, data.set_aside, summary, findings, uncut, doubtful, may_cluster, drift)


def _named(names: tuple[str, ...], chosen: Mask) -> list[str]:
    return list(dict.fromkeys(np.compress(chosen, names).tolist()))


def _response(y: Any, kind: str, entry: Any, n: int, measured: list[str] | None = None) -> Response:
    if n < 3:
        having = f" with values of {', '.join(measured)}" if measured else ""
        raise ValueError(f"A fit needs at least 3 rows{having}, got {counted(n, 'sample')}.")
    return read_response(y, kind, None, Adjustment(np.empty((n, 0))), entry)


def _must_be_measured(data: Completed, response: Response) -> Mask:
    """The columns of the covariates that may not stay filled, since a filled confounder is only partly adjusted for.

    The features have no say in this, so their tests are unaffected by it.
    """
    gaps, outcome = data.covariate_gaps, StudySamples(response, data.covariates).outcome
    needed = gaps.mean(axis=0) > _FEW_GAPS
    for j in np.flatnonzero(gaps.any(axis=0) & ~needed):
        rows = ~gaps[:, j]
        column = data.covariates[rows, j]
        needed[j] = LeastSquares.on_mean(column).p_value(outcome[rows]) < _NO_LINK
    return needed


def _taken(values: Any, rows: Indices) -> Any:
    if isinstance(values := to_pandas(values), pd.Series | pd.DataFrame):
        return values.iloc[rows]
    return None if values is None else np.asarray(values)[rows]


def _among(groups: Indices | None, kept: Mask) -> Indices | None:
    return None if groups is None else np.unique(groups[kept], return_inverse=True)[1]


def _kind(response: Response) -> str:
    if response.is_continuous:
        return "counts" if response.counts else "continuous"
    return "survival" if response.classes is None else "classes"


def _summary(samples: StudySamples, lacking: int) -> StudySummary:
    response = samples.response
    return StudySummary(
        kind=_kind(response),
        n_samples=len(samples.covariates),
        dropped={"without a covariate": lacking} if lacking else {},
        classes={shown(label): count for label, count in response.class_counts.items()},
        n_events=None if response.events is None else int(response.events.sum()),
        covariates=list(dict.fromkeys(samples.names)),
        n_clusters=None if samples.clusters is None else int(samples.clusters.max()) + 1,
        n_strata=None if samples.strata is None else int(samples.strata.max()) + 1,
    )
