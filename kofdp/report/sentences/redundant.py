"""Columns that others reproduce. The first five are the reasons in `set_aside_`."""

from kofdp._base.checks import shortlist


def constant() -> str:
    return "constant"


def unread(reason: str) -> str:
    return reason


def of_covariates() -> str:
    return "a combination of the covariates"


def duplicate(sources: list[str], proportions: bool) -> str:
    return f"a duplicate of {_sources(sources, proportions)}"


def combination(sources: list[str], proportions: bool) -> str:
    return f"a combination of {_sources(sources, proportions)}"


def _sources(names: list[str], proportions: bool) -> str:
    return (
        f"{shortlist(names)}, which are proportions and stand in for it" if proportions else shortlist(names)
    )


def set_aside(reasons: dict[str, str], tested: bool) -> str:
    why = "they add nothing to test" if tested else "no knockoff can differ from them"
    return f"Set aside, since {why}: {shortlist((f'{name} ({reason})' for name, reason in reasons.items()), 20)}."


def coincide(pairs: list[tuple[str, str]]) -> str:
    listed = shortlist(f"{original} (with {duplicate})" for original, duplicate in pairs)
    return (
        f"Not tested, since each is rare and equals another feature, which may be the real one: {listed}. A feature "
        "with nothing else to test has a p-value of 1, but a signal set can hold both. If they are copies of one "
        "measurement, drop one."
    )


def one_hot(factors: list[list[str]]) -> str:
    listed = shortlist(f"({shortlist(levels, 4)})" for levels in factors)
    return (
        f"One-hot columns that sum to 1 are the levels of one factor, and were tested together: {listed}. "
        "The FDR and the bounds count each factor once."
    )
