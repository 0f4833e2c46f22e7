"""What the bound of `AssociationSelector` rests on, and what was done to its tests."""

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.report.sentences import Words

_TESTS = {
    "welch": "Welch's t test",
    "t": "the t test of a linear model",
    "F": "the F test of a linear model",
}
_COMPARED = {
    "samples": "",
    "means": ", on the means of {:,} clusters",
    "clusters": ", within each of {:,} clusters; differences between clusters are not used",
    "sets": ", within each of {:,} matched sets",
    "strata": ", within each of {:,} strata",
}
_INDEPENDENT = {
    "samples": "the samples are independent",
    "clusters": "the clusters are independent",
    "within": "the samples are independent within their clusters",
}
_AS_IT_STANDS = "To take the value as it stands, pass --na none or missing_values='none'."


def model(
    test: str,
    compared: str,
    n_groups: int,
    independent: str,
    n_permutations: int,
    stratified: bool,
    adjusted: bool,
    modelled: bool,
) -> Words:
    """`stratified` permutations keep the categorical covariates. The others rely on a `modelled` effect of those."""
    condition = _INDEPENDENT[independent]
    among = " among rows with the same categorical covariates" if stratified else ""
    given = ", given the covariates" if adjusted else ""
    text = (
        f"Each feature is tested on its own, by {_TESTS[test]}{_COMPARED[compared].format(n_groups)}. The bound is "
        f"calibrated on {n_permutations:,} permutations of the outcome{among}. It holds under any correlation between "
        f"the features if {condition}, and the null features are together independent of the outcome{given}. A "
        "feature whose mean is unrelated to the outcome, but whose spread or skew is not, is associated with it. The "
        "tests try to leave such features out, but no test can promise that means differ."
    )
    return Words(text, condition=f"{condition} and the covariates' model holds" if modelled else condition)


def tests(model: str, n_permutations: int) -> str:
    """For the methods paragraph. `model` is the regression that gave the effects, or "linear"."""
    effects = "" if model == "linear" else f" Ratios were estimated by {model} regression."
    through = ", through its log-rank scores" if model.endswith("Cox") else ""
    return (
        f"Each feature was tested on its own for association with the outcome{through}, in a linear model, and the "
        f"tests were repeated on {n_permutations:,} permutations.{effects}"
    )


def pvalues() -> str:
    return (
        "All this is about the headline bound. The FDR, the q-values and Simes's bound also need valid p-values, "
        "independent or positively dependent."
    )


def pooled_variance() -> str:
    return (
        "A feature's variance is never taken below the pooled one, since a small group may lack the large values of "
        "a skewed feature."
    )


def by_permutation(count: int) -> str:
    return (
        f"For {counted(count, 'feature')} with many ties or extreme values, the p-value is never taken below the "
        "chance of as strong an association under permutation."
    )


def own_rows() -> str:
    return (
        "A feature with gaps is tested on the rows that have it. Its gaps must not follow both the outcome and its own "
        "values."
    )


def terms(names: list[str]) -> str:
    return (
        "The covariates do not act along straight lines alone on the outcome or the features, so these terms are "
        f"adjusted for too: {shortlist(names)}."
    )


def measured_rows(names: list[str], dropped: int, total: int) -> Words:
    return Words(
        f"The tests leave out the {dropped:,} of {total:,} rows that lack {shortlist(names)}, since a covariate that "
        "is filled in is only partly adjusted for.",
        "To keep those rows, leave the covariate out.",
    )


def piles(names: list[str]) -> Words:
    return Words(
        f"In {shortlist(names, 5)}, a value that many rows share seems to stand for values that are not known. Those "
        "rows count as lacking it.",
        _AS_IT_STANDS,
    )


def doubtful_piles(names: list[str]) -> Words:
    return Words(
        "In a covariate, a value that many rows share may stand for values that are not known. The bias that this "
        f"would give was taken off the tests and the effects of {shortlist(names, 5)}.",
        _AS_IT_STANDS,
    )


def set_slopes(names: list[str]) -> Words:
    return Words(
        "A covariate's slope seems to differ between sets that are too small to get a slope each. What such slopes "
        f"could explain was taken off the tests and the effects of {shortlist(names, 5)}.",
        "Sets that are alike in the covariate need no such correction.",
    )


def colliders(names: list[str]) -> str:
    return (
        "Which rows were measured follows both the outcome and a feature, and that alone makes an association among "
        f"them. So much was taken off the tests and the effects of {shortlist(names, 5)}."
    )


def subjects(name: str, count: int) -> Words:
    return Words(
        f"The features' slopes on the outcome differ between the {count:,} levels of {name}, as those of subjects do. "
        "So the levels were taken as clusters, and a finding must hold across them.",
        "To take the rows as independent, pass --cluster none or clusters='none'.",
    )


def between(names: list[str], count: int) -> str:
    return f"Tested on the means of the {count:,} clusters, since they hardly vary within them: {shortlist(names, 5)}."


def within(names: list[str], count: int) -> str:
    return f"Tested within the {count:,} clusters, since they vary there as the outcome does: {shortlist(names, 5)}."


def many_slopes(names: list[str]) -> Words:
    return Words(
        "A covariate's slope differs between groups, in the outcome and in the features, and the groups are too many "
        f"to get a slope each: {shortlist(names, 5)}.",
        "Merge like groups, or analyse fewer at a time.",
    )


def weaker() -> str:
    return (
        "False means unrelated to the outcome. Association is a weaker claim than kofdp select makes: a feature may be "
        "associated only because it is correlated with one that matters, or in its median but not its mean."
    )


def untested(reasons: dict[str, str]) -> str:
    listed = shortlist((f"{name} ({reason})" for name, reason in reasons.items()), 5)
    return f"Not tested, and given a p-value of 1: {listed}."


def unequal_skew() -> Words:
    return Words(
        "The features' skew differs with the outcome, so the tests and the bound were made more cautious.",
        "Logarithms of skewed measurements usually find more.",
    )


def raised(excess: float) -> str:
    return (
        f"In resampled data with no effects, at least {excess:,.1f} times too many p-values are small, as can happen "
        "with skewed features or unequal variances. The p-values were raised to the rate in the resamples."
    )


# Why the guarantee is approximate.


def residuals_permuted() -> str:
    return "residuals are permuted in place of the outcome, which relies on the model for the covariates"


def spread_differs() -> str:
    return "the features' spread differs with the outcome, which permutations do not keep"


def skew_differs() -> str:
    return "the features' skew differs with the outcome, which permutations do not keep"


def skewed() -> str:
    return "the features are skewed and the groups unequal"


def course_in_time() -> str:
    return "the rows of a cluster may follow a course in time, which permutations do not keep"


def unequal_clusters() -> str:
    return "the clusters differ in size"


def found_clusters() -> str:
    return "the clusters were found from the data"


def chosen_rows() -> str:
    return "the rows to leave out were chosen from the data"


def chosen_by_both() -> str:
    return "gaps follow both the outcome and a feature, and their effect on the tests is estimated"


def own_variances() -> str:
    return "the variances of features that drift along the rows are estimated"


def estimated_bias() -> str:
    return "a covariate is adjusted for only in part, and the bias that is left is estimated"


def two_levels() -> str:
    return "the tests within the clusters and those of their means are taken as independent"


def late_entry() -> str:
    return "rows entered at different times, which permutations do not keep"


def telling_gaps() -> str:
    return "some gaps follow the outcome"
