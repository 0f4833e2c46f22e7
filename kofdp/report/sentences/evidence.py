"""How each hypothesis was scored or tested, for the methods paragraph.

A `model` is "linear", "logistic", "multinomial logistic", "conditional logistic", "Poisson", "Cox" or
"stratified Cox". A `unit` is in the singular.
"""

from kofdp.report.sentences import Words

_STATISTICS = {
    "lasso-coef": ("the difference of their coefficients in a lasso", ()),
    "lasso-signed-max": ("the order in which they entered a lasso", ()),
    "mlr": ("the masked likelihood ratio", ("spector, likelihood ratio",)),
    "posterior": ("posterior odds under a sum of single effects", ("wang, single effects",)),
    "likelihood": ("a likelihood ratio at the lasso's effects", ()),
}
_SOURCES = {"fixed-x": "barber", "model-x": "candes"}


def regression(model: str, unit: str = "feature") -> Words:
    return Words(
        f"Each {unit} was tested given the others by {model} regression, with controls chosen by double selection.",
        cites=("belloni",),
    )


def least_squares(unit: str = "feature") -> Words:
    return Words(f"Each {unit} was also tested in one least-squares regression on all of them.")


def knockoffs(
    kind: str,
    n_copies: int,
    statistic: str = "",
    model: str = "",
    unit: str = "feature",
    summary: bool = False,
) -> Words:
    """`kind` is "fixed-x" or "model-x". With `summary`, the knockoffs are those of z-scores."""
    name = f"{kind.replace('-x', '-X')} knockoff"
    copies = f"one {name}" if n_copies == 1 else f"{n_copies} {name}s"
    within = f" in a {model} model" if model else ""
    score, of_score = _STATISTICS.get(statistic, ("", ()))
    scored = f", scored by {score}" if score else ""
    cites = ("he" if summary else _SOURCES.get(kind, "candes"), *(("gimenez",) if n_copies > 1 else ()))
    return Words(f"Each {unit} competed with {copies}{within}{scored}.", cites=(*cites, *of_score))


def associations(model: str, n_permutations: int) -> Words:
    return Words(
        f"Each feature was tested on its own for association with the outcome, by {model} regression, and the "
        f"tests were repeated on {n_permutations:,} permutations."
    )
