"""kofdp preordered: p-values that come with a prior order."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp.report.result import Result

_ASSUMPTIONS = (
    "The null p-values are uniform or conservative, and independent of each other, of the other p-values and "
    "of the order. The order, s and lam were fixed before seeing the p-values."
)
_WHY_EMPTY = (
    "No stretch from the start of the order has enough small p-values. If the order is not known to put real "
    "effects first, kofdp topk has more power."
)


@click.command(
    "preordered",
    short_help="Test p-values that come with a prior order.",
    epilog=options.examples("kofdp preordered genes.csv --column pvalue --order rank --s 0.1 --alpha 0.2"),
)
@options.table
@options.pvalues
@click.option(
    "--order", metavar="COL", help="The prior order, smallest first.  [default: the order of the rows]"
)
@click.option("--descending", is_flag=True, help="Test the largest of --order first, as for a score.")
@options.share("--s", "Select p-values of at most this.", default=0.5)
@options.share("--lam", "Estimate the nulls from p-values above this.", default=0.5)
@options.levels
@knockoff_options.method
@knockoff_options.compare
@knockoff_options.v_max
@options.seed
@options.insist
@options.output
@options.reading
def command(
    order: str | None,
    descending: bool,
    s: float,
    lam: float,
    alpha: float,
    delta: float,
    max_fdp: float | None,
    method: str,
    compare: bool,
    v_max: int | None,
    seed: int,
    insist: bool,
    **source: Any,
) -> Result:
    """Test p-values in a prior order by Lei and Fithian's procedure, and bound the FDP.

    TABLE has a row for each hypothesis. Give - for standard input. The order must come from other
    information than these p-values. Ties in it are broken at random, by --seed.
    """
    import numpy as np

    from kofdp import preordered
    from kofdp.findings import explained
    from kofdp.io.pvalues.guards import Guards, sorted_by_adjusted
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.io.pvalues.order import prior_order
    from kofdp.preordered.path import pvalue_path
    from kofdp.preordered.procedures import q_values
    from kofdp.report.guarantee import Guarantee
    from kofdp.report.result import Result

    if descending and order is None:
        raise ValueError("--descending needs --order, to say which column descends.")
    settings = knockoff_options.envelope_settings(method, compare, v_max)
    if method == "step-down":
        settings[method] = {"max_fdp": max_fdp}
    rows = Source(**source).read(pvalues=True, besides=[order] if order else [])
    notes, sequence = list(rows.notes), np.arange(len(rows.values))
    if order is not None:
        if (order := rows.table.find(order)) == rows.column:
            raise ValueError("The p-values cannot be their own --order. To rank by p-value, use kofdp topk.")
        keys = rows.table.numbers(order, allow_missing=True)[rows.used]
        sequence = prior_order(-keys if descending else keys, seed, notes)
    p, rank = rows.values[sequence], np.argsort(sequence)
    guards = Guards(insist)
    guards.values(rows)
    subject = f"The order by {order!r}" if order else "The order of the rows"
    guards.order(
        p, subject, "Name a prior order with --order, or use kofdp topk.", sorted_by_adjusted(rows, order)
    )
    if s > lam and method == "freedman":
        settings = {method: {}}
        notes.append("The other methods need s <= lam, so only Freedman's bound is shown.")
    in_order = [preordered.envelope(p, s, lam, delta, name, **own) for name, own in settings.items()]
    headline, *beside = (dataclasses.replace(e, order=sequence[e.order]) for e in in_order)
    selected = preordered.lei_fithian(p, alpha, s, lam)[rank] if max_fdp is None else headline.select(max_fdp)
    condition = "the p-values are valid and independent"
    return Result(
        envelope=headline,
        beside=beside,
        selected=selected,
        names=rows.names,
        procedure=explained("rules.lei_fithian", s=s, lam=lam),
        alpha=alpha,
        max_fdp=max_fdp,
        rests_on=Guarantee(True, _ASSUMPTIONS, condition, guards.caution, conditional=True),
        q_values=q_values(pvalue_path(p, s, lam))[rank],
        columns={"row": rows.rows + 1, "rank": rank + 1, "p": rows.values},
        brief=["rank", "p"],
        remarks=[] if selected.any() or max_fdp is not None else [_WHY_EMPTY],
        notes=[*notes, *guards.notes],
        inputs={rows.table.name: rows.table.sha256},
        seed=seed,
    )
