"""`kofdp topk`: Benjamini-Hochberg and the top-k envelopes, for a column of p-values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import options

if TYPE_CHECKING:
    from kofdp.report.result import Result

_CLOSED = "closed-"
METHODS = ("hybrid", "simes", "dkw", "kr", "wellner", "closed-simes", "closed-dkw", "closed-kr")
_ON_DEPENDENCE = (
    "Genes, voxels and variants are rarely independent: for them rely on Simes, which allows positive dependence, "
    "or use kofdp associate or topk.permutation_envelope."
)


@click.command(
    "topk",
    short_help="Select the smallest p-values, and bound their FDP.",
    epilog=options.examples(
        "kofdp topk genes.csv --column pvalue",
        "kofdp topk genes.csv --column pvalue --max-fdp 0.2 --out results",
    ),
)
@options.table
@options.pvalues
@click.option(
    "--n-tests",
    type=click.IntRange(min=1, max=10**15),
    metavar="N",
    help="How many tests were made, if TABLE lists only some. The rest count as p = 1.",
)
@options.levels
@options.method(METHODS)
@click.option(
    "--adaptive/--no-adaptive", default=True, help="Tighten the bound by bounding the number of nulls."
)
@options.output
@options.reading
def command(
    n_tests: int | None,
    alpha: float,
    delta: float,
    max_fdp: float | None,
    method: str,
    adaptive: bool,
    **source: Any,
) -> Result:
    """Select the smallest p-values by Benjamini and Hochberg's procedure, and bound the FDP.

    TABLE has a row for each hypothesis. Give - for standard input. The bound holds for every cut-off at once.
    """
    from kofdp import topk
    from kofdp.filter.procedure import BenjaminiHochberg
    from kofdp.io.pvalues.guards import Guards
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.report.guarantee import Guarantee
    from kofdp.report.selections import result_of

    if method.startswith(_CLOSED) and not adaptive:
        raise ValueError(
            "Closed testing is always adaptive. Leave out --no-adaptive, or choose another --method."
        )
    rows = Source(**source).read(pvalues=True)
    p, notes = rows.values, list(rows.notes)
    guards, findings = Guards(), [_ON_DEPENDENCE]
    guards.values(rows, n_tests=n_tests, can_count=True)
    if n_tests and n_tests < len(p):
        raise ValueError(
            f"--n-tests is {n_tests:,}, but {rows.table.name} has {len(p):,} p-values. Count every test."
        )
    if n_tests and n_tests > len(p):
        findings.insert(0, f"These are {len(p):,} of {n_tests:,} tests. The others count as p = 1.")
    if zeros := int((p == 0).sum()):
        notes.append(
            f"P-values of exactly 0 ({zeros:,}) count as certain discoveries. If they were rounded, or come "
            "from permutations, put an upper limit in their place."
        )
    if method.startswith(_CLOSED):
        envelope = topk.closed_envelope(p, delta, method.removeprefix(_CLOSED), n_tests=n_tests)
    else:
        envelope = topk.envelope(p, delta, method, adaptive, n_tests=n_tests)
    dependence = "independent or positively dependent (PRDS)" if method.endswith("simes") else "independent"
    assumptions = f"The p-values of the true nulls are {dependence}, and each is uniform or conservative."
    condition = f"the p-values are valid and {dependence}"
    envelopes = {method: envelope}
    if method != "simes":
        envelopes["simes"] = topk.envelope(p, delta, "simes", adaptive, n_tests=n_tests)
    procedure = BenjaminiHochberg(p, envelopes, n_tests)
    return result_of(
        procedure,
        procedure.select(alpha, max_fdp),
        alpha,
        max_fdp,
        names=rows.names,
        rests_on=Guarantee(True, assumptions, condition, guards.caution, conditional=True),
        columns={"row": rows.rows + 1, "p": p},
        brief=["p"],
        remarks=[*guards.notes, *findings],
        notes=notes,
        extra={"n_tests": n_tests or len(p)},
        inputs={rows.table.name: rows.table.sha256},
    )
