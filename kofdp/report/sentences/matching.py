"""Matched sets that were found among the clusters or the covariates."""

from kofdp.report.sentences import Words


def clusters(sets: int) -> Words:
    return Words(
        f"Each of the {sets:,} clusters holds one case or one control, so they were taken as matched sets, by "
        "conditional logistic regression.",
        "To say so yourself, pass them as strata, or --strata.",
    )


def covariates(sets: int) -> Words:
    return Words(
        f"The covariates mark {sets:,} small sets of rows, whose indicators would inflate the effects. They were taken "
        "as strata, within which the rows are compared.",
        "To say so yourself, pass them as strata, or --strata.",
    )


def corrected(terms: int, rows: int) -> str:
    return f"The covariates take {terms:,} terms for {rows:,} rows. Firth's estimates keep that from the effects."


def deflated(terms: int, rows: int) -> str:
    return (
        f"The covariates take {terms:,} terms for {rows:,} rows, which inflates Cox's estimates. The effects were "
        "divided by that inflation, as a jackknife measures it."
    )
