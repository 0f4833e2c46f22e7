"""Counts, proportions and intensities: why and how each sample's depth was taken out."""

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.report.sentences import Words

_SIGNS = {
    "counts": "The features are counts, and the samples differ in depth",
    "proportions": (
        "Each row sums to a constant, or would with all its parts and untransformed, so a change in one feature moves "
        "all the others"
    ),
    "rescaled": "The features are rescaled counts, and the samples' depth follows the outcome",
    "rescaled parts": "The features are rescaled proportions, and most of them move with the outcome",
    "shift": "Most features move the same way with the outcome, as they do when samples differ in depth",
}
_AS_THEY_ARE = "To test the values as they are, pass --no-normalize or normalize=False."
_FORMS = {"amounts": "counts or intensities", "proportions": "proportions", "logarithms": "logarithms"}


def found(sign: str) -> Words:
    return Words(
        f"{_SIGNS[sign]}. So each feature was compared with the typical feature of its sample, on a log scale.",
        _AS_THEY_ARE,
    )


def adjusted() -> Words:
    return Words(
        f"{_SIGNS['rescaled']}. Their zero is lost, so they cannot be divided by the depth, and it was adjusted for.",
        f"Raw counts find more. {_AS_THEY_ARE}",
    )


def rescaled_parts() -> Words:
    return Words(
        f"{_SIGNS['rescaled parts']}. A change in one part moves all the others, and that can no longer be undone.",
        f"Give the counts or proportions as they were before they were standardised. {_AS_THEY_ARE}",
    )


def gaps(count: int) -> str:
    return (
        f"The counts' {counted(count, 'gap')} are mostly in the rarest features, so they were taken as zeros."
    )


def normalized(count: int, form: str, added: float | None) -> str:
    """`added` is the pseudocount, or None where the logarithms were only shifted."""
    read = f"Normalised {count:,} features, which were read as {_FORMS[form]}."
    if added is None:
        return f"{read} Each sample's median difference from the features' means was subtracted."
    plus = f" + {added:.3g}" if added else ""
    return f"{read} Each is tested as log2(amount / the sample's size factor{plus})."


def other_columns(names: list[str]) -> str:
    return f"Not normalised, since they do not behave as the other features do: {shortlist(names)}."


def thinned(kept: float) -> str:
    return (
        f"Depth follows the outcome, so the deeper samples were thinned at random, to as little as {kept:.0%} of "
        "their counts."
    )


def detection() -> Words:
    return Words(
        "The share of features that a sample lacks follows the outcome, and scaling cannot undo that. So that share "
        "was adjusted for.",
        "Raw counts need no such adjustment, and usually find more.",
    )


def as_given(sign: str) -> str:
    """For a table that looks as if it needed normalising, where the caller said not to."""
    return (
        f"{_SIGNS[sign]}. As asked, the values are tested as they are: a feature counts as associated even if only "
        "its sample's depth or total is."
    )


def shares(count: int) -> str:
    return (
        f"{count} features sum to a constant, and are tested as shares: when one of them grows, the others' shares "
        "do fall."
    )


def zeros(count: int, least: float) -> Words:
    return Words(
        f"The table has {counted(count, 'zero')} far below every other value, of which the least is {least:.3g}. They "
        "were taken as gaps.",
        "To take them as they stand, pass --na none or missing_values='none'.",
    )


def estimated() -> str:
    return "the samples' size factors are estimated"
