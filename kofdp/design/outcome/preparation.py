"""The steps that prepare an outcome, in their order: whiten the clusters, fit curves, rank, and stratify.

Whitening comes first because the other steps' tests need independent rows. Each caller has different data from which
to decide on a repair. `KnockoffSelector` has the features at hand, so its `Design` makes most repairs only where they
share the flaw. A genome is read later, block by block, so there the trait alone decides. `AssociationSelector` takes
only the curves: it permutes whole clusters in place of whitening them, and ranking `y` would change what it tests.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.least_squares import LEVEL, LeastSquares
from kofdp.design.outcome.clusters import RandomIntercept
from kofdp.design.outcome.curves import count_curvable, evidence, fine_enough, ladders
from kofdp.design.outcome.ranks import outcome_scores
from kofdp.design.outcome.strata import Spread, find_spread

#: Whether a covariate gets a spline, from the fit so far, ever finer bases for it, and their p-value for `y`.
CurveRule = Callable[[LeastSquares, list[Array], float], bool]


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """`y`, which is `ranked` if it holds normal scores, with its `covariates` and each row's cluster.

    `curves` has a basis for each curved covariate's effect, by its position. `intercept` whitens the rows.
    """

    y: Array
    covariates: Array
    clusters: Indices | None = None
    curves: dict[int, Array] = field(default_factory=dict)
    intercept: RandomIntercept | None = None
    ranked: bool = False

    @property
    def terms(self) -> Array:
        """The covariates with their curves."""
        return np.hstack([self.covariates, *self.curves.values()])

    @cached_property
    def adjustment(self) -> Adjustment:
        """The projection of whitened rows off the `terms`."""
        return Adjustment(self.intercept.whiten_covariates(self.terms) if self.intercept else self.terms)

    @cached_property
    def model(self) -> LeastSquares:
        """The fit whose residuals the checks read."""
        return LeastSquares(self.whiten(self.y), self.adjustment.basis)

    def whiten(self, A: Array) -> Array:
        return A if self.intercept is None else self.intercept.whiten(A)

    def changed(self, **changes: Any) -> Self:
        """With other fields. A random intercept is fitted again."""
        changed = replace(self, **changes, intercept=None)
        return changed if self.intercept is None else changed.whitened()

    def whitened(self) -> Self:
        """With the noise that the clusters share taken out."""
        if self.clusters is None:
            return self
        return replace(self, intercept=RandomIntercept.fit(self.clusters, self.model))

    def with_splines(self, is_curved: CurveRule = lambda fit, rungs, p_value: p_value < LEVEL) -> Self:
        """With a spline of each covariate that `is_curved`. By default, `y` must be curved in it."""
        count, added = count_curvable(self.covariates), dict(self.curves)
        if not count or self.model.is_perfect:
            return self
        fit = self.model
        for j in sorted(set(range(self.covariates.shape[1])) - set(added)):
            for rungs in ladders(self.covariates[:, [j]], fit.dof):
                seen = [self.whiten(rung) for rung in rungs]
                if is_curved(fit, seen, count * evidence(fit.p_value, seen)):
                    finest = fine_enough(fit, seen)
                    added[j], fit = rungs[finest], fit.extended(seen[finest])
        return self.changed(curves=added) if len(added) > len(self.curves) else self

    def with_ranks(self) -> Self:
        """With the normal scores of a continuous `y` that is far from Gaussian."""
        scores = outcome_scores(self.y, Adjustment(self.terms))
        return self if scores is None else self.changed(y=scores, ranked=True)

    def even_strata(
        self, differs: Callable[[Spread], bool] = lambda spread: spread.p_value < LEVEL
    ) -> Indices | None:
        """Rows of like noise, if its spread `differs` with the covariates."""
        if not self.covariates.shape[1]:
            return None
        spread = find_spread(self.model, self.covariates)
        return spread.strata() if differs(spread) else None
