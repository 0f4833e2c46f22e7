"""Gaps that follow both the outcome and a feature, as where a test is ordered for the sick and for the old.

Among the measured rows, age then seems to protect, and so does whatever goes with it. The columns that every row has
show how far that shifts each z-score.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.depth.scales import centred
from kofdp.association.layout import ComparedRows, ModelLayout, sampled_features
from kofdp.association.samples import StudySamples
from kofdp.association.testing.blocks import BlockWithGaps, FeatureBlock, blocks_of, numbered_blocks
from kofdp.design.least_squares import beyond

_FOLLOWS = 2.0  # a squared z-score. Gaps with less to do with a column cannot shift a test by much
_MOST_DRIVERS, _ROWS_PER_DRIVER = 10, 20
# The share of the gaps' variance that a normal driver explains, if it alone decides them.
_DECIDED = 2 / np.pi
_MOST_HIDDEN = 3.0  # by which a driver that is not in the table is taken to outweigh its correlates


@dataclass(frozen=True)
class UncutStudy:
    """A study before it was cut to the `kept` rows: its features `X`, and its samples `before` and `after`.

    Both have only the covariates that cost no rows. `costly` has the others, on the kept rows.
    """

    X: Array
    kept: Mask
    before: StudySamples
    after: StudySamples
    costly: Array


def shift_by_dropping(rows: UncutStudy, columns: Indices, layout: ModelLayout) -> Array:
    """For some `columns` of the table, where the rows that lack a covariate were dropped.

    Without that covariate all rows can be compared with the kept ones. On the scale of a slope over the noise's
    variance, the difference is the same with it, if the data are normal and the gaps do not follow its own values.
    """
    found, within = np.zeros(len(columns)), layout.rows.within
    before, after = (
        ModelLayout.plain(each, ComparedRows.of(rows.X, replace(each, within=within)))
        for each in (rows.before, rows.after)
    )
    mark = FeatureBlock(before, rows.kept[:, None] * 1.0)
    if mark.explained[0] * before.dof < _FOLLOWS or before.outcome.shape[1] != layout.outcome.shape[1]:
        return found
    given = rows.X[:, columns]
    # Gaps that follow the covariate itself do no harm, but seem to follow every feature that does.
    X = _beyond_covariates(given, rows, after)
    if _evidence(mark, X).max() > 4 * np.log(len(columns)) + 8:
        X = given
    if (follows := _evidence(mark, X) > 2 * _FOLLOWS).any():
        shifts = _natural(after, X[rows.kept][:, follows])[0] - _natural(before, X[:, follows])[0]
        slopes, errors = _natural(layout, given[rows.kept][:, follows])
        strongest = np.argmax(np.abs(slopes / errors), axis=0)
        found[follows] = (np.sign(slopes) * shifts / errors)[strongest, np.arange(len(strongest))]
    return np.maximum(found, 0)


def _evidence(mark: FeatureBlock, X: Array) -> Array:
    """The squared z-score of each column's correlation with the `mark`, given the outcome."""
    found = np.empty(X.shape[1])
    for part, block in numbered_blocks(mark.layout, X):
        found[part] = (mark.residuals[:, 0] @ block.residuals) ** 2 * block.dof
    return found


def _beyond_covariates(X: Array, rows: UncutStudy, after: ModelLayout) -> Array:
    """The features less the part of the costly covariates, whose values are told from the features themselves.

    One that would mostly be told from itself stays as it is.
    """
    basis = beyond(after.adjustment.basis, FeatureBlock(after, rows.costly).left)
    t, units = np.empty((basis.shape[1], X.shape[1])), np.empty(X.shape[1])
    for part, block in numbered_blocks(after, X[rows.kept]):
        along = basis.T @ block.left
        noise = np.maximum(1 - block.explained - np.sum(along**2, axis=0), 1e-6) / np.maximum(block.dof, 1)
        t[:, part], units[part] = (
            along / np.sqrt(noise),
            np.where(block.norms > 0, block.norms, 1) * noise**0.5,
        )
    weights = t * (np.sum(t**2, axis=0) > special.chdtri(max(len(t), 1), min(0.5 / X.shape[1], 0.05)))
    weights = np.linalg.pinv(weights @ t.T, rtol=1e-4) @ weights
    told = centred(X) / units @ weights.T
    return np.asarray(X - told @ (t * units * (np.sum(weights * t, axis=0) < 0.5)))


