"""kofdp envelope: bounds for knockoff statistics that another tool made."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp.report.result import Result

_ASSUMPTIONS = (
    "The statistics come from valid knockoffs: given the magnitudes and the other signs, the sign of each "
    "null W is {sign}. kofdp cannot check this, and if the knockoffs are approximate, so is the "
    "bound. Rows must not have been filtered by the sign of W."
)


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
    **source: Any,
) -> Result:
    """Select from knockoff statistics W made by another tool, and bound the FDP.

    TABLE has a row for each feature or group. Give - for standard input.
    """
    from kofdp.filter import KnockoffFilter
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.preordered.envelopes import check_method
    from kofdp.report.guarantee import Guarantee
    from kofdp.report.selections import explain, result_of

    check_method(method, max_fdp)
    _, *beside = knockoff_options.envelope_settings(method, compare, v_max)
    rows = Source(**source).read(pvalues=False)
    W = rows.values
    if (W >= 0).all():
        warnings.warn(
            f"No value of {rows.column!r} is negative. At least half of the null knockoff statistics should be: "
            "the bound does not hold for p-values, for magnitudes, or for a list of discoveries.",
            stacklevel=1,
        )
    knockoff_filter = KnockoffFilter.of(
        W, rows.names, delta, method, copies=[n_copies], beside=beside, v_max=v_max, max_fdp=max_fdp
    )
    selected = knockoff_filter.select(alpha, max_fdp)
    sign = "a fair coin flip" if n_copies == 1 else f"positive with chance 1/{n_copies + 1}"
    return result_of(
        knockoff_filter,
        selected,
        alpha,
        max_fdp,
        names=rows.names,
        unit=("feature", "features"),
        rests_on=Guarantee(True, _ASSUMPTIONS.format(sign=sign), "the knockoffs are valid", conditional=True),
        W=W,
        columns={"row": rows.rows + 1, "W": W},
        brief=["W"],
        remarks=[] if selected.any() else [explain(knockoff_filter, alpha, max_fdp, "feature", exact=True)],
        notes=rows.notes,
        extra={"n_copies": n_copies},
        inputs={rows.table.name: rows.table.sha256},
    )
