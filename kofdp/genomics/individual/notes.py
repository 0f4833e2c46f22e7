"""The sentences on what was analysed."""

import warnings
from collections.abc import Collection

import numpy as np

from kofdp._base.checks import shortlist
from kofdp.findings import Action, Guarantee, approximated, having, voided
from kofdp.genomics.genotypes.filters import in_words, reason_counts
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.individual.joint import Statistics
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.individual.relatedness.relatives import Relatives
from kofdp.genomics.phenotypes.reading import Phenotypes
from kofdp.genomics.settings import Settings

_HAPLOID = {"23": "X", "24": "Y", "25": "XY", "26": "MT"}  # by PLINK's numbers for humans
_MANY_RELATED = 0.1


def effect_label(phenotypes: Phenotypes) -> str:
    what = (phenotypes.name or "the trait") if phenotypes.classes is None else "the log odds of a case"
    return f"change in {what} for each copy of the lead's effect allele, given the selected leads"


def assumptions(*, kinship: bool) -> str:
    """What the bounds rest on, and the remedy for relatives unless it has been applied."""
    relatives = (
        "The kinship of the analysed variants accounts for most of what relatives share, but not for all."
        if kinship
        else "Principal components help against structure, but not against relatedness: for that, adjust for kinship."
    )
    return (
        "Gaussian knockoffs are approximate for genotypes: they match only the variants' correlations within a block. "
        f"Relatedness and population structure can make more loci false than the bound says. {relatives} "
        "A locus is true if its own variants tell something about the trait, given all the others."
    )


def guarantee(prepared: Prepared) -> Guarantee:
    stated = assumptions(kinship=prepared.kinship is not None)
    faults = (voided("loci.stored", text=text),) if (text := caution(prepared.relatives)) else ()
    return Guarantee(approximated("loci.stored", text=stated, condition=condition(prepared)), faults)


def condition(prepared: Prepared) -> str:
    fitting = "the knockoffs fit the genotypes"
    if prepared.kinship is not None:
        return f"{fitting} and kinship accounts for what relatives share"
    apart = "" if prepared.outcome.clusters is None else " across clusters"
    return f"{fitting} and the samples are unrelated{apart}"


def caution(relatives: Relatives | None) -> str:
    if relatives is None or relatives.share < _MANY_RELATED:
        return ""
    return "Many samples are close relatives, so the bounds can fail without --kinship."


def warn_of_relatives(relatives: Relatives | None) -> None:
    if relatives is not None:
        warnings.warn(
            f"Of {relatives.probes:,} samples checked, {relatives.related:,} are as alike to another as close "
            "relatives are. What families share can then pass for loci. Pass --kinship (kinship=True), or remove "
            "relatives with plink2 --king-cutoff. If the samples are from distant populations, add --pcs.",
            stacklevel=3,
        )


def warn_of_subset(genome: Genome, settings: Settings) -> None:
    if genome.subset.regions and (settings.kinship or settings.n_pcs):
        warnings.warn(
            "The kinship and the principal components come from the analysed variants alone. Those of a region absorb "
            "its signals, and miss what the rest of the genome shares. Analyse the whole genome, or pass components "
            "of it as covariates.",
            stacklevel=3,
        )


def describe(prepared: Prepared, statistics: Statistics, settings: Settings, statistic: str) -> list[str]:
    """Sentences that account for every sample and every variant."""
    phenotypes, kept = prepared.phenotypes, statistics.grouping.groups >= 0
    trait = "a quantitative trait"
    if phenotypes.classes is not None:
        trait = "{1:,} cases and {0:,} controls".format(*np.bincount(phenotypes.classes))
    fit = "sampler" if statistic == "mlr" else "lasso"
    notes = [
        f"Samples: {len(phenotypes.y):,} analysed, with {trait}; {_dropped(phenotypes.dropped)}.",
        f"Variants: {kept.sum():,} analysed; {_dropped(reason_counts(statistics.grouping.dropped))}.",
        f"Groups: {len(statistics.W):,} at a resolution of {settings.resolution:g}, "
        f"with {statistics.grouping.is_representative.sum():,} representatives; "
        f"{statistics.in_fit.sum():,} groups reached the joint {fit}. Blocks: {len(prepared.blocks):,}.",
        statistics.reason,
        *_noise(prepared),
    ]
    if (missing := prepared.scan.missing[kept].mean()) > 0:
        notes.append(f"Missing calls, {100 * missing:.2g}% of all, were replaced by the variant's mean.")
    if imputed := np.count_nonzero(~np.isnan(prepared.scan.info[kept])):
        notes.append(
            f"Dosages were used for {imputed:,} variants, with an imputation quality of at least {settings.min_info:g}."
        )
    notes += map(str, having(prepared.genome.findings, Action.NOTED))
    if settings.n_pcs:
        notes.append(f"Principal components among the covariates: {settings.n_pcs}.")
    return notes + _haploid(set(prepared.genome.variants.chromosome[kept].unique()))


def _noise(prepared: Prepared) -> list[str]:
    """What was done about the trait's shape and about dependent samples."""
    outcome, notes = prepared.outcome, []
    if outcome.ranked:
        notes.append("The trait is skewed or heavy-tailed, so the normal scores of its ranks were analysed.")
    if outcome.curved:
        notes.append("The trait is curved in a covariate, which was therefore fitted by a spline.")
    if outcome.strata is not None:
        notes.append(
            "The trait's variance follows the covariates, so the knockoffs were drawn within strata."
        )
    if (intercept := outcome.intercept) is not None:
        notes.append(
            f"Clusters: {intercept.clusters.max() + 1:,}, within which the trait's noise has a correlation of "
            f"{intercept.correlation:.2f}."
        )
    elif prepared.phenotypes.clusters is not None:
        notes.append("No two samples share a cluster, so the clusters changed nothing.")
    if prepared.kinship is not None:
        share, signals = prepared.kinship, len(prepared.signals)
        notes.append(
            f"Kinship was given a share of {share:g} in what {signals} clear signal{'s' * (signals != 1)} "
            "left of the trait."
        )
    return notes


def _haploid(chromosomes: Collection[str]) -> list[str]:
    names = [name for name in _HAPLOID.values() if name in chromosomes]
    if "27" not in chromosomes:  # a species with more autosomes
        names += [
            f"{number} ({name} in humans)" for number, name in _HAPLOID.items() if number in chromosomes
        ]
    advice = "are used as coded, with a haploid call as 0 or 2: keep sex among the covariates"
    return [f"Calls on {shortlist(names)} {advice}."] if names else []


def _dropped(counts: dict[str, int]) -> str:
    return f"{sum(counts.values()):,} dropped ({in_words(counts)})" if counts else "none dropped"
