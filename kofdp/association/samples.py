"""What is known of each sample besides its features: the outcome, the covariates, and its cluster and stratum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.association.groups import levels_of
from kofdp.design.outcome.response import Response
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals

_FEW_STRATA, _LARGE_STRATUM = 30, 5


@dataclass(frozen=True)
class StudySamples:
    """`names` has a name for each column of the `covariates`. The rows of a cluster depend on each other. Those of a
    stratum do not, but are compared only with each other. The clusters were `found` if the caller did not declare them.
    `within` says whether rows are compared within the clusters or by their means, if that is settled.
    """

    response: Response
    covariates: Array
    names: tuple[str, ...] = ()
    clusters: Indices | None = None
    strata: Indices | None = None
    found: bool = False
    within: bool | None = None

    @classmethod
    def of(
        cls,
        response: Response,
        covariates: Array,
        names: tuple[str, ...],
        clusters: Indices | None,
        strata: Indices | None,
    ) -> "StudySamples":
        """Clusters that each hold one case are matched sets."""
        if clusters is not None and strata is None and _hold_one_case(clusters, response):
            clusters, strata = None, clusters
        return cls(response, covariates, names, clusters, strata)

    def adjusting(self, name: str, values: Array) -> "StudySamples":
        return replace(self, covariates=np.column_stack([self.covariates, values]), names=(*self.names, name))

    @cached_property
    def outcome(self) -> Array:
        """`y` as a column, its log-rank scores within the strata, or an indicator for each class but the first."""
        response = self.response
        if response.events is not None:
            return martingale_residuals(response.values, response.events, response.entry, self.strata)[
                :, None
            ]
        classes = response.classes
        return response.numbers[:, None] if classes is None else np.eye(classes.max() + 1)[classes, 1:]

    @property
    def is_matched(self) -> bool:
        return self.strata is not None and _hold_one_case(self.strata, self.response)

    @property
    def sets(self) -> Indices | None:
        """The strata, if they are small or many. Each then has its mean taken out."""
        if self.strata is None or self.clusters is not None:
            return None
        count = self.strata.max() + 1
        are_few = count <= _FEW_STRATA and len(self.strata) >= _LARGE_STRATUM * count
        return None if are_few and not self.is_matched else self.strata

    @cached_property
    def indicators(self) -> Array:
        """Of the strata, where those are adjusted for as a category is."""
        if self.strata is None or self.sets is not None:
            return self.covariates[:, :0]
        return (self.strata[:, None] == np.arange(1, self.strata.max() + 1)).astype(np.float64)

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each column of the covariates, and then for the strata and each of their indicators."""
        return (*self.names, *["stratum"] * (self.indicators.shape[1] + 1))

    @cached_property
    def groupings(self) -> dict[int, Indices]:
        """The levels of each categorical covariate, and the strata, by their first place among the `labels`."""
        found = levels_of(self.covariates, self.names)
        return found if self.strata is None else found | {self.covariates.shape[1]: self.strata}


def _hold_one_case(sets: Indices, response: Response) -> bool:
    classes = response.classes
    if classes is None or classes.max() != 1:
        return False
    return any((np.bincount(sets, classes == k) == 1).all() for k in (0, 1))
