"""What the bound rests on, and whether it is exact."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp.association.analysis import AssociationAnalysis
from kofdp.association.families import Family
from kofdp.association.layout import ModelLayout
from kofdp.association.samples import StudySamples
from kofdp.association.shifts import Shifts, that_matter
from kofdp.association.testing.welch import Welch
from kofdp.design.outcome.clusters import is_constant_within
from kofdp.findings import Finding, Guarantee, approximated, assumed, noted, repaired

_CLEAR_SHIFT = 2.0  # standard errors. A smaller one may well be chance


def assess(families: list[Family], analyses: list[AssociationAnalysis]) -> Guarantee:
    """The model is that of the first family."""
    first, *others = map(_assess, families, analyses)
    said = {finding.code for finding in first.findings}
    more = [each for other in others for each in other.findings if each.code not in said]
    return first.adding([*more, approximated("association.two_levels")]) if others else first


def _assess(family: Family, analysis: AssociationAnalysis) -> Guarantee:
    samples, layout = family.samples, family.layout
    rows, shapes, test = layout.rows, analysis.shapes, analysis.test
    sizes = np.ones(1) if samples.clusters is None else np.bincount(samples.clusters)
    modelled = layout.adjustment.has_covariates and not is_constant_within(layout.covariates, analysis.strata)
    skew_differs = shapes.skew_differs or shapes.tails_differ
    shifts = Shifts(*(that_matter(np.minimum(each, analysis.shifts)) for each in family.shifts))
    departures = {
        "residuals_permuted": modelled,
        "spread_differs": shapes.spread_differs,
        "skew_differs": skew_differs,
        "skewed": isinstance(test, Welch) and analysis.is_skewed and not skew_differs,
        "course_in_time": rows.within and sizes.max() > 2,
        "unequal_clusters": not rows.within and sizes.min() < sizes.max(),
        "late_entry": samples.response.entry is not None,
        "chosen_by_both": shifts.colliders.max() > _CLEAR_SHIFT,
        "estimated_bias": shifts.piles.any() or shifts.set_slopes.any(),
    }
    findings = [approximated(f"association.{name}") for name, holds in departures.items() if holds]
    if isinstance(test, Welch) and test.guards_all:
        findings.append(assumed("association.pooled_variance"))
    if analysis.by_permutation:
        findings.append(assumed("association.by_permutation", count=analysis.by_permutation))
    if np.isnan(family.table.values.min()):
        findings.append(assumed("association.own_rows"))
    findings.append(assumed("association.pvalues"))
    if layout.terms:
        names = list(dict.fromkeys(term.name(samples.labels) for term in layout.terms))
        findings.append(noted("association.terms", names=names))
    if names := _shifted(family, shifts.colliders):
        make = repaired if departures["chosen_by_both"] else noted
        findings.append(make("association.colliders", names=names))
    if names := _shifted(family, shifts.piles):
        findings.append(repaired("association.doubtful_piles", names=names))
    if names := _shifted(family, shifts.set_slopes):
        findings.append(repaired("association.set_slopes", names=names))
    if shapes.tails_differ or (isinstance(test, Welch) and test.shapes_differ):
        findings.append(repaired("association.unequal_skew"))
    elif analysis.excess:
        findings.append(repaired("association.raised", excess=analysis.excess))
    return Guarantee(_model(samples, layout, analysis, modelled), tuple(findings))


def _shifted(family: Family, shifts: Array) -> list[str]:
    return [family.table.names[j] for j in np.argsort(-shifts)[: np.count_nonzero(shifts)]]


def _model(
    samples: StudySamples, layout: ModelLayout, analysis: AssociationAnalysis, modelled: bool
) -> Finding:
    rows, groups = layout.rows, samples.strata if samples.clusters is None else samples.clusters
    if samples.clusters is not None:
        compared = "clusters" if rows.within else "means"
        independent = "within" if rows.within and analysis.units is not rows.blocks else "clusters"
    else:
        compared = "samples" if samples.strata is None else "sets" if samples.is_matched else "strata"
        independent = "samples"
    return assumed(
        "association.model",
        test="welch" if isinstance(analysis.test, Welch) else "t" if layout.directions.shape[1] == 1 else "F",
        compared=compared,
        n_groups=0 if groups is None else int(groups.max()) + 1,
        independent=independent,
        n_permutations=analysis.n_permutations,
        stratified=bool(analysis.strata.max() > layout.base_strata.max()),
        adjusted=bool(layout.adjustment.has_covariates),
        modelled=bool(modelled),
    )
