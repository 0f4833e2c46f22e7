"""Loci and regions, from genotypes or from summary statistics."""

from scipy.special import chdtrc, chdtri

from kofdp._base.words import counted
from kofdp.report.sentences import Words

_FLAGS = {
    "n_copies": "n_copies (--copies)",
    "statistic": "statistic (--statistic)",
    "method": "method (--method)",
}
_TESTS = (
    "The loci are regions, each tested given the variants outside it. The levels allow for the search of all variants, "
    "and no seed has a say."
)
_KNOCKOFFS = "The loci are groups of variants in LD, selected by knockoffs"


def asked(procedure: str) -> str:
    return _TESTS if procedure == "tests" else f"{_KNOCKOFFS}, as asked."


def options(options: list[str]) -> str:
    return f"{_KNOCKOFFS}, because {' and '.join(_FLAGS[name] for name in options)} can only apply to them."


def long_list(wins: int) -> str:
    return f"{_KNOCKOFFS}, which are the stronger on long lists: a pilot fit expected them to find about {wins:,}."


def short_list() -> str:
    return f"{_TESTS} A pilot fit saw too few signals for knockoffs to give a steady list."


def _cuts(strong: int, cuts: int, correlation: float) -> str:
    return (
        f"Of the {cuts:,} cuts between blocks, {strong:,} still part variants with a correlation above "
        f"{correlation:g}, and knockoffs beside such a cut can be false more often than their bound allows."
    )


def strong_cuts(strong: int, cuts: int, correlation: float) -> Words:
    remedy = "Raise the block size, thin the variants, or use --procedure tests."
    return Words(_cuts(strong, cuts, correlation), remedy)


def tests_for_cuts(strong: int, cuts: int, correlation: float) -> Words:
    remedy = "For knockoffs, which may find more here, raise the block size or thin the variants."
    return Words(f"{_cuts(strong, cuts, correlation)} {_TESTS}", remedy)


def tests_for_control() -> str:
    return f"{_TESTS} Unlike knockoffs, they can be put under genomic control."


def seed() -> str:
    return "The knockoffs' loci can vary widely with the seed, which should be chosen before seeing them."


def certain_by_tests(count: int) -> Words:
    return Words(
        f"The tests, which need no long list, are certain of {counted(count, 'locus')}.",
        "To see that, use --procedure tests.",
    )


def tested() -> Words:
    return Words(
        "A locus was a stretch of a chromosome around a lead variant, which was tested given the variants outside it, "
        "with controls chosen by double selection. Its test was referred to the number of peaks that null z-scores "
        "with the same LD have above it.",
        cites=("belloni",),
    )


def credible_sets() -> Words:
    return Words(
        "Each 95% credible set names the variants that may cause one signal, by a sum of single effects. Unlike the "
        "bounds, the sets rest on a prior: that each signal has one cause, which is any of the analysed variants with "
        "equal chance. A cause that was not analysed is in no set, and a weak signal gets none.",
        cites=("wang, single effects",),
    )


def _significant(variant: str, chromosome: str, position: int, p: float) -> str:
    shown = "below 1e-300" if p < 1e-300 else f"{p:.1e}"
    return (
        f"{variant}, at {chromosome}:{position}, is of genome-wide significance by the ordinary test (p-value "
        f"{shown}), but in no selected locus."
    )


def unplaced(variant: str, chromosome: str, position: int, p: float) -> str:
    return (
        f"{_significant(variant, chromosome, position, p)} Its signal may be too weak for so many variants, or shared "
        "with distant variants, through population structure or through LD that reaches further than the block size "
        "allows for."
    )


def unplaced_among_relatives(variant: str, chromosome: str, position: int, p: float, inflation: float) -> str:
    text = (
        f"{_significant(variant, chromosome, position, p)} That test leaves the chromosome out of the kinship, and so "
        "overstates the evidence where relatives share a cage, a home or a cause that was not typed."
    )
    if inflation <= 1 or p < 1e-300:
        return text
    corrected = chdtrc(1, chdtri(1, p) / inflation)
    return f"{text} Corrected for its genomic inflation of {inflation:.2f}, the p-value is {corrected:.1e}."


def figure_words(n_copies: int) -> tuple[str, str]:
    """The title and the caption of the Manhattan plot. Under the tests there are no copies."""
    if not n_copies:
        return "P-values along the genome", (
            "Each point is a variant's ordinary test, alone. The selected loci are shaded, and their leads marked."
        )
    times = "" if n_copies == 1 else f"{n_copies} times "
    return "W along the genome", (
        f"Each point is a group of variants, at its lead variant. A false locus is {times}as likely to fall below "
        "zero as above it, so the points below show how many of those above are chance."
    )
