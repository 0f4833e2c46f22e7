"""Repeated measures: subjects that were passed as covariates or strata, and features that a subject has only once."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse, special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.layout import ComparedRows, ModelLayout
from kofdp.association.samples import StudySamples
from kofdp.association.testing.blocks import blocks_of
from kofdp.design.columns.encoding import Encoded
from kofdp.design.least_squares import LAX_LEVEL
from kofdp.design.outcome.clusters import cluster_means
from kofdp.findings import Finding, approximated, repaired

_FEATURES_CHECKED, _SHUFFLES = 300, 30
_LEAST_EXCESS = 1.05
_HARDLY = 0.05  # the share of a feature's variance within clusters, below which it is the subject's own
_LEAST_BETWEEN = 0.01  # the share of the outcome's variance
_WIDTH = 1024  # columns


def with_subjects(
    X: Array, samples: StudySamples, layout: ModelLayout, delta: float
) -> tuple[StudySamples, list[Finding]] | None:
    """The `samples`, with a grouping as their clusters if the features' slopes on the outcome differ by group.

    Each group then counts once, as a patient does whose values drift. That takes as many as sign flips need.
    """
    if layout.rows.clusters is not None:
        return None
    groupings = {j: groups for j, groups in samples.groupings.items() if groups.max() >= math.log2(2 / delta)}
    for j, groups in sorted(groupings.items(), key=lambda item: -item[1].max()):
        if slopes_differ(X, groups, layout) < LAX_LEVEL / len(groupings):
            findings = [
                repaired("association.subjects", name=samples.labels[j], count=int(groups.max()) + 1),
                approximated("association.found_clusters"),
            ]
            return replace(samples, clusters=groups, within=True), findings
    return None


def slopes_differ(X: Array, groups: Indices, layout: ModelLayout) -> float:
    """A p-value, from the features on whose effect the `groups` do not agree. The others are real in any case.

    The groups' squared scores, in the contrast of the outcome where they are largest, are set against those of rows
    that were shuffled within the groups. That keeps the groups' spreads and the features' correlations. The shuffles
    come from a fixed stream.
    """
    blocks = list(blocks_of(layout, X[:, :: -(-X.shape[1] // _FEATURES_CHECKED)]))
    D, q = layout.directions, layout.directions.shape[1]
    scores = _scores(D, np.hstack([block.Z for block in blocks]), groups)
    pooled, apart = np.sum(scores.sum(axis=1) ** 2, axis=0), np.sum(scores**2, axis=(0, 1)) / q
    E = np.hstack([block.residuals for block in blocks])[:, pooled < special.chdtri(q, 0.05) * apart]
    if not E.any():
        return 1.0
    squares = E * E

    def inflations(D: Array) -> Array:
        """Of all features, and of the tenth that have the most."""
        sums = _scores(D, E, groups)
        flat, alone = sums.reshape(q, -1), D.T * squares.sum(axis=1) @ D + 1e-12 * np.eye(q)
        values, axes = linalg.eigh(flat @ flat.T, alone)
        each = np.sum(np.tensordot(axes[:, -1], sums, 1) ** 2, axis=0) / (
            (D @ axes[:, -1]) ** 2 @ squares + 1e-300
        )
        return np.array([values[-1], np.sort(each)[-(len(each) // 10 + 1) :].mean()])

    rng, order = np.random.default_rng(0), np.argsort(groups, kind="stable")
    shuffled, by_chance = np.empty_like(D), np.empty((_SHUFFLES, 2))
    for k in range(_SHUFFLES):
        shuffled[order] = D[np.argsort(groups + rng.random(len(groups)))]
        by_chance[k] = inflations(layout.adjustment.residualize(shuffled))
    typical = by_chance.mean(axis=0) + 1e-300
    # The cube roots are about normal.
    ratios, errors = inflations(D) / typical, np.maximum(by_chance.std(axis=0, ddof=1) / typical / 3, 1e-9)
    pvalues = special.stdtr(_SHUFFLES - 1, (1 - errors**2 - np.cbrt(ratios)) / errors)
    return float(2 * np.where(ratios > _LEAST_EXCESS, pvalues, 0.5).min())


def _scores(directions: Array, X: Array, groups: Indices) -> Array:
    """Of shape (directions, groups, columns)."""
    (n, q), count = directions.shape, groups.max() + 1
    places = (groups[:, None] + count * np.arange(q)).ravel(), np.repeat(np.arange(n), q)
    return np.asarray(sparse.csr_array((directions.ravel(), places)) @ X).reshape(q, count, -1)


def subject_level(table: Encoded, samples: StudySamples, layout: ModelLayout) -> Mask:
    """The features that hardly vary within the clusters, where those are compared within and differ in outcome."""
    found, clusters = np.zeros(len(table.names), dtype=bool), samples.clusters
    if clusters is None or not layout.rows.within or samples.within:
        return found
    outcome = ComparedRows(clusters, True).fold(centred := samples.outcome - samples.outcome.mean(axis=0))
    if np.sum(outcome**2) > (1 - _LEAST_BETWEEN) * np.sum(centred**2):
        return found
    parts = np.array_split(table.values, -(-table.values.shape[1] // _WIDTH), axis=1)
    within, total = np.hstack([_squares(part, clusters) for part in parts])
    return np.bincount(table.feature, within) < _HARDLY * np.bincount(table.feature, total)


def _squares(X: Array, clusters: Indices) -> Array:
    """Each column's sums of squares, within the `clusters` and in all. The columns may have gaps."""
    present = ~np.isnan(X)
    X = X - np.fmin.reduce(X, axis=0)
    X = np.nan_to_num(X / np.fmax.reduce(X, axis=0, initial=1e-300))
    means = cluster_means(X, clusters) / np.maximum(cluster_means(present * 1.0, clusters), 1e-300)
    overall = X.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    return np.array([np.sum(present * (X - centre) ** 2, axis=0) for centre in (means[clusters], overall)])
