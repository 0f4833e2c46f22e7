"""What the groupings of the rows change in the columns of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kofdp._base.arrays import Indices
from kofdp.design.columns.frames import plain_column, to_pandas


@dataclass(frozen=True)
class Recoding:
    """The positions of features that are `identifiers`, or numbered `categories`; and further `covariates`."""

    identifiers: tuple[int, ...] = ()
    categories: tuple[int, ...] = ()
    covariates: dict[str, Indices] = field(default_factory=dict)

    def of_features(self, table: Any, codes: Sequence[float]) -> Any:
        """The `table` with zeros for each identifier, and its categories declared. These `codes` are no levels."""
        if not (self.identifiers or self.categories):
            return table
        table = to_pandas(table)
        table = pd.DataFrame(table.toarray() if sparse.issparse(table) else table).copy(deep=False)
        for j in self.categories:
            column = plain_column(table.iloc[:, j])
            column = column if column.dtype.kind in "mM" else column.mask(column.isin(codes)).convert_dtypes()
            table.isetitem(j, pd.Categorical(column))
        for j in self.identifiers:
            table.isetitem(j, np.zeros(len(table)))
        return table

    def of_covariates(self, covariates: Any, n: int) -> Any:
        if not self.covariates:
            return covariates
        given = to_pandas(covariates.toarray() if sparse.issparse(covariates) else covariates)
        table = pd.DataFrame(given, index=range(n) if given is None else None).reset_index(drop=True)
        if not all(isinstance(name, str) for name in table.columns):
            table.columns = [f"covariate {j}" for j in range(table.shape[1])]
        more = pd.DataFrame({name: pd.Categorical(groups + 1) for name, groups in self.covariates.items()})
        return pd.concat([table, more], axis=1) if len(table) == n else covariates
