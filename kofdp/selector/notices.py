"""What a fit finds beside its guarantee: slips in the call, columns set aside, and what to try if it selects none."""

from collections.abc import Iterator

from kofdp.design.design import Design
from kofdp.findings import Finding, explained, noted, warned
from kofdp.selector.parameters import Parameters
from kofdp.selector.record import Fit


def notices(fit: Fit, asked: Parameters, design: Design) -> Iterator[Finding]:
    usable, n, terms = design.usable, len(design.y), design.covariates.shape[1]
    if fit.effect_label and design.crowded and n > terms and not design.response.is_continuous:
        code = "corrected" if design.response.events is None else "deflated"
        yield noted(f"matching.{code}", terms=terms, rows=n)
    by_tests, n_copies, label = fit.procedure_name == "tests", fit.knockoffs.n_copies, usable.table.label
    if by_tests and asked.knockoff_options:
        yield warned("choice.unused_options", options=asked.knockoff_options)
    if n_copies < (asked.aim.n_copies or 0):
        yield warned("copies.no_room", n_copies=n_copies, asked=asked.aim.n_copies)
    if redundant := [name for name, why in usable.set_aside().items() if why.code != "redundant.unread"]:
        reasons = {name: fit.set_aside[name] for name in redundant}
        yield warned("redundant.set_aside", reasons=reasons, tested=by_tests)
    if fit.tests and (shared := usable.coincidences(fit.hypotheses.of_feature)):
        yield warned("redundant.coincide", pairs=[(label(k), label(j)) for j, k in shared.items()])
    if usable.factors:
        yield warned("redundant.one_hot", factors=[list(map(label, factor)) for factor in usable.factors])
    if not fit.selected.any():
        yield from fit.procedure.why_none(fit.alpha, fit.max_fdp, fit.unit)
        yield from _advice(fit, asked, n_rows=n)


def _advice(fit: Fit, asked: Parameters, n_rows: int) -> Iterator[Finding]:
    options, by_knockoffs = asked.knockoff_options, fit.procedure_name == "knockoffs"
    suspects = ["n_copies"] if "n_copies" in options else ["knockoffs", "statistic"]
    causes = {name: options[name] for name in suspects if name in options}
    if by_knockoffs and asked.aim.n_copies == 1 and causes:
        yield explained("choice.one_copy", options=causes)
    elif by_knockoffs and options and asked.procedure == "auto":
        yield explained("choice.try_tests", options=options)
    if fit.sets and not fit.grouped and any(len(members) > 1 for members in fit.sets.members):
        yield explained("choice.try_groups")
    if (wide := len(fit.names) > n_rows) or (fit.sets and fit.sets.too_large):
        yield explained("choice.try_associations", wide=wide)