def _natural(layout: ModelLayout, X: Array) -> Array:
    """The columns' slopes on the outcome, and their standard errors, over the variance of the noise.

    Choosing rows by the outcome alone leaves those slopes as they are, and so does choosing them by the column alone.
    """
    found = np.empty((2, layout.outcome.shape[1], X.shape[1]))
    for part, block in numbered_blocks(layout, X):
        noise = np.maximum(1 - block.explained, 1e-12) / np.maximum(block.dof, 1)
        variances = np.where(block.is_testable, noise * block.norms**2, np.inf)
        found[:, :, part] = block.slopes() / variances, block.scales() * np.sqrt(noise) / variances
    found[1, found[1] == 0] = np.inf
    return found


def shift_by_own_gaps(X: Array, layout: ModelLayout) -> Array:
    """For each column of `X`, by way of the other columns that its gaps follow: their *drivers*.

    Over all rows, a driver's residuals have no slope on the outcome. Any slope on the column's own rows is the gaps'
    doing, and the column shares it as far as it follows the driver.
    """
    found, gappy = np.zeros(X.shape[1]), np.flatnonzero(np.isnan(X.min(axis=0)))
    if not len(gappy):
        return found
    drivers = np.hstack([block.residuals for block in blocks_of(layout, sampled_features(X))])
    count, needed = min(len(drivers) // _ROWS_PER_DRIVER + 1, _MOST_DRIVERS), 2 * np.log(drivers.shape[1]) + 2
    for part, marks in numbered_blocks(layout, np.isnan(X[:, gappy]) * 1.0):
        follow = np.flatnonzero(marks.explained * layout.dof > _FOLLOWS)
        evidence = (marks.residuals[:, follow].T @ drivers) ** 2 * layout.dof
        driven = evidence.max(axis=1) > needed
        columns, evidence = gappy[part[follow[driven]]], evidence[driven]
        marked = marks.residuals[:, follow[driven]]
        best = np.argsort(-evidence, axis=1)[:, :count]
        is_clear = np.take_along_axis(evidence, best, axis=1) > needed
        for own, block in numbered_blocks(layout, X[:, columns]):
            if isinstance(block, BlockWithGaps):
                chosen = (drivers[:, best[own]] * is_clear[own]).transpose(1, 0, 2)
                found[columns[own]] = _through(chosen, marked[:, own], block)
    return found


def _through(drivers: Array, marks: Array, block: BlockWithGaps) -> Array:
    """The shifts, from `drivers` of shape (columns, rows, drivers) and the residuals of the gaps' `marks`.

    Drivers that leave the gaps open may be mere correlates of the true one. The column is then taken to follow that as
    closely as they do.
    """
    varying = drivers * (np.abs(marks.T) > 0.1 / len(marks) ** 0.5)[:, :, None]  # a class may have no gaps
    decided = np.sum((varying @ (np.linalg.pinv(varying, rtol=1e-4) @ marks.T[:, :, None])) ** 2, axis=(1, 2))
    drivers, D, Z = block.on_own_rows(drivers), block.directions, block.Z.T[:, :, None]
    slopes = D.mT @ drivers
    coef = np.linalg.pinv(left := drivers - D @ slopes, rtol=1e-4) @ Z
    noise = np.maximum(1 - block.explained, 1e-12)
    towards = np.sum((slopes @ coef) * (D.mT @ Z), axis=(1, 2)) / np.sqrt(np.maximum(block.explained, 1e-300))
    shifts = np.maximum(towards, 0) * np.sqrt(np.maximum(block.dof, 0) / noise)
    correlations = np.sqrt(np.sum((left @ coef) ** 2, axis=(1, 2)) / noise)
    reliability = np.clip(np.maximum(correlations, decided / _DECIDED), 1 / _MOST_HIDDEN, 1)
    return np.asarray(shifts / reliability)
