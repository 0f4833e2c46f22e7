"""Which rows of a table of results are the tests: those of --where, and a variant's own in a GWAS."""

from collections.abc import Sequence

import numpy as np

from kofdp._base.checks import shortlist
from kofdp.findings import noted
from kofdp.io.tables import cells, kinds
from kofdp.io.tables.table import Table

Conditions = dict[str, list[str]]  # the values that a column may have

# What PLINK and REGENIE call a variant's own term, in order of preference. Other rows are covariates' terms.
_VARIANT_TERMS = ("ADD", "ADD-CONDTL", "DOM", "REC", "HET")


def conditions(table: Table, where: Sequence[str], *, partial: bool = False) -> Conditions:
    """What --where asks for. Unless it names TEST, a GWAS is also cut to its variants' own rows.

    A `partial` table is the start of a stream.
    """
    asked: Conditions = {}
    for condition in where:
        column, equals, value = condition.partition("=")
        if not equals or not column.strip() or column.rstrip().endswith(("<", ">", "!")):
            raise ValueError(f"--where takes COLUMN=VALUE, such as tissue=liver; got {condition!r}.")
        asked.setdefault(table.find(column.strip()), []).append(value.strip())
    test = _called(table, "TEST")
    if test and test not in asked and (term := _variant_term(table, test, partial)):
        asked[test] = [term]
    return asked


def variant_column(table: Table) -> str | None:
    """The column that names the variants, if the table is a GWAS."""
    return _called(table, "ID", "SNP") if _called(table, "A1", "ALLELE1") else None


def matches(cell: str, values: Sequence[str]) -> bool:
    """Whether `cell` is one of `values`, as a category or as a number."""
    key, number = kinds.level_key(cell.strip()), cells.to_number(cell)
    return any(
        key == kinds.level_key(v) or (number is not None and number == cells.to_number(v)) for v in values
    )


def keep(table: Table, asked: Conditions) -> Table:
    """The rows that meet every condition, with a note if there were others."""
    kept = np.ones(len(table), dtype=bool)
    for column, values in asked.items():
        written = table.text(column)
        distinct = dict.fromkeys(written[kept])
        for value in values:
            if not any(matches(cell, [value]) for cell in distinct):
                among = "" if kept.all() else " that meets the other conditions"
                raise ValueError(
                    f"No row of {table.name}{among} has {value!r} in the column {column!r}, which holds "
                    f"{shortlist(map(repr, distinct))}. Correct --where."
                )
        wanted = {cell for cell in distinct if matches(cell, values)}
        kept &= np.array([cell in wanted for cell in written])
    if kept.all():
        return table
    return table.take(kept, noted("pvalues.where", kept=int(kept.sum()), rows=len(table), conditions=asked))


def _called(table: Table, *names: str) -> str | None:
    return next((column for name in names for column in table.columns if column.upper() == name), None)


def _variant_term(table: Table, test: str, partial: bool) -> str | None:
    terms = dict.fromkeys(cell.upper() for cell in dict.fromkeys(table.text(test)))
    if variant_column(table) is None:  # its other columns may have been cut away
        return "ADD" if test == "TEST" and "ADD" in table.text(test) else None
    own = [term for term in _VARIANT_TERMS if term in terms]
    if own and (own[0].startswith("ADD") or (len(own) == 1 and "HOM" not in terms)):
        return own[0]
    if len(terms) > 1 and not partial and len(set(table.text(str(variant_column(table))))) < len(table):
        raise ValueError(
            f"{table.name} has several rows for a variant, and none whose {test} is ADD: it has "
            f"{shortlist(terms)}. Choose with --where {test}=VALUE."
        )
    return None
