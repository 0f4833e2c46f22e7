"""From a table to the features, response and covariates of a regression, and what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kofdp._base.checks import check_choice, shortlist
from kofdp.io import kinds
from kofdp.io.names import loose
from kofdp.io.table import Table

MISSING_RULES = ("refuse", "impute", "drop-rows", "drop-columns")


@dataclass(frozen=True)
class Study:
    """`X`, `y` and `covariates` are indexed by the table's rows. `counts` has the figures of the `notes`."""

    X: pd.DataFrame
    y: pd.Series
    covariates: pd.DataFrame
    notes: list[str]
    counts: dict[str, int]


def read_study(
    table: Table,
    target: str,
    *,
    features: Sequence[str] = (),
    drop: Sequence[str] = (),
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    missing: str = "refuse",
    log_target: bool = False,
    min_count: int = 0,
) -> Study:
    """Read the columns that the flags of `kofdp select` ask for. The lists are patterns for `Table.match`."""
    check_choice("missing", missing, MISSING_RULES)
    target, adjusted, declared = table.find(target), table.match(covariates), table.match(categorical)
    if target in adjusted:
        raise ValueError(f"{target!r} is both the target and one of the --covariates. Take it out of one.")
    notes: list[str] = []
    names = _feature_names(table, features, {target, *adjusted, *table.match(drop)}, declared, notes)
    frame = table.variables([target, *adjusted, *names], declared)
    frame = _with_target(frame, target, table, notes)
    counts = {"rows_without_target": len(table) - len(frame)}
    if log_target:
        frame[target] = _logarithm(frame[target], table)
    empty = frame[names].isna().all()
    frame = _without(frame, list(empty.index[empty]), "with no values", notes)
    gaps = frame.isna()
    if gaps.any(axis=None):
        frame = _mend_gaps(frame, gaps, missing, adjusted, table, notes)
    counts["rows_with_gaps"] = len(gaps) - len(frame)
    counts["values_imputed"] = int(gaps.to_numpy().sum()) if missing == "impute" else 0
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.remove_unused_categories()
    X = frame.drop(columns=[target, *adjusted])
    X = _without(X, _rare(X, min_count), f"with fewer than {min_count} values other than 0", notes)
    if X.shape[1] == 0:
        raise ValueError(
            " ".join([f"No feature of {table.name} is left.", *notes, "Check --features and --drop."])
        )
    if levels := [f"{n} ({c.nunique()} levels)" for n, c in frame.items() if n != target and _is_category(c)]:
        notes.append(f"Read as categories: {shortlist(levels)}.")
    return Study(X, frame[target], frame[adjusted], notes, counts)


def _is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def _feature_names(
    table: Table, patterns: Sequence[str], taken: set[str], declared: list[str], notes: list[str]
) -> list[str]:
    """The columns asked for, less identifiers. Only a column's full name overrules that judgement."""
    names = [name for name in (table.match(patterns) if patterns else table.columns) if name not in taken]
    typed = {loose(part) for pattern in patterns for part in (pattern, *pattern.split(","))}
    insisted = {*declared, *(name for name in names if loose(name) in typed)}
    identifiers = table.identifiers(name for name in names if name not in insisted)
    if identifiers:
        notes.append(f"Not taken as features, being row names or identifiers: {shortlist(identifiers)}.")
    left_out = set(identifiers)
    return [name for name in names if name not in left_out]


def _with_target(frame: pd.DataFrame, target: str, table: Table, notes: list[str]) -> pd.DataFrame:
    known = frame[target].notna()
    if not known.any():
        raise ValueError(f"{table.name} has no value in the column {target!r}. Choose another --target.")
    if _is_category(frame[target]) and kinds.is_mostly_distinct(frame[target][known]) and known.sum() > 4:
        raise ValueError(
            f"The target {target!r} is neither numbers nor a few classes: it has "
            f"{frame[target].nunique():,} different values, such as {frame[target][known].iloc[0]!r}."
        )
    if lacking := int((~known).sum()):
        notes.append(f"Dropped {lacking:,} of {len(frame):,} rows, which have no {target}.")
    return frame[known].copy()


def _logarithm(y: pd.Series, table: Table) -> pd.Series:
    if _is_category(y):
        raise ValueError(f"--log-target needs numbers, but {y.name!r} holds categories.")
    if len(rows := y.index[y <= 0]):
        raise ValueError(
            f"{table.where(rows[0], str(y.name))}: --log-target needs values above 0, but this is "
            f"{y[rows[0]]:g}. Is the column a logarithm already?"
        )
    return np.log(y)


def _without(frame: pd.DataFrame, names: list[str], why: str, notes: list[str]) -> pd.DataFrame:
    if not names:
        return frame
    notes.append(f"Dropped {len(names):,} column{'s' * (len(names) > 1)} {why}: {shortlist(names, 5)}.")
    return frame.drop(columns=names)


def _rare(X: pd.DataFrame, min_count: int) -> list[str]:
    nonzero = (X.select_dtypes("number") != 0).sum()
    return list(nonzero.index[nonzero < min_count])


def _mend_gaps(
    frame: pd.DataFrame, gaps: pd.DataFrame, rule: str, covariates: list[str], table: Table, notes: list[str]
) -> pd.DataFrame:
    columns = list(gaps.columns[gaps.any()])
    rows = gaps.any(axis=1)
    if empty := [name for name in covariates if gaps[name].all()]:
        raise ValueError(f"The covariate {empty[0]!r} has no values. Take it out of --covariates.")
    if rule == "impute":
        notes.append(
            f"Imputed {gaps.to_numpy().sum():,} missing values with the column's mean or commonest category, "
            f"in {shortlist(columns, 5)}."
        )
        return frame.fillna(
            {n: frame[n].mode()[0] if _is_category(frame[n]) else frame[n].mean() for n in columns}
        )
    if rule == "drop-rows":
        if rows.all():
            raise ValueError(
                "Every row has a missing value. Pass --missing impute or --missing drop-columns."
            )
        notes.append(f"Dropped {rows.sum():,} rows with missing values, in {shortlist(columns, 5)}.")
        return frame[~rows].copy()
    needed = [name for name in columns if name in covariates]
    if rule == "drop-columns" and not needed:
        return _without(frame, columns, "with missing values", notes)
    if needed:
        remedy = "A covariate is never dropped: pass --missing impute or --missing drop-rows."
    else:
        remedy = (
            "Pass --missing impute, --missing drop-rows or --missing drop-columns; "
            "or leave columns out with --drop or --features."
        )
    first = (needed or columns)[0]
    raise ValueError(
        f"{table.where(gaps[first].idxmax(), first)}: the value is missing. In all, {rows.sum():,} of "
        f"{len(rows):,} rows have gaps, in {shortlist(columns)}. {remedy}"
    )
