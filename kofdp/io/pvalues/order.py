"""An order of testing, and whether it was made from the p-values themselves.

A good prior order puts small p-values first too, so that proves nothing. What it cannot know is the noise: which
of two unremarkable p-values is the smaller. The checks look there.
"""

import math

import numpy as np
from scipy.special import bdtrc, chdtr, expit, logit, ndtri

from kofdp._base.arrays import Floats, Indices
from kofdp._base.seeds import generator
from kofdp.findings import Finding, noted

_MIDDLE = (0.05, 0.95)
# An order by a signed statistic follows the p-values only part of the way, so its openings are checked too.
_OPENINGS = (1, 0.7, 0.5, 0.35, 0.25)
_CHANCE = 1e-6
_NEIGHBOURS = 5  # on each side
_CLIP = 3.5
_LEAST_TREND, _LEAST_VARIANCE = 0.3, 0.7


def prior_order(keys: Floats, seed: int) -> tuple[Indices, list[Finding]]:
    """Indices by rising key. The rows' own order must not break ties: the file may be sorted by p-value."""
    known, findings = keys[~np.isnan(keys)], []
    if len(np.unique(known)) < len(known):
        findings.append(noted("pvalues.tied_order", seed=seed))
    if lacking := len(keys) - len(known):
        findings.append(noted("pvalues.unordered", count=lacking))
    shuffled = generator(seed).permutation(len(keys))
    return shuffled[np.argsort(keys[shuffled], kind="stable")], findings


def follows_pvalues(p: Floats) -> tuple[str, float | None] | None:
    """What shows that the order of `p` came from `p`, if anything does: the sign's name, and any threshold."""
    if _is_sorted(p):
        return "sorted", None
    middle = np.flatnonzero((p > _MIDDLE[0]) & (p < _MIDDLE[1]))
    openings = [middle[:n] for share in _OPENINGS if (n := round(share * len(middle))) >= 12]
    if any(_mostly_rises(p[rows]) for rows in openings):
        return "rising", None
    if (threshold := _split(p)) is not None:
        return "split", threshold
    return ("tight", None) if any(_is_tight(p, rows) for rows in openings) else None


def _is_sorted(p: Floats) -> bool:
    """Strong effects alone could be in order honestly, so it takes more of those."""
    steps = np.diff(p)
    rises = steps > 0
    return bool((steps >= 0).all() and (rises.sum() >= 20 or rises[p[:-1] > _MIDDLE[0]].sum() >= 10))


def _mostly_rises(p: Floats) -> bool:
    """A sign test on the steps, for a table that is sorted in parts or by a rounded column."""
    steps = np.diff(p)
    rises, n = int((steps > 0).sum()), int(np.count_nonzero(steps))
    return rises > 0.7 * n and bdtrc(rises - 1, n, 0.5) < _CHANCE


def _split(p: Floats) -> float | None:
    """A threshold that parts the order in two, through the thick of the p-values.

    A perfect prior order parts them too, but only below where its nulls would be expected, or at a gap.
    """
    before, after = np.maximum.accumulate(p)[:-1], np.minimum.accumulate(p[::-1])[::-1][1:]
    n_after = np.arange(len(p) - 1, 0, -1)
    parts = (before < after) & (before < _MIDDLE[1]) & (n_after * before > 7)
    if not len(thresholds := before[parts]):
        return None
    distinct, edges = np.unique(p), (expit(logit(thresholds) - 1), thresholds, expit(logit(thresholds) + 1))
    low, at, high = (np.searchsorted(distinct, edge, side="right") for edge in edges)
    expected = n_after[parts] * (edges[2] - thresholds)
    thick = (at - low >= 6) & (high - at >= np.maximum(6, expected / 2))
    return float(thresholds[thick][0]) if thick.any() else None


def _is_tight(p: Floats, rows: Indices) -> bool:
    """Whether the middling p-values in `rows` rise along the order, and lie too close to their neighbours.

    On the scale of z-scores a test has a variance of about 1 around anything that was known beforehand, whatever its
    effect. Discrete and conservative tests may have less, but then no trend.
    """
    middling = ndtri(p[rows])
    if np.ptp(middling) == 0:
        return False
    trend = np.clip(np.corrcoef(np.arange(len(rows)), middling)[0, 1], 0, 0.999)
    if (math.atanh(trend) - math.atanh(_LEAST_TREND)) * math.sqrt(len(rows) - 3) <= 3:
        return False
    z = np.clip(ndtri(p[: rows[-1] + 1]), -_CLIP, _CLIP)
    window = np.ones(2 * _NEIGHBOURS + 1)
    window[_NEIGHBOURS] = 0
    count = np.convolve(np.ones(len(z)), window, "same")
    around = np.convolve(z, window, "same") / count
    # Rows are chosen by their neighbours alone, so that the choice does not narrow their own scatter.
    squares = ((z - around) ** 2 / (1 + 1 / count))[np.abs(around) < 1.3]
    return bool(len(squares) >= 10 and chdtr(len(squares), squares.sum() / _LEAST_VARIANCE) < 1e-3)
