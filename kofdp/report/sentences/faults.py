"""What the knockoffs' checks found. A `fault` is the name of a `design.checks.flaws.Fault`, in lower case."""

from kofdp.report.sentences import Words

_DEFAULTS = "Leave procedure and the knockoffs' options at their defaults, which allow for that"
_CLAUSES = {
    "wild": "the residuals of y are far from Gaussian",
    "unequal": "the residuals differ in variance",
    "curved": "y is curved in the features",
    "stand_in": "y is curved in features that are correlated and not Gaussian",
    "dependent": "the rows depend on each other in a way that the knockoffs do not follow",
}


def slight(fault: str) -> str:
    return _CLAUSES[fault]


def no_fixed_x(fault: str) -> str:
    return f"Fixed-X knockoffs were not used, because {_CLAUSES[fault]}."


def wild() -> Words:
    return Words(
        "The residuals of y are far from Gaussian, so the bounds may fail, above all for rare or skewed features.",
        "Transform y, by its logarithm for example, or leave the choice of knockoffs at 'auto'.",
    )


def unequal() -> Words:
    return Words(
        "y is noisiest in the rows where the features vary most, so the bounds may fail.",
        "Leave the choice of knockoffs at 'auto'.",
    )


def curved() -> Words:
    return Words(
        "y is curved in skewed features, so the bounds may fail.",
        "Transform those features, by their logarithm for example, or leave knockoffs and response at 'auto'.",
    )


def stand_in() -> Words:
    return Words(
        "y is curved in correlated features that are not Gaussian, so others can be selected in their place, and the "
        "bounds may fail.",
        f"{_DEFAULTS}; or put y and the features on scales where their relation is straight.",
    )


def dependent() -> Words:
    return Words(
        "The rows depend on each other in a way that the knockoffs do not follow, so the bounds may fail.",
        f"{_DEFAULTS}.",
    )


def covariance(covariates: bool) -> Words:
    given = " given the covariates" if covariates else ""
    return Words(
        f"The features do not look Gaussian{given} with the covariance that was passed, so the bounds may fail.",
        "Check its scale and the order of its rows, or leave it out to have it estimated.",
    )
