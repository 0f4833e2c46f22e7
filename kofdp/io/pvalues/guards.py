"""The checks that a table of p-values must pass: that they are raw, all there, and in no order of their own making."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from kofdp._base.arrays import Floats, Indices
from kofdp.findings import Finding, noted, refused, warned
from kofdp.io.pvalues import adjusted
from kofdp.io.pvalues.count import NEARLY_ALL, Count, implied_tests
from kofdp.io.pvalues.cutoff import ends_at_a_cliff, has_a_hole
from kofdp.io.pvalues.hypotheses import TestedRows
from kofdp.io.pvalues.order import follows_pvalues
from kofdp.io.tables.table import Table

_SIGNIFICANT = 0.05
_FEW = 12  # fewer rows, or a few tiers, may agree with the p-values by chance
_MOST_FAMILIES = 500
_FAMILY = re.compile(r"cluster|group|contrast|comparison|cell.?type|tissue|ident", re.IGNORECASE)
_EFFECT = re.compile(
    r"(?:avg|mean)?(?:log2?(?:fc|foldchanges?)|lfc|diff(?:erence)?)|beta|effect(?:size)?|estimate"
)


def check_raw(column: str, p: Floats, table: Table | None = None) -> list[Finding]:
    """Adjusted p-values only lose discoveries, unless they can lie below the raw ones, as Storey's q-values do."""
    heads = {} if table is None else adjusted.fractions(table)
    raw = adjusted.raw_column(heads, column)
    if not (raw or adjusted.looks_adjusted(column, p)):
        return []
    lowered = not raw and adjusted.stops_short(column, p)
    if raw and table is not None:
        # It is the large values that are lowered, and a sorted table has those last.
        own, before = _numbers(table, column), _numbers(table, raw)
        own, before = (own, before) if len(own) == len(before) else (heads[column], heads[raw])
        lowered = bool((own < 0.9 * before - 0.01).any())
    if lowered:
        return [refused("pvalues.lowered", column=column, raw=raw)]
    return [warned("pvalues.adjusted", column=column, raw=raw)]


def check_whole(rows: TestedRows, *, can_count: bool = False) -> list[Finding]:
    """Whether rows were left out for their results. `can_count` says that the command has --n-tests."""
    table, p = rows.table, rows.values
    column = adjusted.raw_column(adjusted.fractions(table), rows.column) or rows.column
    values = {"table": table.name, "rows": len(p), "can_count": can_count}
    # --where may keep a part of a whole table, whose adjusted values then count the other rows too.
    if (found := _more_tests(table, column)) and (rows.whole is table or _more_tests(rows.whole, column)):
        return [refused("pvalues.more_tests", column=found[0], **found[1]._asdict(), **values)]
    for name in (name for name in table.columns if _EFFECT.fullmatch(re.sub(r"[\W_]", "", name.lower()))):
        if least := has_a_hole(_numbers(table, name)):
            return [refused("pvalues.cut_by_effect", column=name, least=least, **values)]
    if column != rows.column and len(raw := _numbers(table, column)):
        p = raw[~np.isnan(raw)]
    return check_uncut(p, table.name, can_count=can_count)


def check_uncut(p: Floats, table: str, *, can_count: bool = False) -> list[Finding]:
    """Whether the larger p-values were left out."""
    if ends_at_a_cliff(p):
        return [refused("pvalues.cut", table=table, rows=len(p), largest=float(p.max()), can_count=can_count)]
    if len(p) > 1 and p.max() <= _SIGNIFICANT:
        return [noted("pvalues.all_small", largest=_SIGNIFICANT)]
    return []


def check_order(
    p: Floats, of: str, column: str | None = None, rows: TestedRows | None = None
) -> list[Finding]:
    """Whether the order of `p` was made from it. The order is by a `column` of the `rows`, or else as they stand.

    It is the order `of` a "table", a "stream", or the "new rows" of a stream.
    """
    by_adjusted = rows is not None and _sorted_by_adjusted(rows, column)
    sign, detail = ("adjusted", by_adjusted) if by_adjusted else follows_pvalues(p) or ("", None)
    return [refused("pvalues.order", of=of, column=column, sign=sign, detail=detail)] if sign else []


def _numbers(table: Table, column: str) -> Floats:
    """A column that was not asked for, so that a fault in it is no error. It then has no values."""
    with suppress(ValueError):
        return table.numbers(column, allow_missing=True)
    return np.zeros(0)


def _more_tests(table: Table, column: str) -> tuple[str, Count] | None:
    """A column that was adjusted from `column` for more tests than the table has rows, and their count.

    Where the rows fall into families, such as the markers of each cluster of cells, each had so many tests.
    """
    heads, found = adjusted.fractions(table), []
    others = [name for name in heads if adjusted.is_named(name) or adjusted.raw_column(heads, name) == column]
    for name in others:
        p, q = _numbers(table, column), _numbers(table, name)
        if name == column or not len(p) == len(q) == len(table):
            continue
        count = implied_tests(p, q, name)
        if not (count and np.sum(q >= 0) / NEARLY_ALL <= count.tests <= NEARLY_ALL * len(table)):
            counts = [implied_tests(p[own], q[own], name) for own in _families(table)]
            if known := list(filter(None, counts)):
                exact = len(known) == len(counts) and all(each.exact for each in known)
                count = Count(sum(each.tests for each in known), exact)
        if count and count.tests > NEARLY_ALL * len(table):
            found.append((name, count))
    return max(found, key=lambda pair: (pair[1].exact, pair[1].tests), default=None)


def _families(table: Table) -> list[Indices]:
    """The rows of each value of a column such as "cluster", if there is one."""
    for name in filter(_FAMILY.fullmatch, table.columns):
        families = pd.Series(np.arange(len(table))).groupby(table.text(name)).indices
        if 1 < len(families) <= min(_MOST_FAMILIES, len(table) / 2):
            return list(families.values())
    return []


def _sorted_by_adjusted(rows: TestedRows, order: str | None) -> str | None:
    """The column of adjusted p-values that is the `order` or, with none, that the rows are sorted by."""
    heads = adjusted.fractions(rows.table)
    for name, head in heads.items():
        head = head[~np.isnan(head)]
        is_order = name == order if order else bool((np.diff(head) >= 0).all())
        is_telling = len(head) >= _FEW and len(set(head)) > 3
        if is_order and is_telling and adjusted.raw_column(heads, name) == rows.column:
            return name
    return None
