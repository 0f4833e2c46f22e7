"""`kofdp topk`: Benjamini-Hochberg and the top-k envelopes, for a column of p-values."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import options

if TYPE_CHECKING:
    from kofdp._base.arrays import Floats, Indices
    from kofdp.bounds.envelope import Envelope
    from kofdp.filter.procedure import BenjaminiHochberg
    from kofdp.findings import Finding
    from kofdp.report.result import Result

_CLOSED = "closed-"
METHODS = ("hybrid", "simes", "dkw", "kr", "wellner", "closed-simes", "closed-dkw", "closed-kr")
_UNKNOWN = 10**15  # so many tests that no set has a bound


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
    type=click.IntRange(min=1, max=_UNKNOWN),
    metavar="N",
    help="How many tests were made, if TABLE lists only some. The rest count as p = 1.",
)
@options.levels
@options.method(METHODS)
@click.option(
    "--adaptive/--no-adaptive", default=True, help="Tighten the bound by bounding the number of nulls."
)
@options.insist
@options.output
@options.reading
def command(
    n_tests: int | None,
    alpha: float,
    delta: float,
    max_fdp: float | None,
    method: str,
    adaptive: bool,
    insist: bool,
    **source: Any,
) -> Result:
    """Select the smallest p-values by Benjamini and Hochberg's procedure, and bound the FDP.

    TABLE has a row for each hypothesis. Give - for standard input. The bound holds for every cut-off at once.
    """
    from kofdp.findings import Guarantee, assumed, enforce, explained, repaired
    from kofdp.io.pvalues import guards
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.report.selections import result_of

    if method.startswith(_CLOSED) and not adaptive:
        raise ValueError(
            "Closed testing is always adaptive. Leave out --no-adaptive, or choose another --method."
        )
    rows = Source(**source).read(pvalues=True)
    p, findings = rows.values, [*rows.findings, *guards.check_raw(rows.column, rows.values, rows.table)]
    if n_tests is None:
        findings += guards.check_whole(rows, can_count=True)
    elif n_tests < len(p):
        raise ValueError(
            f"--n-tests is {n_tests:,}, but {rows.table.name} has {len(p):,} p-values. Count every test."
        )
    elif n_tests > len(p):
        findings.append(explained("pvalues.stated_tests", rows=len(p), tests=n_tests))

    layers = None
    if not (source["independent_rows"] or method.endswith("simes")):  # Simes allows for dependence as it is
        layers, layered = rows.layers()
        findings += layered
    procedure_for = functools.partial(_procedure, p, layers, delta, method, adaptive)
    if partial := _found(findings, "pvalues.more_tests"):
        count = {name: value for name, value in partial.values.items() if name != "can_count"}
        # More tests only select less. So if the fewest that there can have been select nothing, that is the answer.
        if count["exact"] or not procedure_for(count["tests"]).select(alpha, max_fdp).any():
            findings[findings.index(partial)] = repaired("pvalues.counted_tests", **count)
            n_tests = count["tests"] if count["exact"] else _UNKNOWN
    findings = [*enforce(findings, insist=insist), explained("pvalues.on_dependence")]
    procedure = procedure_for(n_tests)
    model = assumed("pvalues.topk", simes=method.endswith("simes"))
    return result_of(
        procedure,
        procedure.select(alpha, max_fdp),
        alpha,
        max_fdp,
        names=rows.names,
        rests_on=Guarantee(model, tuple(findings), conditional=True),
        columns={"row": rows.rows + 1, "p": p},
        brief=["p"],
        extra={"n_tests": None if n_tests == _UNKNOWN else n_tests or len(p)},
        inputs={rows.table.name: rows.table.sha256},
    )


def _found(findings: list[Finding], code: str) -> Finding | None:
    return next((finding for finding in findings if finding.code == code), None)


def _procedure(
    p: Floats, layers: Indices | None, delta: float, method: str, adaptive: bool, n_tests: int | None
) -> BenjaminiHochberg:
    """Benjamini-Hochberg with the envelope of `method`, and Simes's beside it."""
    from kofdp import topk
    from kofdp.bounds.layers import in_layers
    from kofdp.filter.procedure import BenjaminiHochberg

    # The names of the tests that are not listed are not known, so any layer may have had them all.
    tests = n_tests if n_tests and n_tests > len(p) else None

    def make(rows: Indices | slice, delta: float) -> Envelope:
        if method.startswith(_CLOSED):
            return topk.closed_envelope(p[rows], delta, method.removeprefix(_CLOSED), n_tests=tests)
        return topk.envelope(p[rows], delta, method, adaptive, n_tests=tests)

    whole = make(slice(None), delta)
    envelopes = {method: whole if layers is None else in_layers(whole, layers, make)}
    if method != "simes":
        envelopes["simes"] = topk.envelope(p, delta, "simes", adaptive, n_tests=n_tests)
    return BenjaminiHochberg(p, envelopes, n_tests)
