"""A categorical covariate with so many levels that it is better taken as strata."""

from typing import Any

import pandas as pd

from kofdp._base.arrays import Indices
from kofdp.design.columns.frames import plain_column, to_pandas
from kofdp.findings import Finding, noted

MOST_INDICATORS = 100  # levels that get an indicator each. Beyond that, the columns are centred within them.


def absorb_levels(covariates: Any, strata: Indices | None) -> tuple[Any, Indices | None, list[Finding]]:
    """The covariates less the category with the most levels, if those are over 100; and that category as the strata.

    Centring within strata costs in step with the rows, where indicators cost the cube of their number. Declared
    `strata` stay as they are. The rows that lack a level form one stratum.
    """
    table = to_pandas(covariates)
    if strata is not None or not isinstance(table, pd.DataFrame | pd.Series):
        return covariates, strata, []
    table = pd.DataFrame(table)
    counts = {j: column.nunique() for j, (_, column) in enumerate(table.items()) if _is_category(column)}
    # A label that nearly each row has to itself is an identifier, which is refused when the covariates are read.
    many = [j for j, count in counts.items() if MOST_INDICATORS < count <= len(table) // 2]
    if not many:
        return covariates, None, []
    j = max(many, key=counts.__getitem__)
    codes = pd.factorize(table.iloc[:, j], use_na_sentinel=False)[0]
    rest = table.iloc[:, [k for k in range(table.shape[1]) if k != j]]
    return rest, codes, [noted("rows.absorbed", name=str(table.columns[j]), levels=int(counts[j]))]


def _is_category(column: pd.Series) -> bool:
    column = plain_column(column)
    return isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.infer_dtype(column) == "string"
