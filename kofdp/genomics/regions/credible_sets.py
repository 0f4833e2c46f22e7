"""Fine-mapping: the independent signals of a region, and the variants that may cause each."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.genomics.regions.single_effects import SingleEffects
from kofdp.genomics.regions.stretch import Stretch

COVERAGE = 0.95
FAINTEST = 4.0  # the z-score below which the prior leaves a signal in doubt
_FAINT, _SWEEPS = 2, 50
_PURITY = 0.5  # the correlation below which two variants are not one signal, as in Wang et al. (2020)
_TIE = 1e-4  # so that variants in perfect LD enter a set together


@dataclass(frozen=True)
class EffectChances:
    """A row for each single effect: the log of the chance that it lies on each of the `variants`, and which of those
    are `linked` to its likeliest.
    """

    variants: Indices
    log_chances: Array
    linked: Mask


@dataclass(frozen=True)
class CredibleSet:
    """The fewest `variants` that hold one signal's cause, with the `chances` that each is it."""

    variants: Indices
    chances: Array


def fit_effects(stretch: Stretch) -> EffectChances:
    """The sum of single effects on the whole stretch, so that each region's are given its neighbours'."""
    ones = np.ones(len(stretch.z))
    fit = SingleEffects(stretch.correlation, stretch.z, ones, _FAINT, _SWEEPS, stretch.n_panel)
    rows, linked, scatter = [], [], stretch.scatter * ones
    for odds in fit.log_odds():
        best = int(odds.argmax())
        present = -np.logaddexp(0, -_log_total(odds))
        # Two z-scores differ by their LD and by their own errors. Only the first part tells which is the cause.
        apart, errors = 2 * np.maximum(1 - np.abs(stretch.correlation[best]), 0), scatter + scatter[best]
        odds = (odds - odds[best]) * (apart + 1e-12) / (apart + errors + 1e-12)
        rows.append(present + odds - _log_total(odds))
        linked.append(np.abs(stretch.correlation[odds[: len(stretch.variants)].argmax()]) >= _PURITY)
    own = slice(len(stretch.variants))
    return EffectChances(stretch.variants, np.array(rows, np.float32)[:, own], np.array(linked)[:, own])


def _log_total(logs: Array) -> float:
    """SciPy's logsumexp takes ten times as long on arrays of this size."""
    return float((top := logs.max()) + np.log(np.exp(np.maximum(logs - top, -100)).sum()))


def credible_sets(region: Indices, effects: EffectChances, *, certain: bool) -> list[CredibleSet]:
    """A set for each effect that lies in the `region` with the sets' own probability, given that it does.

    If the tests have made the region `certain`, the effect that is most likely to lie there counts in any case.
    """
    inside = np.isin(effects.variants, region)
    variants, logs = effects.variants[inside], effects.log_chances[:, inside].astype(np.float64)
    # On a variant that is hardly in LD with its likeliest, an effect would be another signal.
    logs[~effects.linked[:, inside] & inside[effects.log_chances.argmax(axis=1), None]] = -np.inf
    held, sets = np.exp(logs).sum(axis=1), list[CredibleSet]()
    for rank, k in enumerate(np.argsort(-held.round(3), kind="stable")):
        if held[k] < COVERAGE and (rank or not certain):
            break
        chances = softmax(logs[k])
        order = np.argsort(-chances.round(6), kind="stable")
        last = order[np.searchsorted(np.cumsum(chances[order]), COVERAGE)]
        members = order[chances[order] >= chances[last] * (1 - _TIE)]
        if not any(variants[members[0]] in earlier.variants for earlier in sets):
            sets.append(CredibleSet(variants[members], chances[members]))
    return sets
