"""How the trait and the covariates of a genetic study were read. A `covariate` of None is the trait."""

from kofdp.report.sentences import Words


def only_trait(column: str, table: str) -> str:
    return f"The trait is {column!r}, the only one in {table}."


def covariates(names: list[str]) -> str:
    return f"Covariates: {', '.join(names) or 'none'}."


def respelled(what: str, how: str) -> str:
    ignored = (
        "case, punctuation and leading zeros" if how == "spelling" else "a prefix or suffix that one side has"
    )
    return f"The identifiers of the {what} were matched to the genotypes without regard to {ignored}."


def zero_is_missing() -> Words:
    return Words(
        "The trait has the values 0, 1 and 2, and is read as PLINK does: 1 is a control, 2 a case and 0 missing.",
        "If it is a count, set the trait type to quantitative.",
    )


def minus_nine(covariate: str | None, count: int) -> Words:
    return Words(
        f"{_subject(covariate)} is -9 in {count:,} of the samples, which PLINK's convention makes missing, but it "
        "has other values as low.",
        "If -9 is a real value, add a constant to the column.",
    )


def code(covariate: str | None, value: float, count: int) -> Words:
    return Words(
        f"{_subject(covariate)} is {value:g} in {count:,} of the samples, far from its other values. That was taken "
        "as a code for missing, and those samples were left out.",
        "If it is a real value, add 0.5 to the column.",
    )


def _subject(covariate: str | None) -> str:
    return "The trait" if covariate is None else f"The covariate {covariate!r}"
