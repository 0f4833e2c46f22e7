"""A trait and its covariates as numbers, under PLINK's conventions. A missing value becomes NaN."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.checks import shortlist
from kofdp.design.gaps.codes import find_codes
from kofdp.findings import Finding, repaired, warned
from kofdp.io.tables import cells

QUANTITATIVE, CASE_CONTROL = "quantitative", "case-control"
TRAIT_TYPES = ("auto", QUANTITATIVE, CASE_CONTROL)
_MISSING_CODE = -9
_STATUS = {"control": 0, "unaffected": 0, "no": 0, "false": 0, "case": 1, "affected": 1, "yes": 1, "true": 1}
_MAX_LEVELS = 2000


def code_trait(column: pd.Series, trait_type: str, findings: list[Finding]) -> tuple[Array, str]:
    """The trait's values, with 1 for a case and 0 for a control, and its type. It adds to the `findings`."""
    values = _numbers(column, None, findings)
    if values is None:
        values = _status(column)
    seen = set(np.unique(values[~np.isnan(values)]).tolist())
    if trait_type == QUANTITATIVE or (trait_type == "auto" and not seen <= {0, 1, 2}):
        return values, QUANTITATIVE
    if not seen <= {0, 1, 2}:
        raise ValueError(
            "A case-control trait must be 1 for a control and 2 for a case, or 0 and 1; "
            f"this one has the values {shortlist((f'{x:g}' for x in sorted(seen)), 5)}."
        )
    if 2 not in seen:
        return values, CASE_CONTROL
    if 0 in seen and trait_type == "auto":
        findings.append(warned("phenotypes.zero_is_missing"))
    return np.where(values == 0, np.nan, values - 1), CASE_CONTROL


def code_covariates(frame: pd.DataFrame, findings: list[Finding]) -> Array:
    """Numeric columns as they are, and an indicator for each level of the others. It adds to the `findings`."""
    parts = [np.empty((len(frame), 0))]
    for name, column in frame.items():
        what = f"The covariate {name!r}"
        if levels(column).isna().all():
            raise ValueError(f"{what} is missing in every genotyped sample. Leave it out.")
        values = None if _is_categorical(column) else _numbers(column, str(name), findings)
        parts.append(_indicators(column, what) if values is None else values[:, None])
    return np.hstack(parts)


def _is_categorical(column: pd.Series) -> bool:
    """Whether it is declared so, or has only words, however few beside the cells that could be missing numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return column.dtype.kind == "O" and not any(map(cells.is_quantity, levels(column).dropna().unique()))


def levels(column: pd.Series) -> pd.Series:
    """A column of categories as text, with None where it is missing. "None" and a dash are mostly levels."""
    return _as_text(column, cells.gaps)


def _words(column: pd.Series) -> pd.Series:
    """A column of numbers or of a status as text, with None where it is missing."""
    return _as_text(column, lambda words: set(filter(cells.is_missing, words)))


def _as_text(column: pd.Series, gaps: Callable[[set[str]], set[str]]) -> pd.Series:
    words = ["" if pd.isna(x) else str(x).strip() for x in column]
    coded = {word for word in set(words) if cells.to_number(word) == _MISSING_CODE}
    missing = coded | gaps(set(words) - coded)
    return pd.Series([None if word in missing else word for word in words], dtype=object)


def _numbers(column: pd.Series, covariate: str | None, findings: list[Finding]) -> Array | None:
    """The numbers of a `covariate` or, with None, of the trait; or None if it holds words."""
    what = "The trait" if covariate is None else f"The covariate {covariate!r}"
    if column.dtype.kind in "mMc":
        raise ValueError(f"{what} holds values of type {column.dtype}. Convert them to real numbers.")
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        words = _words(column).fillna("").to_numpy()
        read = {word: cells.to_number(word) for word in set(words)}
        values = np.array([read[word] for word in words], dtype=np.float64)
        bad = np.array([read[word] is None for word in words], dtype=bool)
        if bad.sum() > np.isfinite(values).sum():
            return None
        if bad.any():
            raise ValueError(f"{what} is mostly numbers, but {cells.why_not_a_number(words[bad][0])}")
    if np.isinf(values).any():
        raise ValueError(f"{what} contains infinity. Correct it, or write NA for a missing value.")
    coded = values == _MISSING_CODE
    values[coded] = np.nan
    if coded.any() and (values <= _MISSING_CODE + 1).any():
        findings.append(warned("phenotypes.minus_nine", covariate=covariate, count=int(coded.sum())))
    for code in find_codes(values[:, None]).get(0, []):
        count = int(np.sum(values == code))
        findings.append(repaired("phenotypes.code", covariate=covariate, value=code, count=count))
        values[values == code] = np.nan
    return values


def _status(column: pd.Series) -> Array:
    words = _words(column).str.lower()
    if unknown := sorted(set(words.dropna()) - set(_STATUS)):
        raise ValueError(
            f"The trait must hold numbers, or words such as case and control; it has "
            f"{shortlist(map(repr, unknown), 5)}. Write 1 for a control and 2 for a case."
        )
    return words.map(_STATUS).to_numpy(dtype=np.float64)


def _indicators(column: pd.Series, what: str) -> Array:
    codes, found = pd.factorize(levels(column), sort=True)
    if len(found) > min(_MAX_LEVELS, len(column) / 2):
        raise ValueError(
            f"{what} has {len(found):,} categories among {len(column):,} samples. "
            "Merge some, or leave it out if it is an identifier."
        )
    return np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(max(len(found), 1)))
