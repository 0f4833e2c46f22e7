"""Which rows of a table of results are the tests: those of --where, and a variant's own in a GWAS."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kofdp._base.arrays import Mask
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
    test = table.called("TEST")
    if test and test not in asked and (term := _variant_term(table, test, partial)):
        asked[test] = [term]
    return asked


def variant_column(table: Table) -> str | None:
    """The column that names the variants, if the table is a GWAS."""
    return table.called("ID", "SNP") if table.called("A1", "ALLELE1") else None


def meeting(table: Table, asked: Conditions) -> Mask:
    """Mask of the rows that meet every condition."""
    kept = np.ones(len(table), dtype=bool)
    for column, values in asked.items():
        places, distinct = pd.factorize(table.text(column))
        kept &= np.array([any(_is(cell, value) for value in values) for cell in distinct], dtype=bool)[places]
    return kept


def keep(table: Table, asked: Conditions) -> Table:
    """The rows that meet every condition, with a note if there were others. Each value must be in one of them."""
    kept = table
    for column, values in asked.items():
        distinct = dict.fromkeys(kept.text(column))
        if absent := [value for value in values if not any(_is(cell, value) for cell in distinct)]:
            among = "" if len(kept) == len(table) else " that meets the other conditions"
            raise ValueError(
                f"No row of {table.name}{among} has {absent[0]!r} in the column {column!r}, which holds "
                f"{shortlist(map(repr, distinct))}. Correct --where."
            )
        kept = kept.take(meeting(kept, {column: values}))
    found = noted("pvalues.where", kept=len(kept), rows=len(table), conditions=asked)
    return table if len(kept) == len(table) else table.take(kept.rows, found)


def _is(cell: str, value: str) -> bool:
    """Whether `cell` is the `value`, as a category or as a number."""
    is_equal = (number := cells.to_number(cell)) is not None and number == cells.to_number(value)
    return is_equal or kinds.level_key(cell) == kinds.level_key(value)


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
