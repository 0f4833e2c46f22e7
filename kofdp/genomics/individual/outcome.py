"""The trait as it is analysed, and what its noise is like. No genotype has a say here."""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.outcome.clusters import RandomIntercept, is_constant_within, read_clusters
from kofdp.design.outcome.preparation import Preparation
from kofdp.genomics.genotypes.genome import Whitening
from kofdp.genomics.phenotypes.reading import Phenotypes


@dataclass(frozen=True)
class Outcome:
    """Attributes
    ----------
    y, classes, adjustment
        What the statistic predicts; its classes, unless it is on a scale; and the projection off the covariates.
        They hold for rows that have passed through each of `whitening` in turn.
    plain
        That projection for the rows as they are.
    ranked, curved
        Whether `y` holds normal scores, and whether any covariate got a spline.
    strata
        If the trait's variance follows the covariates, each row's stratum of like variance.
    intercept
        The clusters' random intercept, if there are clusters.
    """

    y: Array
    classes: Indices | None
    adjustment: Adjustment
    plain: Adjustment
    ranked: bool
    curved: bool
    strata: Indices | None
    intercept: RandomIntercept | None = None
    whitening: tuple[Whitening, ...] = ()

    @property
    def clusters(self) -> Indices | None:
        return None if self.intercept is None else self.intercept.clusters

    @property
    def target(self) -> Array:
        """`y` after the adjustment, at unit variance."""
        return self.adjustment.standardize(self.y[:, None])[0][:, 0].astype(np.float32)

    def whitened(self, whitening: Whitening) -> "Outcome":
        """Cases and controls are then on a scale, as in any linear mixed model."""
        return replace(self, y=whitening.whiten(self.y), classes=None, whitening=(*self.whitening, whitening))

    def whitened_with_covariates(self, whitening: Whitening) -> "Outcome":
        """For a `whitening` that changes the covariates and the intercept too."""
        return replace(
            self.whitened(whitening), adjustment=Adjustment(whitening.whiten(self.adjustment.basis))
        )


def model_outcome(phenotypes: Phenotypes, components: Array | None, *, may_rank: bool) -> Outcome:
    """Whiten the trait's clusters, let the covariates curve, rank it if it needs that, and find its strata."""
    phenotypes.adjustment(components)  # refuses too many
    clusters = read_clusters(phenotypes.clusters, len(phenotypes.y))
    if clusters is not None and is_constant_within(phenotypes.y, clusters):
        raise ValueError(
            "The trait is the same within every cluster, so a cluster is one observation of it. "
            "Keep one sample of each, and leave the clusters out."
        )
    given = np.hstack([phenotypes.covariates, *([] if components is None else [components])])
    trait = Preparation(y=phenotypes.y, covariates=given, clusters=clusters).whitened().with_splines()
    if may_rank and phenotypes.classes is None and (trait := trait.with_ranks()).ranked:
        trait = trait.with_splines()
    plain = replace(phenotypes, covariates=trait.terms).adjustment()
    found = trait.ranked, bool(trait.curves), trait.even_strata(), trait.intercept
    outcome = Outcome(trait.y, phenotypes.classes, trait.adjustment, plain, *found)
    return outcome if trait.intercept is None else outcome.whitened(trait.intercept)
