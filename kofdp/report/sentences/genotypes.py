"""Which variants and samples of the genotypes were read."""

from kofdp._base.checks import shortlist
from kofdp.report.sentences import Words


def subset(regions: list[str], listed: bool, absent: int) -> str:
    which = "the listed variants" if listed else "the variants"
    where = f" in {shortlist(regions)}" if regions else ""
    lacking = f" ({absent:,} of those listed were not found)" if absent else ""
    return (
        f"Only {which}{where} were read{lacking}. A causal variant that is left out can make a locus of its "
        "neighbours."
    )


def absent_samples(listed: int, absent: int) -> str:
    return f"Of the {listed:,} samples to keep, the genotypes lack {absent:,}."


def unmapped() -> str:
    return "No variant has a chromosome, so all are taken as one. Those in strong LD lie near each other."


def unordered(far: int, pairs: int) -> Words:
    return Words(
        f"No variant has a chromosome, and their order is not the genome's: of {pairs:,} pairs in strong LD, "
        f"{far:,} lie far apart. A variant in another block could then pass for its causal partner.",
        "Give each variant its chromosome and position, as with plink2 --update-chr and --update-map.",
    )


def empty_chromosomes(names: list[str], reasons: dict[str, int]) -> str:
    subject = f"Chromosome {names[0]} is" if len(names) == 1 else f"Chromosomes {shortlist(names)} are"
    counts = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.items())
    return f"{subject} left empty, and not tested: no variant there passes the filters ({counts})."
