"""A fitted KnockoffSelector as a `Result`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kofdp.findings import explained
from kofdp.report.gaps import gap_figures
from kofdp.report.result import Result
from kofdp.report.selections import explanation, result_of
from kofdp.report.selector import of_empty_selection, of_passed_sets
from kofdp.report.signal_sets import SignalSets
from kofdp.selector.record import Fit

if TYPE_CHECKING:
    from kofdp.selector import KnockoffSelector

_ADVICE = ("choice.one_copy", "choice.try_tests", "choice.try_groups", "choice.try_associations")


def explain_fit(fit: Fit) -> str:
    """The certificate in words. An empty selection leads with the signal sets, and says what to try."""
    sets, delta = fit.signal_sets or SignalSets(members=[]), fit.procedure.envelope.delta
    if fit.passes_sets:
        return of_passed_sets(sets, delta, fit.unit, fit.guarantee)
    said = explanation(fit.procedure, fit.alpha, fit.max_fdp, fit.unit, fit.guarantee)
    if not fit.selected.any() and not fit.guarantee.void:
        advice = [finding for finding in fit.guarantee.findings if finding.code in _ADVICE]
        said = of_empty_selection(said, sets, delta, advice)
    if fit.kept is not None and (count := int(np.sum(fit.kept & ~fit.by_feature(fit.selected)))):
        said = f"{said} {explained('prediction.kept', count=count)}"
    return said


def from_selector(selector: "KnockoffSelector") -> Result:
    """A row for each feature, or for each group where the selector counts groups."""
    fit = selector._fit
    features, grouped, procedure, knockoffs = fit.summary(), fit.grouped, fit.procedure, fit.knockoffs
    features["scale"] = np.nan if fit.scales is None else fit.scales
    rows = _by_group(features, fit) if grouped else features
    tested, own = (
        fit.procedure_name == "tests",
        [name for name in ("W", "direction", "members") if name in rows],
    )
    contrasts = {"contrast": rows["contrast"]} if "contrast" in rows and fit.effect_label else {}
    return result_of(
        procedure,
        fit.selected,
        fit.alpha,
        fit.max_fdp,
        on_file=[own for name, own in fit.envelopes.items() if name not in procedure.envelopes],
        names=rows["name"].to_numpy(dtype=object),
        unit=("group of features", "groups of features") if grouped else ("feature", "features"),
        rests_on=fit.guarantee,
        effect_label=fit.effect_label,
        members=features["name"].groupby(fit.hypotheses.of_feature).agg(list).tolist() if grouped else None,
        W=None if tested else rows["W"].to_numpy(dtype=np.float64),
        columns={name: rows[name] for name in own},
        later_columns=contrasts,
        brief=[*own[tested:], *contrasts],
        effects=rows["effect"].to_numpy(),
        effect_se=None if fit.effect_errors is None else rows["effect_se"].to_numpy(),
        effect_scales=None if fit.scales is None else rows["scale"].to_numpy(),
        p_values=rows["p_value"].to_numpy() if fit.tests else None,
        study=fit.study,
        evidence=fit.evidence,
        effects_table=fit.effect_table,
        curves=fit.curves,
        signal_sets=fit.signal_sets,
        extra={
            **gap_figures(fit.guarantee.findings),
            "procedure": fit.procedure_name,
            "knockoffs": knockoffs.kind,
            "n_copies": knockoffs.n_copies,
            "selected_features": features["name"][features["selected"]].tolist(),
            "set_aside": fit.set_aside,
        },
    )


def _by_group(features: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """A group has a direction only if its members agree on one, and an effect only if it has one member."""
    groups = features.groupby(fit.hypotheses.of_feature)
    alone = groups.size() == 1
    return pd.DataFrame(
        {
            "W": groups["W"].first(),
            "direction": groups["direction"].agg(lambda signs: signs.iloc[0] if signs.nunique() == 1 else 0),
            "members": groups["name"].agg(lambda names: "; ".join(map(str, names))),
            "p_value": groups["p_value"].first(),
            **{name: groups[name].first().where(alone) for name in ("effect", "effect_se", "scale")},
            **({"contrast": groups["contrast"].first().where(alone, "")} if fit.contrasts else {}),
        },
        index=range(len(fit.selected)),
    ).assign(name=fit.hypotheses.names)
