"""What the guarantee of `KnockoffSelector` rests on: its model, the departures from it, and further assumptions.

A `unit` is "rows" or "clusters".
"""

from kofdp._base.checks import shortlist
from kofdp.report.sentences import Words


def fixed_x(covariates: bool, unit: str) -> Words:
    terms = "the features and covariates" if covariates else "the features"
    return Words(
        f"Fixed-X knockoffs assume that y is linear in {terms}, with independent Gaussian noise of one variance.",
        condition=f"the linear model holds and the {unit} are independent",
    )


def model_x(covariates: bool, unit: str, known: bool) -> Words:
    stated = ", with the stated covariance" if known else ""
    fits = (
        "the features are Gaussian with the stated covariance"
        if known
        else "the knockoffs mimic the features"
    )
    return Words(
        f"Model-X knockoffs assume nothing about y, and that the {unit} of X are independent and "
        f"Gaussian{_given(covariates)}{stated}.",
        condition=f"{fits} and the {unit} are independent",
    )


def sampler(name: str, covariates: bool) -> Words:
    return Words(
        f"{name} is assumed to draw valid model-X knockoffs of these features{_given(covariates)}.",
        condition="the sampler's knockoffs are valid",
    )


def tests(unit: str) -> Words:
    return Words(
        "Each feature is tested in a regression on the terms that predict y or that predict the feature. "
        f"Its p-value holds in large samples if either set of terms is about right, and the {unit} are independent.",
        condition=f"the regressions fit and the {unit} are independent",
    )


def _given(covariates: bool) -> str:
    return " given the covariates" if covariates else ""


# Why the guarantee is approximate.


def unverified() -> str:
    return "kofdp cannot verify that"


def extra_rows(count: int) -> str:
    return f"{count} missing rows were simulated at the estimated noise level"


def discrete_y() -> str:
    return "y takes few values, so its noise is not Gaussian"


def estimated_covariance() -> str:
    return "the covariance is estimated"


def own_covariance() -> str:
    return "the covariance that was passed is the sample's own, and so an estimate"


def discrete_features() -> str:
    return "some features take few values, so they are not Gaussian"


def uneven_features() -> str:
    return "the features' variance differs between rows"


def found_groups() -> str:
    return "the groups were found in the same data"


def fitted_spline() -> str:
    return "a covariate has a curved effect, which was fitted by a spline"


def late_entry() -> str:
    return "rows entered late, and a feature that goes with the time of entry is null only for the hazard"


def averaged(clusters: int) -> str:
    return f"y is the same within each of the {clusters:,} clusters, so each was averaged to one row"


def random_intercept(clusters: int, correlation: float) -> str:
    return (
        f"the correlation of the noise within the {clusters:,} clusters was estimated, at {correlation:.2f}, and "
        "taken out by a random intercept"
    )


def alike_within(clusters: int) -> str:
    return f"the features' likeness within the {clusters:,} clusters is taken from the data"


def chosen_terms() -> str:
    return (
        "the terms of the tests were chosen from the data, and their scores are taken to be jointly Gaussian"
    )


# Further assumptions.


def ranked_statistic() -> str:
    return "Since y is skewed or heavy-tailed, the statistic uses the normal scores of its ranks."


def ranked_tests() -> str:
    return "Since y is skewed or heavy-tailed, the tests use the normal scores of its ranks."


def winsorized() -> str:
    return (
        "The tests pull outlying residuals in, so that a few rows do not decide. A feature that changes only the shape "
        "of y's distribution can then count as real."
    )


def linear_probability() -> str:
    return (
        "The two classes are tested by least squares, which weights a cluster's rows by how much each adds."
    )


def linear_scores() -> str:
    return (
        "The times are tested by least squares on their normal scores, which weights a cluster's rows by how much each "
        "adds. No feature predicts the censoring."
    )


def scored_features() -> str:
    return "Skewed or heavy-tailed features were replaced by their normal scores, which tests the same hypotheses."


def matched_spread() -> str:
    return (
        "The variances of y and of the features differ between rows, and those of the knockoffs follow them."
    )


def first_look() -> str:
    return "Features that are far from being selected are tested given only the terms that predict y."


def covariates() -> str:
    return "The covariates are in every regression."


def jackknife(clusters: int) -> str:
    return (
        f"The variances come from leaving out each of the {clusters:,} clusters in turn, which needs no model of the "
        "dependence within them."
    )


def strata(count: int) -> str:
    return f"Rows are compared only within each of the {count:,} strata or matched sets."


def measured_rows() -> str:
    return (
        "A feature is tested on the rows where it, and the causes that go with it, were measured. Whether its value "
        "is missing must not depend on that value and the outcome together."
    )


def one_bound(tests_share: float) -> str:
    return (
        f"The bound gives {tests_share:.0%} of delta to a test of each feature and the rest to the knockoffs, so any "
        "list may take the smaller of their two bounds."
    )


def standing_in() -> str:
    return (
        "Features are tested given the others that are kept, so one may be selected in place of a duplicate or a "
        "combination that was set aside."
    )


def remainder(names: list[str]) -> str:
    return (
        f"Some features are proportions, and the rest stand in for {shortlist(names)}: one is selected if y changes "
        "as it grows at that column's expense. If that column matters, all the rest may be selected for it."
    )


def proportions() -> str:
    return (
        "The features are proportions, so the rest can stand in for any one of them. To tell them apart, drop "
        "one that does not matter, or take log ratios to it."
    )
