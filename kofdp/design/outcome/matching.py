"""Matched sets that were passed as clusters or as covariates. Either would misstate a case-control study's odds."""

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.outcome.response import Response

_NEARLY_ALL = 0.9  # a few sets may have lost a row
_FEW_SETS = 10
_SMALL_SET = 20  # rows, below which an indicator of their own biases a likelihood's effects


def are_matched(clusters: Indices, response: Response) -> bool:
    """Whether the `clusters` each hold one case, or one control."""
    if (classes := response.classes) is None or classes.max() > 1:
        return False
    sizes, cases = np.bincount(clusters), np.bincount(clusters, classes)
    return any(
        own.max() == 1 and np.mean((own == 1) & (sizes > 1)) >= _NEARLY_ALL for own in (cases, sizes - cases)
    )


def small_sets(covariates: Array) -> tuple[Indices, Mask] | None:
    """The sets that many exclusive indicators of few rows mark, and which `covariates` those are. The rest is a set."""
    ones = np.count_nonzero(covariates == 1, axis=0)
    marks = (ones == np.count_nonzero(covariates, axis=0)) & (ones < _SMALL_SET)
    indicators = covariates[:, marks]
    if indicators.shape[1] <= _FEW_SETS or indicators.sum(axis=1).max() > 1:
        return None
    return pd.factorize(np.where(indicators.any(axis=1), indicators.argmax(axis=1), -1))[0], marks
