"""Least squares in which a few wild residuals neither drown an effect nor fake one."""

import math

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.outcome.ranks import normal_scores
from kofdp.numerics.families import Family, Gaussian, Regression, regress


def outlying(family: Family, prediction: Array) -> Array:
    """How much farther out each residual lies than Gaussian noise would have one of its rank, less the mean of that.

    That noise has the residuals' median, and their mean distance from it.
    """
    assert isinstance(family, Gaussian)
    residuals = family.noise(prediction)
    centred = residuals - np.median(residuals)
    if not centred.any():
        return centred
    farthest = math.sqrt(math.pi / 2) * np.abs(centred).mean() * np.abs(normal_scores(centred))
    excess = centred - np.clip(centred, -farthest, farthest)
    return excess - excess.mean()


def winsorized(fit: Regression) -> Regression:
    """The least-squares `fit` again, without what is `outlying` in its residuals.

    A column that is not among its terms has no part in the new outcome. So if it is null for `y`, it is for that too.
    """
    assert isinstance(fit.family, Gaussian)
    family = fit.family.less(outlying(fit.family, fit.point.prediction))
    return regress(family, fit.terms, start=fit.coef, known=fit.information)
