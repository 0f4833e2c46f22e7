"""A run on summary statistics: what it rests on, what its checks found, and what it analysed."""

from kofdp.report.sentences import Words

_OWN_ANCESTRY = "Use a panel of the study's own ancestry."
_MORE_DIGITS = "Write the table with more digits, or add its p-values."
_UNCERTAIN = 0.3  # a standard error of the inflation, from which its estimate is not worth showing


def model(procedure: str) -> Words:
    given = (
        "the analysed variants outside it" if procedure == "tests" else "all the others that were analysed"
    )
    return Words(
        "The z-scores are taken as Gaussian, with the panel's correlations among neighbouring variants. "
        "The panel must have the study's ancestry, and its noise is allowed for only by its expected size. "
        "The statistics must be adjusted for population structure and relatedness: only inflation that is the same "
        f"along the genome is corrected. A locus is true if its own variants tell something about the trait, given "
        f"{given}, so it can stand in for a causal variant that was not analysed.",
        condition="the panel's LD is the study's, and the statistics are free of confounding",
    )


def no_frequencies(count: int) -> str:
    return (
        f"With {'too few' if count else 'no'} allele frequencies, the panel's ancestry was checked by the z-scores "
        "alone, which can show a mismatch only beside clear signals."
    )


def top_hits(table: str, count: int, largest: float) -> Words:
    return Words(
        f"{table} looks like a list of top hits: none of its {count:,} p-values is above {largest:.2g}. Variants that "
        "were chosen for their significance pass for signals even if they are noise.",
        "Give the whole table, or all the variants of a region.",
    )


def wrong_signs(table: str, share: float) -> Words:
    return Words(
        f"Some z-scores of {table} have the wrong sign: in {share:.0%} of the pairs of variants in near-perfect LD, "
        "they agree in size and not in sign.",
        "Check that in every row the effect belongs to the effect allele, and not to the minor allele or another.",
    )


def zero_pvalues(count: int) -> Words:
    return Words(
        f"{count:,} of the variants have only a p-value of 0, so their z-scores are unknown.",
        "Supply standard errors, or logarithms of the p-values.",
    )


def other_population(drift: float) -> Words:
    return Words(
        f"The allele frequencies show that the panel is of another population (Fst about {drift / 2:.2g}).",
        _OWN_ANCESTRY,
    )


def small_panel(n_panel: int) -> Words:
    return Words(f"A panel of {n_panel} is too small.", "Use one of at least 300 people.")


def contradicts_ld() -> Words:
    return Words(
        "The z-scores contradict the panel's LD.",
        "Use a larger panel of the study's own ancestry, and check the effect allele. If the variants' sample sizes "
        "differ, the table must state them.",
    )


def too_coarse() -> Words:
    return Words(
        "The statistics are rounded so coarsely that their z-scores contradict the panel's LD.", _MORE_DIGITS
    )


def too_inflated(estimate: float) -> Words:
    return Words(
        f"The z-scores vary {estimate:.1f} times as much as the panel's LD and their signals explain. Either they are "
        "confounded, as by stratification or overlapping samples, or the panel is of another population.",
        "If LD score regression confirms the inflation, pass its intercept as --inflation.",
    )


def coarse(table: str) -> Words:
    return Words(f"The statistics in {table} are rounded so coarsely that it costs loci.", _MORE_DIGITS)


def counts_studies(table: str, largest: float) -> str:
    return f"The sample sizes in {table} are at most {largest:g}, and were taken to count studies."


def size_overruled(table: str, n: int, stated: int, rows: int, median: float) -> Words:
    where = "" if stated == rows else f" for {stated:,} of the {rows:,} rows"
    return Words(
        f"The sample size of {n:,} was not used{where}: {table} states its own, of about {median:,.0f}.",
        "To overrule the table, add --n-column none.",
    )


def rows(analysed: int, dropped: dict[str, int]) -> str:
    lost, reasons = sum(dropped.values()), "; ".join(f"{reason}: {n:,}" for reason, n in dropped.items())
    rest = f"{lost:,} dropped ({reasons})" if lost else "none dropped"
    return f"Rows: {analysed + lost:,} read, {analysed:,} analysed; {rest}."


def alleles(swapped: int, complemented: int, palindromic: int, unreported: int) -> str:
    return (
        f"Alleles: {swapped:,} the other way round from the panel's, {complemented:,} on the other strand; "
        f"{palindromic:,} A/T or C/G settled by frequency. Variants of the panel without a row: {unreported:,}."
    )


def groups(count: int, resolution: float, representatives: int, blocks: int) -> str:
    return (
        f"Groups: {count:,} at a resolution of {resolution:g}, with {representatives:,} representatives. "
        f"Blocks: {blocks:,}."
    )


def inflation(estimate: float | None, error: float | None, factor: float, stated: bool) -> str:
    if error is not None and error < _UNCERTAIN:
        found = (
            f"Inflation of the noise, apart from polygenic signal: {estimate:.2f} (standard error {error:.2f}; "
            "1 is none)."
        )
    elif stated:
        found = "Inflation of the noise was stated, and not estimated."
    else:
        found = (
            "Inflation of the noise could not be estimated: too few variants are in LD and away from signals."
        )
    if round(factor, 2) == 1:
        return found
    return (
        f"{found} The tests divide the variance of z by {factor:.2f}; the z-scores and p-values that are shown are "
        "the table's."
    )


def scatter(deviation: float) -> str:
    return (
        f"Each z-score also has an error of its own, of about {deviation:.2f}, as from rounding or unequal samples. "
        "The tests allow for it."
    )


def unsigned(count: int) -> str:
    return (
        f"Effects rounded to nothing: {count:,}. Their z-scores have the size of the p-value, and a sign that was "
        "checked against their neighbours in LD, or taken from them."
    )


def discount(divisor: float) -> str:
    return (
        f"To allow for the panel's noise beside strong signals, z-scores were divided by up to about {divisor:.1f}. "
        "A larger panel would find more."
    )


def effect_label(from_table: bool, ratio: str | None, doubtful: tuple[str, str] | None) -> str:
    """What the loci's effects measure. If the effect allele is `doubtful`, that has the column taken, and the other."""
    per = "for one copy of the lead's effect allele"
    if from_table:
        label = f"the table's {f'log of {ratio}' if ratio else 'effect'} {per}, unadjusted for LD"
    else:
        label = f"standard deviations of the trait {per}, from z and the sample size"
    if doubtful is None:
        return label
    taken, other = doubtful
    why = "as after MungeSumstats" if other.upper() == "A2" else "as from SNPTEST"
    return (
        f"{label}. This takes {taken!r} as the table's effect allele; if it is {other!r}, {why}, every sign is "
        f"reversed: pass --effect-allele {other}"
    )
