"""What is tested, and on which rows: the steps between reading a study and testing its features."""

from dataclasses import replace

import numpy as np

from kofdp._base.arrays import Array
from kofdp.association.depth.normalization import as_asked
from kofdp.association.families import Family
from kofdp.association.layout import ModelLayout
from kofdp.association.reading import Inputs
from kofdp.association.resampling import choose_strata
from kofdp.association.samples import StudySamples
from kofdp.association.subjects import subject_level, with_subjects
from kofdp.findings import Finding, noted, refused


def plan_tests(
    inputs: Inputs, normalize: bool | str, delta: float, rng: np.random.Generator
) -> tuple[list[Family], list[Finding]]:
    """The families of features, with the largest first; and what was found."""
    samples, table = inputs.samples, inputs.table
    layout = ModelLayout.of(table.values, samples)
    between = subject_level(table, samples, layout)
    if between.any() and not (between.all() or _can_compare_means(table.values, samples, delta)):
        between[:] = False
    others = ~between if (by_means := bool(between.mean() > 0.5)) else between
    if by_means:
        samples = replace(samples, within=False)
        layout = ModelLayout.of(table.values, samples)

    scaled = as_asked(normalize, table, layout, samples.outcome, rng)
    table, findings = scaled.table, list(scaled.findings)
    for name, values in scaled.covariates.items():
        samples = samples.adjusting(name, values)
    if scaled.columns is not None or scaled.covariates:
        layout = ModelLayout.of(table.values, samples)
    if inputs.may_cluster and (found := with_subjects(table.values, samples, layout, delta)):
        samples, layout, findings = found[0], ModelLayout.of(table.values, found[0]), findings + found[1]

    families = [Family.of(~others, scaled, samples, layout, inputs)]
    if others.any():
        samples = replace(samples, within=by_means)
        families.append(Family.of(others, scaled, samples, ModelLayout.of(table.values, samples), inputs))
        code, count = "association.within" if by_means else "association.between", inputs.study.n_clusters
        findings.append(noted(code, names=families[1].table.names, count=count))
    if unfit := [term.name(family.samples.labels) for family in families for term in family.layout.unfit]:
        findings.append(refused("association.many_slopes", names=unfit))
    return families, findings


def _can_compare_means(X: Array, samples: StudySamples, delta: float) -> bool:
    """Whether the clusters are enough for the covariates and for the permutations."""
    try:
        choose_strata(ModelLayout.of(X, replace(samples, within=False)), delta)
    except ValueError:
        return False
    return True
