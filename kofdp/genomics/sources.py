"""The trait and the covariates, from the tables that the command is given."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp.genomics.samples import key_name
from kofdp.io import Table, read_table

_OTHER_NAMES_OF_IID = ("ID", "EID", "SAMPLE", "SAMPLE_ID")


def read_sources(
    pheno: str | None,
    trait: str | None,
    covar: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
    reading: Mapping[str, Any],
) -> tuple[pd.Series | None, pd.DataFrame | None, list[Table]]:
    """The trait and the covariates, indexed by identifier, and the tables that they are from."""
    tables = {path: read_table(path, **reading) for path in dict.fromkeys((pheno, covar)) if path is not None}
    y = None
    if pheno is not None:
        index, columns = _identified(tables[pheno])
        y = _trait(tables[pheno], trait, columns).set_axis(index)
    elif trait is not None:
        raise ValueError("--trait names a column of a table of phenotypes. Give that table with --pheno.")
    design = None
    if covar is not None or covariates or categorical:
        if (source := covar or pheno) is None:
            raise ValueError("Covariates are columns of a table. Give that table with --pheno or --covar.")
        table = tables[source]
        index, columns = _identified(table)
        coded = table.match(categorical)
        names = table.match([*covariates, *categorical]) if covariates or covar is None else columns
        if y is not None and source == pheno and y.name in names:
            raise ValueError(f"The trait {y.name!r} is among the covariates. Leave it out of --covariates.")
        design = table.variables(names, coded).set_axis(index)
        design = design.rename(columns=lambda name: name if name in columns else f"{name} (as a covariate)")
    return y, design, list(tables.values())


def _trait(table: Table, name: str | None, columns: Sequence[str]) -> pd.Series:
    if name is None and len(columns) != 1:
        raise ValueError(
            f"Say with --trait which column of {table.name} to use: {shortlist(map(repr, columns)) or 'it has none'}."
        )
    name = table.find(columns[0] if name is None else name)
    if name not in columns:
        raise ValueError(f"The column {name!r} identifies the samples. Give --trait another one.")
    return table.variables([name])[name]


def _identified(table: Table) -> tuple[pd.Index, list[str]]:
    """The table's identifiers as they were written, and its other columns."""
    keys = _key_columns(table)
    levels = [table.text(key) for key in keys]
    if (blank := levels[-1] == "").any():
        raise ValueError(f"{table.where(int(np.argmax(blank)), keys[-1])}: the identifier is missing.")
    index = pd.MultiIndex.from_arrays(levels) if len(keys) == 2 else pd.Index(levels[0], dtype=object)
    if (again := index.duplicated()).any():
        row = int(np.argmax(again))
        raise ValueError(
            f"{table.where(row)}: the identifier {' '.join(level[row] for level in levels)!r} is repeated "
            f"({again.sum():,} repeated identifiers in all). Keep one row for each sample."
        )
    return index, [column for column in table.columns if column not in keys]


def _key_columns(table: Table) -> list[str]:
    named = {key_name(column): column for column in table.columns}
    if "IID" in named:
        return [named[key] for key in ("FID", "IID") if key in named]
    if table.columns[:3] == ["column1", "column2", "column3"]:  # PLINK's layout without a header
        return table.columns[:2]
    if others := [named[key] for key in _OTHER_NAMES_OF_IID if key in named]:
        return others[:1]
    raise ValueError(
        f"{table.name} has no column IID, and samples are matched by identifier only. Its columns are "
        f"{shortlist(map(repr, table.columns), 5)}. Name the identifiers' column IID, or pass --no-header if "
        "the file has no header and starts with FID and IID."
    )
