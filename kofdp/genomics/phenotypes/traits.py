"""A trait and its covariates as numbers, under PLINK's conventions. A missing value becomes NaN."""

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.checks import shortlist
from kofdp.design.gaps.codes import usual_codes
from kofdp.findings import Finding, repaired, warned
from kofdp.io.tables import cells
from kofdp.io.tables.reader import table_of

QUANTITATIVE, CASE_CONTROL = "quantitative", "case-control"
TRAIT_TYPES = ("auto", QUANTITATIVE, CASE_CONTROL)
_MISSING_CODE = -9
_STATUS = {"control": 0, "unaffected": 0, "no": 0, "false": 0, "case": 1, "affected": 1, "yes": 1, "true": 1}
_MAX_LEVELS = 2000


def as_variables(frame: pd.DataFrame, what: str, findings: list[Finding]) -> pd.DataFrame:
    """The "phenotypes", the "covariates" or the "clusters" as floats and categories, with NaN for every gap."""
    if not frame.shape[1]:
        return frame.reset_index(drop=True)
    table = table_of(frame.reset_index(drop=True), f"The {what}")
    labels = table.columns if what == "clusters" else ()
    outcome = table.columns[0] if what == "phenotypes" else None
    variables = table.variables(table.columns, labels, outcome=outcome, na=[str(_MISSING_CODE)])
    for (name, column), (_, given) in zip(variables.items(), frame.items(), strict=True):
        if column.dtype == np.float64:
            covariate, values = None if outcome else str(name), column.to_numpy(copy=True)
            gaps = given[np.isnan(values)].dropna().astype(str).map(cells.to_number)
            if (count := int(np.sum(gaps == _MISSING_CODE))) and (values <= _MISSING_CODE + 1).any():
                findings.append(warned("phenotypes.minus_nine", covariate=covariate, count=count))
            for code in usual_codes(values):
                count = int(np.sum(values == code))
                findings.append(repaired("phenotypes.code", covariate=covariate, value=code, count=count))
                values[values == code] = np.nan
            variables[name] = values
    return variables


def code_trait(column: pd.Series, trait_type: str, findings: list[Finding]) -> tuple[Array, str]:
    """The values of one of `as_variables`, with 1 for a case and 0 for a control; and the trait's type."""
    values = column.to_numpy() if column.dtype == np.float64 else _status(column)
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


def code_covariates(variables: pd.DataFrame) -> Array:
    """Numeric columns as they are, and an indicator for each level of the others."""
    parts = [np.empty((len(variables), 0))]
    for name, column in variables.items():
        if column.isna().all():
            raise ValueError(f"The covariate {name!r} is missing in every genotyped sample. Leave it out.")
        parts.append(column.to_numpy()[:, None] if column.dtype == np.float64 else _indicators(column))
    return np.hstack(parts)


def _status(column: pd.Series) -> Array:
    """Categories that are words such as case and control, or numbers."""
    levels = column.dropna().unique()
    coded = {level: _STATUS.get(level.lower(), cells.to_number(level)) for level in levels}
    if unknown := sorted(level for level in levels if coded[level] is None):
        raise ValueError(
            f"The trait must hold numbers, or words such as case and control; it has "
            f"{shortlist(map(repr, unknown), 5)}. Write 1 for a control and 2 for a case."
        )
    return column.astype(object).map(coded).to_numpy(dtype=np.float64)


def _indicators(column: pd.Series) -> Array:
    codes, found = pd.factorize(column, sort=True)
    if len(found) > min(_MAX_LEVELS, len(column) / 2):
        raise ValueError(
            f"The covariate {column.name!r} has {len(found):,} categories among {len(column):,} samples. "
            "Merge some, or leave it out if it is an identifier."
        )
    return np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(len(found)))
