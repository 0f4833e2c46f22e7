"""A run on genotypes: what its bounds rest on, and what became of the variants and the trait."""

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.report.sentences import Words

_MODELS = {
    "knockoffs": (
        "Gaussian knockoffs are approximate for genotypes: they match only the variants' correlations within a block. "
        "A locus is true if its own variants tell something about the trait, given all the others.",
        "the knockoffs fit the genotypes",
    ),
    "tests": (
        "The tests are approximate: they take effects to be additive, and choose their controls from the data. A locus "
        "is true if its variants tell something about the trait, given those outside it.",
        "effects are additive",
    ),
}


def model(procedure: str, kinship: bool, clusters: bool) -> Words:
    text, condition = _MODELS[procedure]
    if kinship:
        shared = "kinship accounts for what relatives share"
    else:
        shared = "the samples are unrelated across clusters" if clusters else "the samples are unrelated"
    return Words(
        f"{text} Ancestry that the genotypes do not show could make more loci false than the bound says.",
        condition=f"{condition} and {shared}",
    )


def variants(analysed: int, dropped: dict[str, int]) -> str:
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
    rest = f"{sum(dropped.values()):,} dropped ({reasons})" if dropped else "none dropped"
    return f"Variants: {analysed:,} analysed; {rest}."


def groups(
    groups: int, resolution: float, representatives: int, in_fit: int, statistic: str, blocks: int
) -> str:
    fit = "sampler" if statistic == "mlr" else "lasso"
    return (
        f"Groups: {groups:,} at a resolution of {resolution:g}, with {representatives:,} representatives; "
        f"{in_fit:,} groups reached the joint {fit}. Blocks: {blocks:,}."
    )


def ranked() -> str:
    return "The trait is skewed or heavy-tailed, so the normal scores of its ranks were analysed."


def curved() -> str:
    return "The trait is curved in a covariate, which was therefore fitted by a spline."


def strata() -> str:
    return "The trait's variance follows the covariates, so the knockoffs were drawn within strata."


def clusters(correlation: float) -> str:
    return f"Within clusters, the trait's noise has a correlation of {correlation:.2f}."


def lone_clusters() -> str:
    return "No two samples share a cluster, so the clusters changed nothing."


def missing_calls(share: float, predicted: int) -> str:
    text = f"Missing calls, {100 * share:.2g}% of all, were replaced by the variant's mean"
    if predicted:
        return f"{text}; or, in {counted(predicted, 'variant')} with a very strong signal, predicted from neighbours."
    return f"{text}."


def dosages(count: int, min_info: float) -> str:
    return f"Dosages were used for {count:,} variants, with an imputation quality of at least {min_info:g}."


def haploid(chromosomes: dict[str, str]) -> str:
    names = [f"{own} ({name} in humans)" if own.isdecimal() else own for own, name in chromosomes.items()]
    advice = "keep sex among the covariates"
    return f"Calls on {shortlist(names)} are used as coded, with a haploid call as 0 or 2: {advice}."


def effect_label(trait: str | None, has_cases: bool) -> str:
    what = "the log odds of a case" if has_cases else trait or "the trait"
    return f"change in {what} for each copy of the lead's effect allele, given the selected leads"
