"""What the rows that a command dropped do to its result."""

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.words import shown
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.frames import as_numbers
from kofdp.design.gaps.informative import gap_pvalues
from kofdp.design.outcome.response import Response, read_response
from kofdp.design.study.distortion import distorted
from kofdp.design.study.gaps import is_category
from kofdp.design.study.reading import AllRows, TableStudy
from kofdp.findings import Finding, refused, voided, warned

_LEVEL = 0.01
_COMMONEST = 10  # levels of a category, or classes, that are looked at


def dropped_rows(study: TableStudy, kind: str, *, marginal: bool) -> list[Finding]:
    """A fault if the rows were chosen by both the outcome and a feature. Otherwise, what --missing drop-rows cost.

    The caller named that rule, and so gets its list. Rows without an outcome are dropped unasked.
    """
    if (every := study.all_rows) is None:
        return []
    usable = study.y_before.index
    response = read_response(
        study.y_before, kind, None, Adjustment(np.empty((len(usable), 0))), study.entry_before
    )
    outcomes = _outcomes(response, usable)
    # An event without its time or its entry still tells much of the outcome.
    known = (outcomes if every.events is None else every.events.to_frame()).reindex(every.columns.index)
    if name := _distorted(study, every, known, usable, marginal):
        count = len(known) - len(usable)
        return [
            refused("study.outcome_follows", count=count, target=study.target, name=name, marginal=marginal)
        ]
    if (kept := usable.isin(study.X.index)).all():
        return []
    cost = {"kept": int(kept.sum()), "total": len(kept), "gaps": study.costly}
    change = _change(response, kept)
    uneven = [warned("study.uneven_rows", target=study.target, **cost, **change)] if change else []
    if uneven and study.y.ndim == 1 and study.y.nunique() == 1:
        raise ValueError(uneven[0])
    if name := _distorted(study, every, outcomes, study.X.index, marginal):
        return [voided("study.chosen_rows", target=study.target, name=name, **cost)]
    return uneven or ([warned("study.few_rows", **cost)] if 2 * kept.sum() < len(kept) else [])


def _outcomes(response: Response, rows: pd.Index) -> pd.DataFrame:
    """As numbers, or as an indicator for each class."""
    if response.classes is None:
        return pd.DataFrame(response.numbers, rows)
    counts = np.bincount(response.classes)
    classes = np.argsort(-counts)[: _COMMONEST if len(counts) > 2 else 1]
    return pd.DataFrame(response.classes[:, None] == classes, rows, dtype=float)


def _distorted(
    study: TableStudy, every: AllRows, outcomes: pd.DataFrame, kept: pd.Index, marginal: bool
) -> str | None:
    """A feature that may owe its link with the `outcomes` to the choice of the `kept` among their rows."""
    if len(kept) == (len(outcomes) if marginal else len(outcomes.dropna())):
        return None
    rows = outcomes.index
    X, names = _numbers(every.columns.loc[rows, study.X.columns])
    covariates = _numbers(every.columns.loc[rows, study.covariates.columns])[0]
    clusters = _clusters(every.clusters, rows)
    for _, y in outcomes.items():
        j = distorted(X, covariates, y.to_numpy(), rows.isin(kept), clusters, marginal=marginal)
        if j is not None:
            return names[j]
    return None


def _numbers(frame: pd.DataFrame) -> tuple[Array, list[str]]:
    """Its columns, with NaN for gaps and with indicators for a category; and the name of each."""
    plain = frame.select_dtypes("number")
    parts, names = [plain.to_numpy(dtype=np.float64)], list(plain.columns)
    for name, column in frame.drop(columns=names).items():
        if is_category(column):
            levels = column.value_counts().index[1:_COMMONEST]
            own = [np.where(column.isna(), np.nan, column == level) for level in levels]
        else:
            own = [as_numbers(column)]
        parts, names = parts + own, names + [str(name)] * len(own)
    return np.column_stack(parts), names


def _clusters(labels: pd.Series | None, rows: pd.Index) -> Indices:
    """A row without a label is a cluster of its own."""
    own = np.arange(len(rows))
    if labels is None:
        return own
    codes = pd.factorize(labels[rows])[0]
    return np.where(codes < 0, len(rows) + own, codes)


def _change(response: Response, kept: Mask) -> dict[str, object] | None:
    """How the outcome of the `kept` rows differs from that of the others, if by more than chance."""

    def differs(classes: np.ndarray | None) -> bool:
        return bool(gap_pvalues(kept[:, None], response.numbers, classes, None)[0] <= _LEVEL)

    def shares(members: Mask) -> list[float]:
        return [float(members[rows].mean()) for rows in (kept, ~kept)]

    if (classes := response.classes) is not None:
        most = int(np.argmax(np.bincount(classes, kept) / kept.sum() - np.bincount(classes) / len(kept)))
        if differs(classes) or len(set(classes[kept])) == 1:
            return {
                "measure": "class",
                "label": shown(list(response.class_counts)[most]),
                "figures": shares(classes == most),
            }
    elif (
        response.events is not None and not response.events.all() and differs(response.events.astype(np.intp))
    ):
        return {"measure": "events", "figures": shares(response.events)}
    elif differs(None):
        return {
            "measure": "median",
            "figures": [float(np.median(response.values[rows])) for rows in (kept, ~kept)],
        }
    return None
