"""`kofdp topk`: Benjamini-Hochberg and the top-k envelopes, for a column of p-values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import options

if TYPE_CHECKING:
    from kofdp.report.result import Result

_CLOSED = "closed-"
METHODS = ("hybrid", "simes", "dkw", "kr", "wellner", "closed-simes", "closed-dkw", "closed-kr")


@click.command(
    "topk",
    short_help="Select the smallest p-values, and bound their FDP.",
    epilog=options.examples(
        "kofdp topk genes.csv --column pvalue",
        "kofdp topk genes.csv --column pvalue --max-fdp 0.2 --out results",
    ),
)
@options.table
@options.column("p-values")
@options.levels
@options.method(METHODS)
@click.option(
    "--adaptive/--no-adaptive", default=True, help="Tighten the bound by bounding the number of nulls."
)
@options.output
@options.reading
def command(
    path: str,
    column: str | None,
    id_column: str | None,
    alpha: float,
    delta: float,
    max_fdp: float | None,
    method: str,
    adaptive: bool,
    reading: dict[str, Any],
) -> Result:
    """Select the smallest p-values by Benjamini and Hochberg's procedure, and bound the FDP.

    TABLE has a row for each hypothesis. Give - for standard input. The bound holds for every cut-off at once.
    """
    from kofdp import topk
    from kofdp.io import read_table
    from kofdp.io.hypotheses import read_hypotheses
    from kofdp.report.result import Result

    if method.startswith(_CLOSED) and not adaptive:
        raise ValueError(
            "Closed testing is always adaptive. Leave out --no-adaptive, or choose another --method."
        )
    table = read_table(path, **reading)
    rows = read_hypotheses(table, column, id_column, pvalues=True)
    p, notes = rows.values, list(rows.notes)
    if zeros := int((p == 0).sum()):
        notes.append(
            f"P-values of exactly 0 ({zeros:,}) count as certain discoveries. If they were rounded, or come "
            "from permutations, put an upper limit in their place."
        )
    if method.startswith(_CLOSED):
        envelope = topk.closed_envelope(p, delta, method.removeprefix(_CLOSED))
    else:
        envelope = topk.envelope(p, delta, method, adaptive)
    dependence = "independent or positively dependent (PRDS)" if method.endswith("simes") else "independent"
    return Result(
        envelope=envelope,
        selected=topk.benjamini_hochberg(p, alpha) if max_fdp is None else envelope.select(max_fdp),
        names=rows.names,
        procedure="Benjamini-Hochberg",
        alpha=alpha,
        max_fdp=max_fdp,
        assumptions=f"The p-values of the true nulls are {dependence}, and each is uniform or conservative.",
        guarantee="conditional",
        condition=f"the p-values are valid and {dependence}",
        columns={"row": rows.rows + 1, "p": p},
        brief=["p"],
        notes=notes,
        inputs={table.name: table.sha256},
    )
