"""The likelihoods that an outcome is fitted by, on all rows or on those where some features were measured."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.design import Design
from kofdp.design.outcome.clusters import RandomIntercept, cluster_means
from kofdp.design.outcome.covariance import WorkingCovariance
from kofdp.numerics.families import Binomial, Family, Gaussian, Hazard, Matched, Poisson

_LEAST_CLASS = 5  # rows
LARGE_STRATUM = 20  # rows, from which comparing within a stratum hardly ties them together


@dataclass(frozen=True)
class OutcomeModel:
    """A model of the outcome, by its `name`. The rows are independent, or else fall into `clusters`.

    `build` gives its family on some rows, or None if they leave nothing to explain.
    """

    name: str
    build: Callable[[Indices], Family | None]
    n_rows: int
    clusters: Indices | None

    @cached_property
    def family(self) -> Family:
        """On all rows."""
        if (family := self.build(np.arange(self.n_rows))) is None:
            raise ValueError(
                "y is the same within each stratum, so no row can be compared with another. Check the strata or, if "
                "they are subjects, pass them as clusters."
            )
        return family

    def less(self, excess: Array) -> "OutcomeModel":
        """The least-squares model that takes an `excess` off each row's noise."""

        def build(rows: Indices) -> Family | None:
            family = self.build(rows)
            return family.less(excess[rows]) if isinstance(family, Gaussian) else family

        return replace(self, build=build)

    def on(self, rows: Mask | None) -> tuple[Family | None, Indices | None]:
        """The family and the clusters of some `rows`, or of all."""
        if rows is None:
            return self.family, self.clusters
        clusters = None if self.clusters is None else _numbered(self.clusters[rows])
        return self.build(np.flatnonzero(rows)) if rows.any() else None, clusters


def least_squares(
    design: Design, y: Array, covariance: WorkingCovariance | RandomIntercept | None = None
) -> OutcomeModel:
    """Of `y`, within any strata; or else with the clusters' rows weighted by a working `covariance`."""

    def build(rows: Indices) -> Family | None:
        if not np.ptp(y[rows]):
            return None
        if design.strata is not None:
            strata = _numbered(design.strata[rows])
            family = Gaussian(
                y[rows], lambda A: A - cluster_means(A, strata)[strata], absorbed=int(strata.max())
            )
            return family if family.n_rows > 1 else None
        if covariance is None:
            return Gaussian(y[rows])
        return Gaussian(y[rows], covariance.on(rows).whiten)

    return _outcome(design, "linear", build)


def in_units(design: Design) -> OutcomeModel | None:
    """The model in which effects are stated. Several classes have none."""
    if design.response.counts and design.strata is None:
        return _counts(design)
    if design.response.is_continuous:
        return least_squares(design, design.y, design.intercept)
    classes = design.response.classes
    return likelihoods(design)[0] if classes is None or classes.max() == 1 else None


def _counts(design: Design) -> OutcomeModel:
    def build(rows: Indices) -> Family | None:
        return Poisson(design.y[rows]) if design.y[rows].any() else None

    return _outcome(design, "Poisson", build)


def likelihoods(design: Design) -> list[OutcomeModel]:
    """Of times or of classes. Each of several classes stands against all commoner ones, so scores are uncorrelated."""
    classes, within = design.response.classes, design.strata is not None
    if classes is None:
        return [_outcome(design, "stratified Cox" if within else "Cox", partial(_hazard, design))]
    sizes = np.bincount(classes)
    if len(sizes) == 2:
        build = partial(_logistic, classes == 1, classes >= 0, design.strata)
        return [_outcome(design, "conditional logistic" if within else "logistic", build)]
    rank = np.argsort(np.argsort(sizes, kind="stable"))[classes]
    builds = [partial(_logistic, rank == k, rank >= k, design.strata) for k in range(len(sizes) - 1)]
    sized = [(build, build(np.arange(len(rank)))) for build in builds[:-1]]
    kept = [build for build, family in sized if family is not None and family.size >= _LEAST_CLASS]
    return [_outcome(design, "multinomial logistic", build) for build in [*kept, builds[-1]]]


def _hazard(design: Design, rows: Indices) -> Family | None:
    response = design.response
    assert response.events is not None
    if not response.events[rows].any():
        return None
    entry, strata = (None if each is None else each[rows] for each in (response.entry, design.strata))
    return Hazard(response.values[rows], response.events[rows], entry, strata)


def _logistic(is_case: Mask, competes: Mask, strata: Indices | None, rows: Indices) -> Family | None:
    if not is_case[rows].any() or is_case[rows][competes[rows]].all():
        return None
    if strata is None:
        return Binomial(is_case[rows], np.flatnonzero(competes[rows]))
    # A row that does not compete gets a set of its own, in which it tells nothing.
    sets = _numbered(np.where(competes[rows], strata[rows], -1 - rows))
    shares = cluster_means(is_case[rows].astype(np.float64), sets)
    return Matched(is_case[rows], sets) if ((shares > 0) & (shares < 1)).any() else None


def _outcome(design: Design, name: str, build: Callable[[Indices], Family | None]) -> OutcomeModel:
    """The residuals of a small stratum offset each other, so it serves as a cluster."""
    n, clusters = len(design.y), design.clusters
    if clusters is None and design.strata is not None and n < LARGE_STRATUM * (design.strata.max() + 1):
        clusters = design.strata
    return OutcomeModel(name, build, n, clusters)


def _numbered(labels: Indices) -> Indices:
    return np.unique(labels, return_inverse=True)[1]
