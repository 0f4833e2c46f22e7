"""Faults of the table itself. They are looked for first, since each would pass for a fault of the panel."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kofdp.genomics.summary.checks.trust import distrust
from kofdp.io.genetics.summary import Summary
from kofdp.io.pvalues.cutoff import ends_at_a_cliff

LEAST_SAMPLES = 21
_ENOUGH = 50  # rows to judge a table by
_SIGNIFICANT = 0.05
_WITHOUT_NULLS = ((_SIGNIFICANT, 50), (0.5, 100))  # a p-value that some of so many variants must exceed
_COARSE = 0.04  # how far rounding may move a typical z-score
_MOST_REVERSED = 0.02
_NEARLY_ALL = 0.99


def with_sizes(rows: pd.DataFrame, n: int | None, name: str) -> tuple[pd.DataFrame, list[str]]:
    """The `rows` with `n` as the sample size where they state none, and sentences on what was done."""
    notes = []
    if 0 < rows.n.max() < LEAST_SAMPLES:
        notes.append(
            f"The sample sizes in {name} are at most {rows.n.max():g}, and were taken to count studies."
        )
        rows = rows.assign(studies=rows.n, n=np.nan)
    stated = rows.n.notna()
    if n is not None and stated.any():
        where = "" if stated.all() else f" for {stated.sum():,} of the {len(rows):,} rows"
        notes.append(
            f"The sample size of {n:,} was not used{where}: {name} states its own, of about {rows.n.median():,.0f}. "
            "To overrule the table, add --n-column none."
        )
        warnings.warn(notes[-1], stacklevel=3)
    return rows.fillna({"n": (n or np.nan) - rows.n_missing.fillna(0)}), notes


def check_complete(rows: pd.DataFrame, name: str, insist: bool) -> str:
    """Refuse a table that was cut by significance. Return a caution if that is in doubt, or with `insist`."""
    p = 2 * ndtr(-rows.z.dropna().abs().to_numpy())
    cliff, largest = ends_at_a_cliff(p), p.max(initial=0)
    # Even around a strong signal, most variants are in too little LD with it to be significant.
    no_nulls = any(largest <= bound and len(p) >= count for bound, count in _WITHOUT_NULLS)
    if not (cliff or no_nulls or (largest <= _SIGNIFICANT and len(p) > 1)):
        return ""
    problem = (
        f"{name} looks like a list of top hits: none of its {len(p):,} p-values is above {largest:.2g}. Variants that "
        "were chosen for their significance beat their knockoffs even if they are noise. Give the whole table, or all "
        "the variants of a region."
    )
    if ((cliff and cliff.sure) or no_nulls) and not insist:
        raise ValueError(f"{problem} If no variant was left out, pass --insist.")
    return distrust(problem)


def check_signs(rows: pd.DataFrame, reverse: float, name: str) -> str:
    """Refuse z-scores without signs. Return a clause on wrong ones, from the share of pairs that LD shows to `reverse`.

    A table may count each variant's increasing allele, so effects that are all positive prove nothing alone.
    """
    if reverse <= _MOST_REVERSED:
        return ""
    evidence = (
        f"in {reverse:.0%} of the pairs of variants in near-perfect LD, they agree in size and not in sign"
    )
    if is_one_signed(rows):
        raise ValueError(
            f"The z-scores of {name} have no signs: all point one way, and {evidence}. Name a signed column with "
            "--z, --beta or --odds-ratio. If an effect is an odds ratio, it needs the last of these."
        )
    return (
        f"some z-scores of {name} have the wrong sign: {evidence}. Check that in every row the effect belongs to "
        "the effect allele, and not to the minor allele or another."
    )


def is_one_signed(rows: pd.DataFrame) -> bool:
    """Whether the table gives all of many effects the same sign."""
    written = rows.z.where(~rows.swapped, -rows.z)[~rows.palindromic]
    return len(written) >= _ENOUGH and bool((written >= 0).all() or (written <= 0).all())


def check_rounding(rows: pd.DataFrame, name: str) -> str:
    """Refuse effects that were mostly rounded to 0. Warn of coarse ones without p-values, and return the clause."""
    if len(rows) < _ENOUGH:
        return ""
    if (lost := rows.unsigned.mean()) > 0.5:
        raise ValueError(
            f"{lost:.0%} of the effects in {name} were rounded to nothing, and have lost their signs. "
            "Write the table with more digits, or name a column of z-scores with --z."
        )
    if np.median(rows.rounding.fillna(np.inf)) < _COARSE:
        return ""
    fault = (
        f"the statistics in {name} are rounded so coarsely that their z-scores cannot agree with LD, which costs "
        "loci. Write the table with more digits, or add its p-values."
    )
    warnings.warn(f"T{fault[1:]}", stacklevel=3)
    return fault


def warn_if_munged(rows: pd.DataFrame, summary: Summary) -> None:
    """MungeSumstats puts the reference allele in A1. Without frequencies, the panel's order can show that."""
    plain = rows[~rows.palindromic]
    unchecked = summary.may_be_munged and len(plain) >= _ENOUGH and plain.frequency.isna().all()
    if unchecked and plain.swapped.mean() > _NEARLY_ALL:
        warnings.warn(
            f"{summary.name} looks written by MungeSumstats, whose effect allele is A2: it has that layout, and "
            "its A1 is always the panel's second allele, which is usually the reference. A1 was taken as the effect "
            "allele. Pass --effect-allele A2 to reverse every sign, or --effect-allele A1 to confirm. The loci are "
            "the same either way.",
            stacklevel=3,
        )
