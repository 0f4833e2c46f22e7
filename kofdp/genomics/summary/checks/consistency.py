"""Faults of the table itself. They are looked for first, since each would pass for a fault of the panel."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kofdp.findings import Finding, noted, refused, warned
from kofdp.io.genetics.summary import Summary
from kofdp.io.pvalues.cutoff import ends_at_a_cliff

LEAST_SAMPLES = 21
_ENOUGH = 50  # rows to judge a table by
_WITHOUT_NULLS = ((0.05, 2), (0.5, 100))  # a p-value that some of so many variants must exceed
_COARSE = 0.04  # how far rounding may move a typical z-score
_MOST_REVERSED = 0.02
_NEARLY_ALL = 0.99


def with_sizes(rows: pd.DataFrame, n: int | None, name: str) -> tuple[pd.DataFrame, list[Finding]]:
    """The `rows` with `n` as the sample size where they state none."""
    found = []
    if 0 < rows.n.max() < LEAST_SAMPLES:
        found.append(noted("sumstats.counts_studies", table=name, largest=float(rows.n.max())))
        rows = rows.assign(studies=rows.n, n=np.nan)
    if n is not None and (stated := int(rows.n.count())):
        counts = {"stated": stated, "rows": len(rows), "median": float(rows.n.median())}
        found.append(warned("sumstats.size_overruled", table=name, n=n, **counts))
    return rows.fillna({"n": (n or np.nan) - rows.n_missing.fillna(0)}), found


def check_complete(rows: pd.DataFrame, name: str) -> list[Finding]:
    """Refuse tables that were cut by significance, all of them or any that is long enough to tell."""
    parts = [rows, *(own for _, own in rows.groupby("table") if _ENOUGH <= len(own) < len(rows))]
    for own in parts:
        p = 2 * ndtr(-own.z.dropna().abs().to_numpy())
        largest = float(p.max(initial=0))
        # Even around a strong signal, most variants are in too little LD with it to be significant.
        if ends_at_a_cliff(p) or any(largest <= bound and len(p) >= count for bound, count in _WITHOUT_NULLS):
            table = name if own is rows else f"Table {own.table.iloc[0] + 1} of {name}"
            return [refused("sumstats.top_hits", table=table, count=len(p), largest=largest)]
    return []


def check_signs(rows: pd.DataFrame, reverse: float, name: str) -> list[Finding]:
    """Refuse z-scores with wrong signs or none, from the share of pairs that LD shows to `reverse`.

    A table may count each variant's increasing allele, so effects that are all positive prove nothing alone.
    """
    if reverse <= _MOST_REVERSED:
        return []
    if is_one_signed(rows):
        raise ValueError(
            f"The z-scores of {name} have no signs: all point one way, and in {reverse:.0%} of the pairs of variants "
            "in near-perfect LD, they agree in size and not in sign. Name a signed column with --z, --beta or "
            "--odds-ratio. If an effect is an odds ratio, it needs the last of these."
        )
    return [refused("sumstats.wrong_signs", table=name, share=reverse)]


def is_one_signed(rows: pd.DataFrame) -> bool:
    """Whether the table gives all of many effects the same sign."""
    written = rows.z.where(~rows.swapped, -rows.z)[~rows.palindromic]
    return len(written) >= _ENOUGH and bool((written >= 0).all() or (written <= 0).all())


def is_coarse(rows: pd.DataFrame, name: str) -> bool:
    """Whether the effects have few digits, and no p-values beside them. Stop if most were rounded to 0."""
    if len(rows) < _ENOUGH:
        return False
    if (lost := rows.unsigned.mean()) > 0.5:
        raise ValueError(
            f"{lost:.0%} of the effects in {name} were rounded to nothing, and have lost their signs. "
            "Write the table with more digits, or name a column of z-scores with --z."
        )
    return bool(np.median(rows.rounding.fillna(np.inf)) >= _COARSE)


def check_munged(rows: pd.DataFrame, summary: Summary) -> None:
    """MungeSumstats puts the reference allele in A1. Without frequencies, the panel's order can show that."""
    plain = rows[~rows.palindromic]
    unchecked = summary.may_be_munged and len(plain) >= _ENOUGH and plain.frequency.isna().all()
    if unchecked and plain.swapped.mean() > _NEARLY_ALL:
        raise ValueError(
            f"{summary.name} looks written by MungeSumstats, whose effect allele is A2: it has that layout, and its A1 "
            "is always the panel's second allele, which is usually the reference. Every direction hangs on that, so "
            "pass --effect-allele A2, or --effect-allele A1 if the effects are that allele's."
        )
