"""Reading `y`: numbers on a scale, labels of classes, or censored times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_classifier, is_regressor
from sklearn.utils import column_or_1d

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.checks import check_choice, check_vector
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.frames import to_pandas
from kofdp.design.outcome.classes import number_classes
from kofdp.design.outcome.survival import is_structured, read_survival
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals

RESPONSES = ("auto", "continuous", "classes", "survival")
_FEW_VALUES = 10
_MAX_CLASSES = 100


@dataclass(frozen=True)
class Response:
    """The response.

    Attributes
    ----------
    values
        The labels, the times, or the numbers less the covariates' effect on them.
    classes
        Each row's class, numbered from the reference class; None for a continuous response.
    discrete
        Whether it has too few distinct values for its noise to be Gaussian.
    numbers
        The numbers as they were given, the class numbers, or the log-rank scores of the times.
    unit, norm
        Those after the adjustment: scaled to norm 1, and the norm they had.
    events
        For censored times, whether each ended in an event; otherwise None.
    entry
        For censored times, when each row came under observation; None if all were there from the start.
    """

    values: Array
    classes: Indices | None
    discrete: bool
    numbers: Array
    unit: Array
    norm: float
    events: Mask | None = None
    entry: Array | None = None

    @property
    def class_counts(self) -> dict[Any, int]:
        """The number of rows in each class, with the reference first. Empty if there are no classes."""
        if self.classes is None:
            return {}
        _, first, counts = np.unique(self.classes, return_index=True, return_counts=True)
        return dict(zip(self.values[first].tolist(), counts.tolist(), strict=True))

    @property
    def is_continuous(self) -> bool:
        return self.classes is None and self.events is None

    @classmethod
    def of(cls, numbers: Array, adjustment: Adjustment, discrete: bool = False) -> "Response":
        """A continuous response."""
        Z, deviation = adjustment.standardize(numbers[:, None])
        if deviation[0] == 0:
            raise ValueError(
                "y is constant, once any covariates are adjusted for. Is y among the covariates?"
            )
        unit, norm = Z[:, 0] / np.sqrt(adjustment.dof), float(deviation[0] * np.sqrt(adjustment.dof))
        values = unit * norm + numbers.mean() if adjustment.has_covariates else numbers
        return cls(values, None, discrete, numbers, unit, norm)

    def with_numbers(self, numbers: Array, adjustment: Adjustment) -> "Response":
        """The same response on another scale, or under another adjustment."""
        fresh = Response.of(numbers, adjustment, self.discrete)
        return fresh if self.is_continuous else replace(self, unit=fresh.unit, norm=fresh.norm)


def read_response(y: Any, kind: str, statistic: Any, adjustment: Adjustment, entry: Any = None) -> Response:
    """Check `y` and decide what it is. With `kind` "auto", a classifier or a regressor as `statistic` decides.

    `entry` holds the times at which the rows came under observation, and says that `y` is a censored time.
    """
    check_choice("response", kind, RESPONSES)
    y = to_pandas(y)
    if kind == "survival" or (kind == "auto" and (is_structured(y) or entry is not None)):
        times, events, entry = read_survival(y, len(adjustment.basis), entry)
        scores = Response.of(martingale_residuals(times, events, entry), adjustment)
        return replace(scores, values=times, events=events, entry=entry)
    if entry is not None:
        raise ValueError(f"entry is for censored times, but response is {kind!r}. Leave one of them out.")
    labels = _labels(y, len(adjustment.basis))
    numeric = labels.dtype.kind in "iuf"
    if numeric:
        check_vector("y", labels)
    codes, distinct = number_classes(labels, getattr(y, "dtype", None))
    if len(distinct) == 1:
        raise ValueError(
            f"y is constant: all its values are {distinct[0]}, so it has one class and no variance."
        )
    # By the number of distinct values, not by their type, so that a change of units changes nothing.
    discrete = len(distinct) <= max(2, min(_FEW_VALUES, len(labels) // 5))
    if kind == "auto":
        declared = isinstance(getattr(y, "dtype", None), pd.CategoricalDtype)
        kind = "classes" if declared or not numeric else _guess(discrete, statistic)
    if kind == "classes" and len(distinct) > min(_MAX_CLASSES, max(len(labels) // 2, 2)):
        raise ValueError(
            f"y has {len(distinct)} different labels in {len(labels)} rows, too many for classes. "
            "If it is a measurement, give it as numbers."
        )
    if kind == "classes":
        return replace(Response.of(codes.astype(np.float64), adjustment, True), values=labels, classes=codes)
    return Response.of(check_vector("y", labels), adjustment, discrete)


def _labels(y: Any, n: int) -> Array:
    if y is None:
        raise ValueError("This selector requires y to be passed, but the target y is None.")
    if is_structured(y) or np.asarray(y).shape[1:] == (2,):
        raise ValueError(
            "y should be a 1d array, but it has two columns. If they are a time and an event, use response='survival'."
        )
    labels = column_or_1d(np.asarray(y), warn=True)
    if len(labels) != n:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n} rows but {len(labels)} values.")
    if (missing := pd.isna(labels)).any():
        raise ValueError(
            f"y contains NaN at index {np.argmax(missing)}. Drop the rows that have no response."
        )
    return pd.Series(labels).infer_objects().to_numpy()


def _guess(discrete: bool, statistic: Any) -> str:
    if isinstance(statistic, BaseEstimator) and (is_classifier(statistic) or is_regressor(statistic)):
        return "classes" if is_classifier(statistic) else "continuous"
    return "classes" if discrete else "continuous"
