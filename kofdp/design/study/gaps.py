"""What --missing does about the gaps in a study. Those that it leaves are the selector's to deal with."""

from typing import Any

import pandas as pd

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.findings import noted
from kofdp.io.study.samples import Samples

MISSING_RULES = ("auto", "impute", "refuse", "drop-rows", "drop-columns")


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def without_columns(
    frame: pd.DataFrame, names: list[str], table: Samples, code: str, **why: Any
) -> pd.DataFrame:
    if not names:
        return frame
    table.findings.append(noted(code, columns=names, **why))
    return frame.drop(columns=names)


def without_rows(
    frame: pd.DataFrame, dropped: pd.Series, table: Samples, code: str, **why: Any
) -> pd.DataFrame:
    if not dropped.any():
        return frame
    table.findings.append(noted(code, count=int(dropped.sum()), total=len(frame), **why))
    return frame[~dropped].copy()


def with_labels(frame: pd.DataFrame, labels: pd.Series, what: str, rule: str, table: Samples) -> pd.DataFrame:
    """The rows that have their label. `what` is "cluster" or "stratum"."""
    lacking = labels[frame.index].isna()
    if lacking.all() or (lacking.any() and rule != "drop-rows"):
        raise ValueError(
            f"{table.where(lacking.idxmax(), str(labels.name))}: the {what} is missing, as it is in "
            f"{lacking.sum():,} of {len(frame):,} rows. Give each row a label, or pass --missing drop-rows."
        )
    return without_rows(frame, lacking, table, "study.rows_lacking", columns=[labels.name])


def by_rule(
    frame: pd.DataFrame, names: list[str], rule: str, covariates: list[str], table: Samples
) -> tuple[pd.DataFrame, dict[str, int]]:
    """What the `rule` leaves of the `frame`, and the rows that each column cost it. `names` are the features."""
    empty = frame[names].isna().all()
    frame = without_columns(frame, list(empty.index[empty]), table, "study.empty_columns")
    gaps, costly = frame.isna(), {}
    if lacking := [name for name in covariates if gaps[name].all()]:
        raise ValueError(f"The covariate {lacking[0]!r} has no values. Take it out of --covariates.")
    if rule == "drop-rows" and gaps.any(axis=None):
        counts = gaps.sum().sort_values(ascending=False, kind="stable")
        costly = counts[counts > 0].to_dict()
        if gaps.any(axis=1).all():
            raise ValueError(
                f"Every row has a missing value, in {shortlist(costly, 5)}. Leave out --missing to have them filled, "
                "or leave columns out with --drop."
            )
        frame = without_rows(frame, gaps.any(axis=1), table, "study.rows_with_gaps", gaps=costly)
    elif rule in ("refuse", "drop-columns") and gaps.any(axis=None):
        columns = list(gaps.columns[gaps.any()])
        needed = [name for name in columns if name in covariates]
        if rule == "refuse" or needed:
            raise ValueError(_refusal(gaps, columns, needed, table))
        frame = without_columns(frame, columns, table, "study.columns_with_gaps")
    for name, column in frame.select_dtypes("category").items():
        frame[name] = column.cat.remove_unused_categories()
    return frame, costly


def _refusal(gaps: pd.DataFrame, columns: list[str], needed: list[str], table: Samples) -> str:
    remedy = (
        "A covariate is never dropped: pass --missing auto to fill the gaps, or --missing drop-rows."
        if needed
        else "Pass --missing auto to fill them, --missing drop-rows or --missing drop-columns; or leave columns out "
        "with --drop or --features."
    )
    first = (needed or columns)[0]
    return (
        f"{table.where(gaps[first].idxmax(), first)}: the value is missing. In all, there are gaps in "
        f"{gaps.any(axis=1).sum():,} of {counted(len(gaps), 'row')}, in {shortlist(columns)}. {remedy}"
    )
