"""kofdp preordered: p-values that come with a prior order."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp._base.arrays import Indices
    from kofdp.bounds.envelope import Envelope
    from kofdp.report.result import Result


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
    from kofdp.bounds.layers import in_layers
    from kofdp.findings import Guarantee, assumed, enforce, explained, noted
    from kofdp.io.pvalues import guards
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.io.pvalues.order import prior_order
    from kofdp.preordered.path import pvalue_path
    from kofdp.preordered.procedures import q_values
    from kofdp.report.result import Result

    if descending and order is None:
        raise ValueError("--descending needs --order, to say which column descends.")
    settings = knockoff_options.envelope_settings(method, compare, v_max)
    if method == "step-down":
        settings[method] = {"max_fdp": max_fdp}
    rows = Source(**source).read(pvalues=True, besides=[order] if order else [])
    findings, sequence = list(rows.findings), np.arange(len(rows.values))
    if order is not None:
        if (order := rows.table.find(order)) == rows.column:
            raise ValueError("The p-values cannot be their own --order. To rank by p-value, use kofdp topk.")
        keys = rows.table.numbers(order, allow_missing=True)[rows.used]
        sequence, ordering = prior_order(-keys if descending else keys, seed)
        findings += ordering
    p, rank = rows.values[sequence], np.argsort(sequence)
    findings += [*guards.check_raw(rows.column, p, rows.table), *guards.check_whole(rows)]
    findings = enforce([*findings, *guards.check_order(p, "table", order, rows)], insist=insist)
    if s > lam and method == "freedman":
        settings = {method: {}}
        findings.append(noted("pvalues.only_freedman"))
    layers, layered = (None, []) if source["independent_rows"] else rows.layers(sequence)
    findings += layered

    def envelope(name: str) -> Envelope:
        def make(part: Indices | slice, delta: float) -> Envelope:
            return preordered.envelope(p[part], s, lam, delta, name, **settings[name])

        whole = make(slice(None), delta)
        in_order = whole if layers is None else in_layers(whole, layers, make)
        return dataclasses.replace(in_order, order=sequence[in_order.order])

    headline, *beside = map(envelope, settings)
    selected = preordered.lei_fithian(p, alpha, s, lam)[rank] if max_fdp is None else headline.select(max_fdp)
    if not selected.any() and max_fdp is None:
        findings.append(explained("pvalues.no_stretch"))
    return Result(
        envelope=headline,
        beside=beside,
        selected=selected,
        names=rows.names,
        procedure=explained("rules.lei_fithian", s=s, lam=lam),
        alpha=alpha,
        max_fdp=max_fdp,
        rests_on=Guarantee(assumed("pvalues.preordered"), tuple(findings), conditional=True),
        q_values=q_values(pvalue_path(p, s, lam))[rank],
        columns={"row": rows.rows + 1, "rank": rank + 1, "p": rows.values},
        brief=["rank", "p"],
        inputs={rows.table.name: rows.table.sha256},
        seed=seed,
    )
