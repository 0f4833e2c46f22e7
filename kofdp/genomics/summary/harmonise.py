"""From the rows that were found in the panel to one z-score for each variant that is fit to analyse."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.findings import Finding, refused
from kofdp.genomics.genotypes.filters import UNCERTAIN, Census, in_words
from kofdp.genomics.summary.matching import turned

NOT_REPORTED = "not among the statistics"
NO_STATISTIC = "no statistic"
LOW_CONFIDENCE = "flagged as of low confidence"
FAILED = "flagged as a failed test"
REPEATED = "repeats another row"
CONFLICTING = "duplicates that disagree"
FEW_SAMPLES = "sample size far below the rest"
STRAND_UNKNOWN = "A/T or C/G of unknown strand"
OTHER_FREQUENCY = "frequency far from the panel's"

_LEAST_SIZE = 2 / 3  # of the ninth decile of the sample sizes
_MOST_MAF = 0.4  # at which the frequency still tells the strand
_MOST_GAP, _MOST_FAR = 0.2, 0.15  # between two frequencies; and the share of variants that may exceed it
_MOST_DRIFT = 0.01
_LEAST_COMPARED = 20
_LEAST_FREQUENCIES = 200  # that can show a small drift
_LEAST_FOR_ZERO = 4.0  # the z-score of a p-value that is written as 0.0000


@dataclass(frozen=True)
class Harmonised:
    """Attributes
    ----------
    rows
        The rows that are analysed, indexed by their line in the panel.
    reasons
        For each line of the panel, why it is not analysed, or "".
    dropped
        How many rows of the table were dropped, by reason.
    faults
        What the rows show to be wrong with the table or the panel.
    """

    rows: pd.DataFrame
    reasons: Array
    dropped: dict[str, int]
    faults: list[Finding]

    @property
    def has_frequencies(self) -> bool:
        """Whether there are enough of them to show a panel of another population."""
        return bool(self.rows.frequency.count() >= _LEAST_FREQUENCIES)

    def with_z(self, z: Array) -> "Harmonised":
        """With another `z` for each line of the panel."""
        return replace(self, rows=self.rows.assign(z=z[self.rows.index]))

    def column(self, name: str) -> Array:
        """A value for each line of the panel, NaN where it is not analysed."""
        return self.rows[name].reindex(range(len(self.reasons))).to_numpy(dtype=np.float64)


def harmonise(
    rows: pd.DataFrame, unfound: Counter[str], scan: Census, n_panel: int, name: str, min_info: float = 0
) -> Harmonised:
    """Filter the located `rows`. They are sorted first, so their order in the file has no say."""
    reasons, dropped = (
        np.full(len(scan.dropped), NOT_REPORTED, dtype=object),
        Counter(dict(sorted(unfound.items()))),
    )

    def without(rows: pd.DataFrame, mask: Array, reason: str) -> pd.DataFrame:
        reasons[rows.line[mask]] = reason
        dropped[reason] += int(mask.sum())
        return rows[~mask]

    rows = rows.sort_values(["line", "n", "z", "frequency", "effect", "swapped"], ascending=False)
    rows = without(rows, rows.z.isna(), NO_STATISTIC)
    rows = without(rows, rows.failed, FAILED)
    rows = without(rows, rows.low_confidence, LOW_CONFIDENCE)
    rows = without(rows, rows.imputation < min_info, UNCERTAIN)
    rows = without(rows, rows.assign(z=rows.z.round(4)).duplicated(["line", "z"]), REPEATED)
    rows = without(rows, rows.line.duplicated(keep=False), CONFLICTING)
    for size in ("n", "studies"):
        few = (rows[size] < _LEAST_SIZE * rows[size].quantile(0.9)) | (rows[size] <= 0)
        rows = without(rows, few, FEW_SAMPLES)
    for reason in sorted(set(scan.dropped[rows.line]) - {""}):
        rows = without(rows, scan.dropped[rows.line] == reason, f"{reason} in the panel")
    rows = rows.assign(panel=scan.frequency[rows.line])
    _check_frequencies(rows[~rows.palindromic].dropna(subset="frequency"), name)
    ours, theirs = (rows.frequency - 0.5).round(9), (rows.panel - 0.5).round(9)
    settled = np.minimum(ours.abs(), theirs.abs()) >= round(0.5 - _MOST_MAF, 9)
    other_strand = rows.palindromic & (ours * theirs < 0)
    rows = turned(rows, other_strand.to_numpy()).assign(complemented=rows.complemented | other_strand)
    rows = without(rows, rows.palindromic & ~settled, STRAND_UNKNOWN)
    rows = without(rows, (rows.frequency - rows.panel).abs().round(9) > _MOST_GAP, OTHER_FREQUENCY)
    if rows.empty:
        raise ValueError(f"No variant of {name} is left to analyse ({in_words(+dropped)}).")
    reasons[rows.line] = ""
    faults = [*check_drift(rows, n_panel), *_check_underflow(rows)]
    largest = np.abs(rows.z[np.isfinite(rows.z)].to_numpy()).max(initial=_LEAST_FOR_ZERO)
    return Harmonised(
        rows.assign(z=rows.z.clip(-largest, largest)).set_index("line"), reasons, +dropped, faults
    )


def _check_frequencies(rows: pd.DataFrame, name: str) -> None:
    """Stop if many frequencies are far from the panel's, and say what would explain them."""

    def far(ours: pd.Series, theirs: pd.Series) -> float:
        return float(((ours - theirs).abs() > _MOST_GAP).mean())

    share = far(rows.frequency, rows.panel)
    if len(rows) < _LEAST_COMPARED or share <= _MOST_FAR:
        return
    ignore = "pass --ignore-frequencies"
    if (
        rows.frequency.where(~rows.swapped, 1 - rows.frequency).max() <= 0.5
        and (far((rows.frequency - 0.5).abs(), (rows.panel - 0.5).abs()) < share / 2)
        and far(1 - rows.frequency, rows.panel) > _MOST_FAR
    ):
        cause = f"They seem to be those of the minor allele, not of the effect allele: {ignore}."
    elif far(1 - rows.frequency, rows.panel) < share / 2:
        cause = (
            "They fit the other allele. If the effects belong to that allele too, as MungeSumstats' belong to A2, "
            f"name its column with --effect-allele; if only the frequencies do, {ignore}."
        )
    else:
        cause = "Most likely the panel is of another ancestry than the study. Use a panel of the study's own."
    raise ValueError(
        f"The allele frequencies in {name} disagree with the panel's: {share:.0%} of them differ by more than "
        f"{_MOST_GAP:g}. {cause}"
    )


def check_drift(rows: pd.DataFrame, n_panel: int) -> list[Finding]:
    """Refuse frequencies that differ by more than sampling explains. The drift is about twice Hudson's Fst."""
    known = rows[(rows.frequency - rows.panel).abs().round(9) <= _MOST_GAP]
    if len(known) < _LEAST_FREQUENCIES:
        return []
    variance = (known.frequency + known.panel - 2 * known.frequency * known.panel).mean() / 2
    sampling = 1 / (2 * n_panel) + np.nan_to_num(
        1 / (2 * known.n.median() if known.n.notna().any() else np.nan)
    )
    drift = ((known.frequency - known.panel) ** 2).mean() / variance - 2 * sampling
    return [refused("sumstats.other_population", drift=float(drift))] if drift > _MOST_DRIFT else []


def _check_underflow(rows: pd.DataFrame) -> list[Finding]:
    count = int(np.isinf(rows.z).sum())
    return [refused("sumstats.zero_pvalues", count=count)] if count else []
