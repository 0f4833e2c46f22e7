"""Reading `y`: numbers on a scale, counts, labels of classes, or censored times; and its strata."""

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
from kofdp.design.outcome.survival import has_two_columns, is_structured, read_survival
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals

RESPONSES = ("auto", "continuous", "counts", "classes", "survival")
_FEW_VALUES = 10
_MAX_CLASSES = 100
_MAX_COUNT = 1000  # larger whole numbers are more often sums of money, or days
_RARE = 0.03  # of the rows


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
    counts
        Whether the `numbers` are counts of events. In all else they are a continuous response.
    """

    values: Array
    classes: Indices | None
    discrete: bool
    numbers: Array
    unit: Array
    norm: float
    events: Mask | None = None
    entry: Array | None = None
    counts: bool = False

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
        if self.is_continuous:
            return replace(fresh, counts=self.counts and np.array_equal(numbers, self.numbers))
        return replace(self, unit=fresh.unit, norm=fresh.norm)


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
        kind = "classes" if declared or not numeric else _guess(labels, discrete, statistic)
    if kind == "classes" and len(distinct) > min(_MAX_CLASSES, max(len(labels) // 2, 2)):
        raise ValueError(
            f"y has {len(distinct)} different labels in {len(labels)} rows, too many for classes. "
            "If it is a measurement, give it as numbers."
        )
    if kind == "classes":
        return replace(Response.of(codes.astype(np.float64), adjustment, True), values=labels, classes=codes)
    numbers = check_vector("y", labels)
    if kind == "counts" and (other := (numbers < 0) | (numbers % 1 != 0)).any():
        raise ValueError(
            f"Counts are whole numbers from 0 up, but y is {numbers[np.argmax(other)]:g} at index {np.argmax(other)}. "
            "For a rate, give the count, and the logarithm of the time at risk as a covariate."
        )
    return replace(Response.of(numbers, adjustment, discrete), counts=kind == "counts")


def read_strata(strata: Any, n: int) -> Indices | None:
    """Each row's stratum, numbered in order of first appearance; None if there is only one. Columns are crossed."""
    if strata is None:
        return None
    strata = to_pandas(strata)
    if np.ndim(strata) not in (1, 2) or len(strata) != n or not np.size(strata):
        got = repr(strata) if np.ndim(strata) == 0 else f"shape {np.shape(strata)}"
        raise ValueError(f"strata must hold one label for each of the {n} rows, got {got}.")
    codes = np.column_stack([pd.factorize(column)[0] for _, column in pd.DataFrame(strata).items()])
    if (lacking := (codes < 0).any(axis=1)).any():
        raise ValueError(
            f"strata has no label at row index {np.argmax(lacking)}. Drop the rows that lack one."
        )
    numbers, distinct = pd.factorize(np.unique(codes, axis=0, return_inverse=True)[1].ravel())
    if len(distinct) == n:
        raise ValueError("Each row is a stratum of its own, so none can be compared. Label the matched sets.")
    return numbers if len(distinct) > 1 else None


def _labels(y: Any, n: int) -> Array:
    if y is None:
        raise ValueError("This selector requires y to be passed, but the target y is None.")
    if has_two_columns(y):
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
    return labels.copy() if labels.dtype.kind in "iuf" else pd.Series(labels).infer_objects().to_numpy()


def _guess(numbers: Array, discrete: bool, statistic: Any) -> str:
    if isinstance(statistic, BaseEstimator) and is_classifier(statistic):
        return "classes"
    if _are_counts(numbers):
        return "counts"
    is_regression = isinstance(statistic, BaseEstimator) and is_regressor(statistic)
    return "classes" if discrete and not is_regression else "continuous"


def _are_counts(numbers: Array) -> bool:
    """Whole numbers from 0 that thin out to the right. Labels of classes, and scores on a scale, do not."""
    if numbers.min() != 0 or not 3 <= numbers.max() <= _MAX_COUNT or (numbers % 1 != 0).any():
        return False
    counts = np.bincount(numbers.astype(np.intp))
    tail = counts[np.argmax(counts) :]
    # Among few values, a late rise marks a class. Among many it is heaping, as at 12 visits a year.
    rises = len(counts) <= _FEW_VALUES and (np.diff(tail) > 3 * np.sqrt(tail[1:] + tail[:-1])).any()
    is_thin = counts[-1] <= max(_RARE * len(numbers), min(4, tail[0] // 5)) and np.count_nonzero(counts) > 3
    # A Poisson count has a skewness of 1 / sqrt(mean), and others have more.
    skewness = np.mean((numbers - numbers.mean()) ** 3) / numbers.std() ** 3
    return bool(is_thin and not rises and skewness > max(0.3, 0.5 / np.sqrt(numbers.mean())))
