"""What a run on summary statistics says of itself."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.words import counted
from kofdp.genomics.genotypes.filters import in_words
from kofdp.genomics.ld.grouping import Grouping
from kofdp.genomics.summary.analysis import Analysis
from kofdp.genomics.summary.harmonise import NOT_REPORTED, Harmonised
from kofdp.genomics.summary.inflation import Inflation
from kofdp.io.genetics.summary import Summary

_UNCERTAIN = 0.3  # a standard error of the inflation, from which its estimate is not worth showing
_LARGE_SCATTER = 0.01
CONDITION = "the panel's LD is the study's, and the statistics are free of confounding"
ASSUMPTIONS = (
    "The z-scores are taken as Gaussian, with the panel's correlations within a block. "
    "The panel must have the study's ancestry, and its noise is allowed for only by its expected size. "
    "The statistics must be adjusted for population structure and relatedness: only inflation that is the same along "
    "the genome is corrected. A locus is true if its own variants tell something about the trait, given all the others "
    "that were analysed, so it can stand in for a causal variant that was not."
)


def effects(leads: pd.DataFrame, summary: Summary) -> tuple[Array, str]:
    """The effect of the panel's first allele at each of the `leads`, and what it measures."""
    assumed = ""
    if summary.doubtful_allele and leads.frequency.isna().all():
        taken, other = summary.doubtful_allele
        why = "as after MungeSumstats" if other.upper() == "A2" else "as from SNPTEST"
        assumed = (
            f". This takes {taken!r} as the table's effect allele; if it is {other!r}, {why}, every sign is "
            f"reversed: pass --effect-allele {other}"
        )
    effect_name = f"log of {summary.ratio}" if summary.ratio else "effect"
    if leads.effect.notna().any():
        return (
            leads.effect.to_numpy(),
            f"the table's {effect_name} for one copy of the lead's effect allele, unadjusted for LD{assumed}",
        )
    variance = 2 * leads.panel * (1 - leads.panel)
    return (
        (leads.z / np.sqrt(variance * (leads.n + leads.z**2))).to_numpy(),
        "standard deviations of the trait for one copy of the lead's effect allele, from z and the sample size"
        + assumed,
    )


def _size(study: Harmonised) -> int | None:
    return round(study.rows.n.median()) if study.rows.n.notna().any() else None


def study_line(study: Harmonised, name: str, n_panel: int) -> str:
    people = "" if (n := _size(study)) is None else f", from about {n:,} samples"
    return (
        f"Summary statistics in {name}{people}: {len(study.rows):,} variants analysed and "
        f"{counted(sum(study.dropped.values()), 'row')} dropped, with LD from a panel of {n_panel:,}."
    )


def describe(study: Harmonised, grouping: Grouping, found: Analysis, resolution: float) -> list[str]:
    """Sentences that account for every row of the table."""
    rows, lost = study.rows, sum(study.dropped.values())
    sentences = [
        f"Rows: {len(rows) + lost:,} read, {len(rows):,} analysed; "
        + (f"{lost:,} dropped ({in_words(study.dropped)})." if lost else "none dropped."),
        f"Alleles: {rows.swapped.sum():,} the other way round from the panel's, {rows.complemented.sum():,} on the "
        f"other strand; {rows.palindromic.sum():,} A/T or C/G settled by frequency. "
        f"Variants of the panel without a row: {np.sum(study.reasons == NOT_REPORTED):,}.",
        f"Groups: {len(grouping.leads):,} at a resolution of {resolution:g}, with "
        f"{grouping.is_representative.sum():,} representatives. Blocks: {len(found.blocks):,}.",
        str(found.candidates.reason or ""),
        _inflation_line(found.inflation),
        "The loci can vary widely with the seed, which should be chosen before seeing them. The regions do not.",
    ]
    if unsigned := rows.unsigned.sum():
        sentences.append(
            f"Effects rounded to nothing: {unsigned:,}. Their z-scores have the size of the p-value, and a sign "
            "that was checked against their neighbours in LD, or taken from them."
        )
    if (discount := found.verdict.discount) > 1.1:
        sentences.append(
            f"To allow for the panel's noise beside strong signals, z-scores were divided by up to "
            f"{discount**0.5:.1f}. A larger panel would find more."
        )
    if not study.has_frequencies:
        sentences.append(
            f"With {'too few' if rows.frequency.count() else 'no'} allele frequencies, the panel's ancestry was "
            "checked by the z-scores alone. Where signals are weak they can miss a panel of another population, "
            "and the bounds may then be too low."
        )
    return [sentence for sentence in sentences if sentence]


def _inflation_line(inflation: Inflation) -> str:
    if inflation.error < _UNCERTAIN:
        found = (
            f"Inflation of the noise, apart from polygenic signal: {inflation.estimate:.2f} "
            f"(standard error {inflation.error:.2f}; 1 is none)."
        )
    elif inflation.stated:
        found = "Inflation of the noise was stated, and not estimated."
    else:
        found = (
            "Inflation of the noise could not be estimated: too few variants are in LD and away from signals."
        )
    if inflation.scatter >= _LARGE_SCATTER:
        found += (
            f" Each z-score also has an error of its own, of about {inflation.scatter**0.5:.2f}, as from rounding or "
            "unequal samples. The tests allow for it."
        )
    if round(inflation.factor, 2) == 1:
        return found
    return (
        f"{found} The tests divide the variance of z by {inflation.factor:.2f}; the z-scores and p-values that are "
        "shown are the table's."
    )


def extra(study: Harmonised, found: Analysis, n_panel: int) -> dict[str, Any]:
    """More keys for the JSON."""
    verdict = found.verdict
    return {
        "n_samples": _size(study),
        "n_panel": n_panel,
        "dropped_rows": dict(study.dropped),
        "alleles": {name: int(study.rows[name].sum()) for name in ("swapped", "complemented", "palindromic")},
        "inflation": asdict(found.inflation),
        "ld_checks": {
            "misfit": verdict.misfit,
            "cancelling": verdict.cancelling,
            "leak": verdict.mismatch,
            "discount": verdict.discount,
        },
    }
