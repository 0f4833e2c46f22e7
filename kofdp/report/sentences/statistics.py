"""How tables of summary statistics were read."""

from kofdp._base.words import counted
from kofdp.report.sentences import Words


def effect_allele(column: str, in_name: bool) -> str:
    allele = "the last allele" if in_name else "the allele"
    return f"Effects were taken to belong to {allele} in {column!r}."


def studies(column: str) -> str:
    return f"The column {column!r} counts studies, and is no sample size."


def missing_samples(column: str) -> str:
    return f"The column {column!r} counts the samples without a call. Each row's size is --n less that count."


def other_terms(count: int) -> str:
    return f"Left out {counted(count, 'row')} whose TEST is not ADD."


def size_from_pvalues() -> str:
    return "The size of z was taken from the p-values, where the effects have fewer digits."


def contradiction(table: str) -> Words:
    return Words(
        f"The effects and errors in {table} do not give its p-values, so its z-scores may be wrong.",
        "If the effects are odds ratios, name them with --odds-ratio; to take the size of z from the p-values, name "
        "those with --p.",
    )
