"""kofdp envelope: bounds for knockoff statistics that another tool made."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp.report.result import Result


@click.command(
    "envelope",
    short_help="Bound the FDP of knockoff statistics made by another tool.",
    epilog=options.examples(
        "kofdp envelope statistics.csv --column W --max-fdp 0.1",
        "kofdp envelope statistics.csv --column W --max-fdp 0.1 --method step-down",
        "kofdp envelope statistics.csv --column W --compare",
    ),
)
@options.table
@options.column("statistics W")
@options.levels
@knockoff_options.method
@options.count(
    "--copies",
    "The knockoffs that each feature competed with. W is positive where it beat them all.",
    default=1,
    name="n_copies",
)
@knockoff_options.compare
@knockoff_options.v_max
@click.option(
    "--signed",
    is_flag=True,
    help="These are the signed statistics of all features, however few are negative.",
)
@options.insist
@options.output
@options.reading
def command(
    alpha: float,
    delta: float,
    max_fdp: float | None,
    method: str,
    n_copies: int,
    compare: bool,
    v_max: int | None,
    signed: bool,
    insist: bool,
    **source: Any,
) -> Result:
    """Select from knockoff statistics W made by another tool, and bound the FDP.

    TABLE has a row for each feature or group. Give - for standard input.
    """
    from kofdp.filter import KnockoffFilter
    from kofdp.findings import Guarantee, assumed, enforce
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.preordered.envelopes import check_method
    from kofdp.preordered.losses import check_losses
    from kofdp.report.selections import result_of

    check_method(method, max_fdp)
    _, *beside = knockoff_options.envelope_settings(method, compare, v_max)
    rows = Source(**source).read(pvalues=False)
    W = rows.values
    knockoff_filter = KnockoffFilter.of(
        W, rows.names, delta, method, copies=[n_copies], beside=beside, v_max=v_max, max_fdp=max_fdp
    )
    selected = knockoff_filter.select(alpha, max_fdp)
    claims = selected.any() or any((e.max_false < e.size).any() for e in knockoff_filter.envelopes.values())
    faults = [] if signed else check_losses(W, rows.column, claims=bool(claims))
    findings = enforce([*rows.findings, *faults], insist=insist)
    if not selected.any():
        findings += knockoff_filter.why_none(alpha, max_fdp, "feature")
    return result_of(
        knockoff_filter,
        selected,
        alpha,
        max_fdp,
        names=rows.names,
        unit=("feature", "features"),
        rests_on=Guarantee(
            assumed("pvalues.knockoffs", n_copies=n_copies), tuple(findings), conditional=True
        ),
        W=W,
        columns={"row": rows.rows + 1, "W": W},
        brief=["W"],
        extra={"n_copies": n_copies},
        inputs={rows.table.name: rows.table.sha256},
    )
