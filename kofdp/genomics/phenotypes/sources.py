"""The trait, the covariates and the clusters, from the tables that the command is given."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp.findings import Finding, noted
from kofdp.genomics.genotypes.samples import OTHER_NAMES_OF_IID, key_name
from kofdp.io import Table
from kofdp.io.genetics.genotypes import read_samples
from kofdp.io.tables.formats import source
from kofdp.io.tables.reader import parse_table

_UNNAMED = ["column1", "column2", "column3"]  # PLINK's layout without a header: FID, IID and values


@dataclass(frozen=True)
class Sources:
    """The arguments of `select_loci`, indexed by identifier; the `tables` they are from; and `findings` on both."""

    y: pd.Series | None
    covariates: pd.DataFrame | None
    clusters: pd.Series | None
    tables: list[Table]
    findings: list[Finding]


def read_sources(
    bed: str,
    pheno: str | None,
    trait: str | None,
    covar: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
    cluster: str | None,
    reading: Mapping[str, Any],
    sample_file: str | None = None,
) -> Sources:
    """Read the flags' tables and columns, for the samples of the set `bed`."""
    fam = read_samples(bed, sample_file)
    tables = {path: _read(path, reading, fam) for path in dict.fromkeys((pheno, covar)) if path is not None}
    findings = [finding for table in tables.values() for finding in table.findings]
    clusters = None if cluster is None else _clusters(cluster, list(tables.values()), fam)
    taken = None if clusters is None else clusters.name
    y = None
    if pheno is not None:
        index, columns = _identified(tables[pheno])
        if trait is None:
            columns = [column for column in columns if column != taken]
        y = _trait(tables[pheno], trait, columns).set_axis(index)
        if trait is None:
            findings.append(noted("phenotypes.only_trait", column=y.name, table=tables[pheno].name))
    elif trait is not None:
        raise ValueError("--trait names a column of a table of phenotypes. Give that table with --pheno.")
    design = None
    if covar is not None or covariates or categorical:
        if (origin := covar or pheno) is None:
            raise ValueError("Covariates are columns of a table. Give that table with --pheno or --covar.")
        table = tables[origin]
        index, columns = _identified(table)
        coded, names = table.match(categorical), [column for column in columns if column != taken]
        if covariates or covar is None:
            names = table.match([*covariates, *categorical])
        if y is not None and origin == pheno and y.name in names:
            raise ValueError(f"The trait {y.name!r} is among the covariates. Leave it out of --covariates.")
        design = table.variables(names, coded).set_axis(index)
        design = design.rename(columns=lambda name: name if name in columns else f"{name} (as a covariate)")
        findings.append(noted("phenotypes.covariates", names=list(design.columns)))
    return Sources(y, design, clusters, list(tables.values()), findings)


def _read(path: str, reading: Mapping[str, Any], fam: pd.DataFrame) -> Table:
    """A table, with a header or without as its own first row shows. The flags speak for two tables at once."""
    name, data = source.read_bytes(path)

    def parsed(header: bool | None) -> Table:
        return parse_table(name, data, **{**reading, "header": header}, plink=True)

    stated = reading.get("header")
    for header in dict.fromkeys([stated, True, False]):
        with suppress(ValueError):
            table = parsed(header)
            if _key_columns(table) != _UNNAMED[:2] or _starts_with_data(table, fam, sure=header == stated):
                return table
    return parsed(stated)


def _starts_with_data(table: Table, fam: pd.DataFrame, *, sure: bool) -> bool:
    """Whether the first row is a sample's. Unless that is `sure`, it must be genotyped, or end as another does."""
    family, sample, last = (table.text(name) for name in (*_UNNAMED[:2], table.columns[-1]))
    if {key_name(family[0]), key_name(sample[0])} & {"IID", *OTHER_NAMES_OF_IID}:
        return False
    return sure or sample[0] in set(fam.IID) or last[0] in last[1:]


def _clusters(name: str, tables: list[Table], fam: pd.DataFrame) -> pd.Series:
    """The column `name` of the first table that has it. FID is that of the .fam."""
    if key_name(name) == "FID":
        # PLINK writes 0 for a sample without a family.
        labels = [
            f"family {fid}" if fid != "0" else f"sample {iid}"
            for fid, iid in zip(fam.FID, fam.IID, strict=True)
        ]
        return pd.Series(labels, pd.MultiIndex.from_frame(fam[["FID", "IID"]]), name="FID")
    errors = []
    for table in tables:
        try:
            column = table.find(name)
        except ValueError as error:
            errors.append(str(error))
        else:
            return pd.Series(table.text(column), _identified(table)[0], name=column)
    raise ValueError(
        " ".join(errors)
        or "--cluster names FID, or a column of a table. Give that table with --pheno or --covar."
    )


def _trait(table: Table, name: str | None, columns: Sequence[str]) -> pd.Series:
    if name is None and len(columns) != 1:
        raise ValueError(
            f"Say with --trait which column of {table.name} to use: {shortlist(map(repr, columns)) or 'it has none'}."
        )
    name = table.find(columns[0] if name is None else name)
    if name not in columns:
        raise ValueError(f"The column {name!r} identifies the samples. Give --trait another one.")
    return table.variables([name], outcome=name)[name]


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
    if table.columns[:3] == _UNNAMED:
        return table.columns[:2]
    if others := [named[key] for key in OTHER_NAMES_OF_IID if key in named]:
        return others[:1]
    raise ValueError(
        f"{table.name} has no column IID, and samples are matched by identifier only. Its columns are "
        f"{shortlist(map(repr, table.columns), 5)}. Name the identifiers' column IID, or pass --no-header if "
        "the file has no header and starts with FID and IID."
    )
