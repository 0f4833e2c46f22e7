"""The likelihood that an outcome is fitted by."""

import numpy as np

from kofdp.design.outcome.preparation import Preparation
from kofdp.design.outcome.response import Response
from kofdp.numerics.families import Binomial, Family, Gaussian, Hazard, unchanged

_LEAST_CLASS = 5  # rows


def least_squares(outcome: Preparation) -> Gaussian:
    return Gaussian(outcome.y, unchanged if outcome.intercept is None else outcome.whiten)


def likelihoods(response: Response) -> list[Family]:
    """Of times or of classes. Each of several classes stands against all commoner ones, so scores are uncorrelated."""
    if response.classes is None:
        assert response.events is not None
        return [Hazard(response.values, response.events, response.entry)]
    classes, counts = response.classes, np.bincount(response.classes)
    if len(counts) == 2:
        return [Binomial(classes == 1, np.arange(len(classes)))]
    rank = np.argsort(np.argsort(counts, kind="stable"))[classes]
    families = [Binomial(rank == k, np.flatnonzero(rank >= k)) for k in range(len(counts) - 1)]
    return [*(family for family in families[:-1] if family.size >= _LEAST_CLASS), families[-1]]
