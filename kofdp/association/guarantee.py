"""What the bound rests on, and whether it is exact."""

from dataclasses import replace

import numpy as np

from kofdp._base.words import counted
from kofdp.association.analysis import Analysis
from kofdp.association.depth import checks
from kofdp.association.depth.normalization import Normalized
from kofdp.association.layout import Layout
from kofdp.association.testing.welch import Welch
from kofdp.design.gaps.record import Gaps
from kofdp.design.outcome.clusters import is_constant_within
from kofdp.design.outcome.response import Response
from kofdp.report.guarantee import Guarantee, holding

_OF_PVALUES = (
    "All this is about the headline bound. The FDR, the q-values and Simes's bound also need valid p-values, "
    "independent or positively dependent."
)
_CURVED = "The outcome or the features are curved in a covariate, so a spline of it is adjusted for."
_PREFILLED = (
    "A filled covariate is only partly adjusted for, and a feature that was filled within each class looks "
    "stronger than it is."
)
_OWN_ROWS = (
    "A feature with gaps is tested on the rows that have it, and its gaps must be unrelated to the outcome."
)


def assess(
    layout: Layout, analysis: Analysis, gaps: Gaps, scaled: Normalized, response: Response
) -> Guarantee:
    """The guarantee of an `analysis` of the table in `scaled`, which has notes only if it was normalised."""
    normalized = bool(scaled.notes)
    cautions = scaled.cautions if normalized else checks.cautions(scaled.table, layout, analysis.pvalues)
    rows, adjusted, shapes = layout.rows, layout.adjustment.has_covariates, analysis.shapes
    sizes = np.ones(1) if rows.clusters is None else np.bincount(rows.clusters)
    residuals_permuted = adjusted and not is_constant_within(layout.covariates, analysis.strata)
    guards_all = isinstance(analysis.test, Welch) and analysis.test.guards_all
    departures = {
        "residuals are permuted in place of the outcome, which relies on the model for the covariates": (
            residuals_permuted
        ),
        "the features' spread differs with the outcome, which permutations do not keep": shapes.spread_differs,
        "the features' skew differs with the outcome, which permutations do not keep": shapes.skew_differs,
        "the features are skewed and the groups unequal": guards_all and not shapes.skew_differs,
        "the rows of a cluster may follow a course in time, which permutations do not keep": (
            rows.within and sizes.max() > 2
        ),
        "the clusters differ in size": not rows.within and sizes.min() < sizes.max(),
        "rows entered at different times, which permutations do not keep": response.entry is not None,
        "the samples' size factors are estimated": normalized,
        "the samples' depth or total may follow the outcome": bool(cautions) and not normalized,
    }
    telling = [name for name in gaps.follow_outcome if name not in gaps.empty | analysis.set_aside]
    condition = f"the {'samples' if rows.clusters is None else 'clusters'} are independent"
    if rows.within and analysis.units is not rows.blocks:
        condition = "the samples are independent within their clusters"
    is_stratified = bool(analysis.strata.max() > layout.base_strata.max())
    among = " among rows with the same categorical covariates" * is_stratified
    sentences = [
        f"Each feature is tested on its own, by {analysis.test.name}{_compared(layout)}.",
        *["Its variance is never taken below the pooled one, since the features are skewed."] * guards_all,
        *[_by_permutation(analysis.by_permutation)] * bool(analysis.by_permutation),
        *[_OWN_ROWS] * bool(np.isnan(scaled.table.values.min())),
        f"The bound is calibrated on {analysis.n_permutations:,} permutations of the outcome{among}. It holds under "
        f"any correlation between the features if {condition}, and the null features are together independent of the "
        f"outcome{', given the covariates' * adjusted}.",
        "A feature whose mean is unrelated to the outcome, but whose spread or skew is not, counts as null only "
        "approximately.",
        _OF_PVALUES,
        *[_CURVED] * layout.curved,
    ]
    return Guarantee.of(
        " ".join(sentences),
        condition + " and the covariates' model holds" * residuals_permuted,
        holding(departures) + replace(gaps, empty={}, follow_outcome=telling).departures(),
        # Gaps that follow the outcome get a notice of their own, outside the headline.
        warnings=[*cautions, *replace(gaps, follow_outcome=[]).cautions(_PREFILLED)],
    )


def telling_gaps(gaps: Gaps, features: list[str]) -> Gaps:
    """Among many rounded features a few look filled by chance, and a feature's filling touches only its own test."""
    is_few = len(gaps.prefilled) < len(features) / 100 and set(gaps.prefilled) <= set(features)
    return replace(gaps, prefilled=[]) if is_few else gaps


def _by_permutation(count: int) -> str:
    return (
        f"For {counted(count, 'feature')} with many ties or extreme values, the p-value is never taken below the "
        "chance of as strong an association under permutation."
    )


def _compared(layout: Layout) -> str:
    clusters = layout.rows.clusters
    if clusters is None:
        return ""
    if layout.rows.within:
        return f", within each of {clusters.max() + 1:,} clusters; differences between clusters are not used"
    return f", on the means of {clusters.max() + 1:,} clusters, since the outcome differs mainly between them"
