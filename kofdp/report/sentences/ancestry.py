"""Population structure and relatives. A `kinship` is "whole", "sparse" or ""."""

from kofdp._base.words import counted
from kofdp.report.sentences import Words

_OFF = {"structure": "n_pcs=0 (--pcs 0)", "relatives": "kinship=False (--no-kinship)"}
_UNSEEN = "The common variants are too few, or too close together, to show population structure or relatives"
_IF_ACCOUNTED = f"If the covariates account for ancestry, pass {' and '.join(_OFF.values())}."
_KINSHIPS = {"whole": "the genomic kinship", "sparse": "the sparse kinship of close relatives"}


def _terms(n_pcs: int, kinship: str) -> str:
    terms = [counted(n_pcs, "principal component")] if n_pcs else []
    return " and ".join([*terms, _KINSHIPS[kinship]] if kinship else terms)


def adjusted(
    detected: list[str],
    n_pcs: int,
    kinship: str,
    related: float,
    inflation_before: float,
    inflation_after: float,
) -> Words:
    """`related` is the share of the samples checked that have a close relative."""
    seen = {
        "structure": "the genotypes show population structure",
        "relatives": f"about {100 * related:.2g}% of the samples have a close relative"
        if 0 < related < 0.95
        else "the samples are related",
    }
    done = f"the analysis was adjusted for {_terms(n_pcs, kinship)}"
    text = f"{' and '.join(seen[name] for name in detected)}, so {done}" if detected else done
    return Words(
        f"{text[0].upper()}{text[1:]}. The genomic inflation was {inflation_before:.2f} before, and "
        f"{inflation_after:.2f} after.",
        f"To turn this off, pass {' and '.join(_OFF[name] for name in detected)}." if detected else "",
    )


def inflation(inflation: float) -> str:
    return f"The genomic inflation is {inflation:.2f}. Many real signals raise it too."


def share(share: float, signals: int) -> str:
    rest = f"what {counted(signals, 'clear signal')} left of the trait" if signals else "the trait"
    return f"Kinship was given a share of {share:g} in {rest}."


def left_out(inflation: float) -> str:
    return (
        "The p-values that are shown leave each variant's own chromosome out of the kinship. Their genomic inflation, "
        f"{inflation:.2f}, includes the real signals in LD with each variant. The bounds do not rest on them."
    )


def method(n_pcs: int, kinship: str, left_out: bool) -> str:
    mixed = ", in a linear mixed model" if kinship else ""
    shown = " Each variant's own p-value left its chromosome out of the kinship." if left_out else ""
    return f"Ancestry was adjusted for by {_terms(n_pcs, kinship)}{mixed}.{shown}"


def unchecked() -> str:
    return f"{_UNSEEN}. As asked, the covariates are taken to account for any."


def controlled(factor: float, dof: int) -> Words:
    return Words(
        f"{_UNSEEN}, so the tests are under genomic control: each is set against the variants without a clear signal. "
        f"They are worth {dof:,} independent ones, and have a mean squared z-score of {factor:.2f}. Many faint signals "
        "raise that too.",
        _IF_ACCOUNTED,
    )


def residual(factor: float) -> Words:
    return Words(
        "The trait follows ancestry that is too faint for the genotypes alone to show, so the tests are under genomic "
        f"control: their squared z-scores were divided by {factor:.2f}.",
        _IF_ACCOUNTED,
    )


def uncontrolled(factor: float) -> Words:
    return Words(
        f"Ancestry that the genotypes alone do not show may inflate the tests of null variants {factor:.2f} times, "
        "which would break the knockoffs.",
        f"Use --procedure tests, which allows for it. {_IF_ACCOUNTED}",
    )


def _load(load: float) -> str:
    return f"for a heritable trait, that could inflate the tests of null variants up to {1 + load:.2f} times"


def relatives_ignored(load: float) -> Words:
    return Words(
        f"The samples are related, or of several populations, and this was not adjusted for: {_load(load)}.",
        "Leave kinship (--no-kinship) and n_pcs (--pcs) at their defaults.",
    )


def structure_ignored(n_pcs: int, inflation: float) -> Words:
    beyond = f" beyond {counted(n_pcs, 'principal component')}" if n_pcs else ""
    return Words(
        f"The trait follows population structure{beyond}, which inflates the tests of null variants about "
        f"{1 + inflation:.2f} times.",
        "Leave n_pcs (--pcs) at its default, or raise it.",
    )


def relatives_beyond_reach(samples: int, load: float) -> Words:
    return Words(
        f"The {samples:,} samples are too many for the kinship of all pairs, and more widely related than a sparse "
        f"kinship of close relatives can hold: {_load(load)}.",
        "Analyse at most 20,000 of them (--keep); or run REGENIE, SAIGE or BOLT-LMM, and pass its z-scores to "
        "kofdp sumstats.",
    )
