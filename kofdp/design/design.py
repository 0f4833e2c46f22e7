"""The data of a fit, prepared once for both procedures. A change of scale gives a new design."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.levels import MOST_INDICATORS
from kofdp.design.columns.standardized import Standardized
from kofdp.design.columns.usable import Usable
from kofdp.design.dependence.drift import Drift
from kofdp.design.gaps.piles import Piles
from kofdp.design.least_squares import WorkingModel
from kofdp.design.outcome.clusters import RandomIntercept, cluster_means, first_rows
from kofdp.design.outcome.preparation import Preparation
from kofdp.design.outcome.response import Response
from kofdp.findings import Finding

_BETWEEN_DOF = 10  # that the fit must leave between the clusters, for their variance to be estimated
_CLUSTERS_PER_FEATURE = 5
_FEW_TERMS = 10  # in all, or for each hundred rows


def strata_indicators(strata: Indices | None, n: int) -> Array:
    if strata is None or strata.max() >= MOST_INDICATORS:
        return np.empty((n, 0))
    return np.eye(strata.max() + 1)[strata, 1:]


def within_strata(X: Array, strata: Indices | None) -> Array:
    """Centred within the `strata`, if those are too many for indicators. What is constant within them becomes 0."""
    if strata is None or strata.max() < MOST_INDICATORS:
        return X
    X = X - X[first_rows(strata)][strata]
    return X - cluster_means(X, strata)[strata]


@dataclass(frozen=True)
class Averaged:
    """Of rows that are means of clusters: the means of each column's normal `scores`; and whether they are `even`.

    Uneven means, of different numbers of values, differ in spread and skew where the values do not.
    """

    scores: Array
    even: bool


@dataclass(frozen=True)
class Design(Preparation):
    """Attributes
    ----------
    usable, response
        The columns and the response, whitened, with the covariates and their curves taken out.
    X
        What the columns were made from: in the caller's units or, if `scored`, with normal scores of the skewed ones.
    covariate_names
        For each column of the covariates, the name of the one that it comes from.
    averaged
        Set if each row is the mean of one of the caller's clusters.
    strata, serial
        Each row's stratum or matched set; and whether the clusters are stretches of one series.
    drift
        Of a few features along the rows, which their tests must allow for.
    measured
        Which cells of `X`, and then of the covariates, were not filled. None if there were no gaps.
    piles
        Those that may hide values. None if every value is to be taken as it stands, or is a mean.
    findings, filling
        What was found in reading the data; and what holds for a method that takes the filled values as measured.
    linear
        Whether `y` is to be linear in all the features at once, as under fixed-X.
    """

    usable: Usable
    response: Response
    X: Array
    covariate_names: list[str] = field(default_factory=list)
    averaged: Averaged | None = None
    strata: Indices | None = None
    serial: bool = False
    drift: Drift | None = None
    measured: Mask | None = None
    piles: Piles | None = None
    findings: tuple[Finding, ...] = ()
    filling: tuple[Finding, ...] = ()
    linear: bool = False
    scored: bool = False

    @property
    def unit(self) -> str:
        """What is taken to be independent."""
        return "rows" if self.clusters is None and not self.averaged else "clusters"

    @property
    def crowded(self) -> bool:
        """Whether the covariates are so many that maximum likelihood would inflate every effect."""
        return self.covariates.shape[1] > _FEW_TERMS * max(len(self.y) / 100, 1)

    @property
    def features(self) -> Standardized:
        return self.usable.features

    @cached_property
    def adjustment(self) -> Adjustment:
        terms = np.hstack([self.terms, strata_indicators(self.strata, len(self.y))])
        return Adjustment(self.intercept.whiten_covariates(terms) if self.intercept else terms)

    def drift_on(self, rows: Mask | None) -> Drift | None:
        """In some `rows`, or in all."""
        return self.drift if self.drift is None or rows is None else self.drift.on(rows)

    def keeping(self, other: Usable) -> Self:
        """With the columns that an `other` scale of this design has left usable."""
        if len(other.columns) == len(self.usable.columns):
            return self
        features = self.features.take(np.searchsorted(self.usable.columns, other.columns))
        return replace(self, usable=replace(other, features=features))

    @cached_property
    def model(self) -> WorkingModel:
        """The least-squares fit that the checks read. Several classes stand as the commonest against the rest."""
        y, classes = self.response.unit, self.response.classes
        if classes is not None and classes.max() > 1:
            commonest = classes[np.argmax(np.bincount(classes)[classes])]
            y = self.features.adjustment.residualize((classes == commonest).astype(np.float64))
        return WorkingModel(y, self.features, self.features.width if self.linear else None)

    def changed(self, **changes: Any) -> Self:
        """The design for another `X`, `y` or `curves`. A random intercept is fitted again."""
        design = replace(self, **changes, intercept=None)
        if self.intercept is None and set(changes) <= {"y", "ranked"}:
            return replace(design, response=self.response.with_numbers(design.y, self.features.adjustment))
        design = design._standardized()
        return design if self.intercept is None else design.whitened()

    def whitened(self) -> Self:
        """The design with the noise that its clusters share taken out."""
        if self.clusters is None:
            return self
        model, sizes = self.model, np.bincount(self.clusters)
        left = len(sizes) - sizes @ np.sum(cluster_means(model.span, self.clusters) ** 2, axis=1)
        # Features that were screened by y, or that tell all the clusters apart, take up the clusters' noise.
        if left < _BETWEEN_DOF or len(model.columns) < self.features.width:
            most = int(np.clip(len(sizes) // _CLUSTERS_PER_FEATURE, 1, len(model.columns)))
            model = WorkingModel(self.response.unit, self.features, most)
        return replace(self, intercept=RandomIntercept.fit(self.clusters, model))._standardized()

    def _standardized(self) -> Self:
        adjustment = self.adjustment
        X = self.whiten(within_strata(self.X, self.strata))
        usable = self.usable.on(Standardized(*adjustment.standardize(X), adjustment))
        return replace(
            self, usable=usable, response=self.response.with_numbers(self.whiten(self.y), adjustment)
        )
