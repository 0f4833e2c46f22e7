"""Spillover: what strong signals add to their neighbours' z-scores, and knockoffs would not copy.

The part that the panel predicts is taken out. The part that comes from the panel's own errors is unknown but for its
size, so the z-scores are discounted until the knockoffs' noise covers it. docs/methods/sumstats.md has the argument.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.stats import chi2

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.summary.panel import PanelBlock
from kofdp.numerics.linalg import product
from kofdp.numerics.stepwise import Sweep

_CLEAR = 4.5  # the z-score, given the signals before it, from which a variant counts as one
_MOST_SIGNALS = 50
_LINKED = 16.0  # the squared correlation that is beyond chance, times the panel's size
_STRONG = 0.5  # the squared effect that spills half a unit of variance, over the panel's size
_MOST_INFLATION = 10.0  # of a signal's variance by the other signals
# A variant's misfit is a squared z-score. The worst fiftieth of a block's average about 5 where the LD is exact.
_WORST_SHARE, _LEAST_WORST = 50, 3
_USUAL_MISFIT = 7.0
_BACKGROUND = 1.25  # the variance of z-scores among signals that are too faint to be fitted
_SAME_SIZE = 0.1  # how far the study's size may be from the panel's, if they are the same people
_TRIM, _MOST_EXPLAINED = 6.0, 0.5
_NEAR, _LEAST_NEAR = 40, 20  # representatives around a signal
_USUAL_MISMATCH = 1.5  # times the expected variance there, as sound panels show in long LD
ROUNDING = 0.002  # the variance between two z-scores in perfect LD, from rounding and missing calls


@dataclass(frozen=True)
class Corrected:
    """Attributes
    ----------
    z
        The representatives' z-scores, without the spillover and discounted.
    discount
        The factor on their variance that was allowed for.
    misfit
        How far the other variants lie from what their representatives predict; NaN if there are too few.
    explained, spent
        The signals' squared size together, and the sum of their squares. Signals that cancel spend much more.
    mismatches, strengths
        For each signal, the variance around it over what a sound panel would leave; and a weight from 0 to 1.
    """

    z: Array
    discount: float
    misfit: float
    explained: float
    spent: float
    mismatches: Array
    strengths: Array


def correct(block: PanelBlock, z: Array, sizes: Array, scatter: float = 0.0) -> Corrected:
    """Correct the `z` of a block's window, which come from samples of these `sizes`, all 1 if unknown.

    Each z-score has an error of its own besides, whose variance is `scatter`.
    """
    scale = np.sqrt(sizes / np.median(sizes))
    signals, effects = linked_signals(block, z / scale)
    fitted = fitted_z(block, signals, effects)
    residual, explained = z - scale * fitted, float(effects @ fitted[signals])
    spent = float(effects @ effects)
    misfit, beyond = _misfit(block, residual, sizes, scatter) / (_BACKGROUND + explained / block.n_samples)
    spillover = max(explained, spent) / block.n_samples * np.fmax(1, beyond / _USUAL_MISFIT) ** 2
    discount = block.overfit(scatter) + spillover
    # Each signal returns as the knockoffs' distribution would have it: through its own group's representatives alone.
    corrected = residual[block.chosen] + block.ld.shrunk @ (effects @ block.weights[signals])
    if abs(np.median(sizes) / block.n_samples - 1) < _SAME_SIZE:
        discount = min(discount, _observed_variance(block, corrected))
    around, expected, squares = _variance_around(block, residual, sizes, signals, effects)
    if len(around):
        # Beside a weak signal, an excess is more likely to be other faint signals than its spillover.
        excess = max(np.average(around, weights=squares) / _USUAL_MISMATCH - discount, 0)
        discount += excess * explained / (block.n_samples + explained)
    mismatches, strengths = around / expected, squares / (block.n_samples + squares)
    return Corrected(
        corrected / np.sqrt(discount), float(discount), float(misfit), explained, spent, mismatches, strengths
    )


def linked_signals(block: PanelBlock, z: Array) -> tuple[Indices, Array]:
    """The clear signals of a window that can reach its block, and their effects."""
    signals, effects, _ = clear_signals(block, z)
    if not len(signals):
        return signals, effects
    # A flank's signal matters if it is linked to the block, or so strong that LD too weak to be seen would carry it.
    linked = (block.links(signals)[:, block.window.inner] ** 2).max(axis=1) > _LINKED / block.n_samples
    matters = linked | (effects**2 > _STRONG * block.n_samples)
    return signals[matters], effects[matters]


def fitted_z(block: PanelBlock, signals: Indices, effects: Array) -> Array:
    """What the panel predicts that these `signals` add to each z-score of the window."""
    return effects @ block.links(signals) if len(signals) else np.zeros(len(block.copies))


def clear_signals(block: PanelBlock, z: Array, least: float = _CLEAR) -> tuple[Indices, Array, Array]:
    """The variants that forward selection takes, and their joint effects on the scale of z (Yang et al., 2012).

    Last comes the height of each, which is at `least` this: its z-score given those before it, and the panel's noise.
    """
    sweep = Sweep(cache(lambda j: block.links([j])[0]), np.ones(len(z)), z, None, block.n_samples)
    signals, heights, explained, allowed = list[int](), list[float](), 0.0, np.ones(len(z), dtype=bool)
    while len(signals) < min(_MOST_SIGNALS, block.n_samples // 4):
        best, gain = sweep.best(allowed, tie=1e-5)
        if (height := np.sqrt(gain / (1 + explained / block.n_samples))) < least:
            break
        sweep.toggle(best)
        signals.append(best)
        heights.append(height)
        explained += gain
        # What each variant's entry would make of its own variance inflation, and of each signal's.
        slopes, variance = np.array([sweep.row(j) for j in signals]), np.maximum(sweep.squares, 1e-6)
        inflation = np.maximum(
            (slopes**2 / variance - sweep.squares[signals, None]).max(axis=0), 1 / variance
        )
        allowed = inflation < _MOST_INFLATION
    return np.array(signals, dtype=np.intp), sweep.products[signals], np.array(heights)


def _conditional_squares(block: PanelBlock, z: Array, sizes: Array) -> Array:
    """The square of each representative's z-score given the others. Without signals, its mean is 1."""
    spread = block.spread + unshared_variance(sizes)[block.chosen] @ block.ld.precision**2
    return (z[block.chosen] @ block.ld.precision) ** 2 / spread


def unshared_variance(sizes: Array) -> Array:
    """The variance that each z-score has alone, since it lacks some of the people. Perfect LD does not remove that."""
    return np.maximum(1 - sizes / np.quantile(sizes, 0.9), 0)


def nearest_representatives(block: PanelBlock, signals: Indices, count: int) -> Indices:
    """A row for each of the `signals`, counted among the representatives."""
    return np.argsort(np.abs(block.chosen - signals[:, None]), axis=1, kind="stable")[:, :count]


def _variance_around(
    block: PanelBlock, residual: Array, sizes: Array, signals: Indices, effects: Array
) -> tuple[Array, Array, Array]:
    """Around each of the block's own signals: the variance seen, the variance expected, and its squared effect.

    The variances are those of the nearest z-scores given the rest, which is 1 far from any signal. Another
    population's LD differs most at short range, so a mean over the block would hide the mismatch.
    """
    own = block.window.holds(signals) & (len(block.chosen) >= _LEAST_NEAR)
    if not own.any():
        return np.empty(0), np.empty(0), np.empty(0)
    squares = _conditional_squares(block, residual, sizes)
    nearest = nearest_representatives(block, signals[own], _NEAR)
    expected = 1 + block.spillover_variance(signals, effects)[nearest].mean(axis=1)
    return squares[nearest].mean(axis=1), expected, effects[own] ** 2


def _observed_variance(block: PanelBlock, z: Array) -> float:
    """The noise that the representatives' `z` show, for a panel that may be the study itself and then adds none.

    It is the variance of each z-score given the others, without those that stand out; but no less than what the block
    leaves of the trait's.
    """
    precision = block.ld.precision
    spread = product(precision, block.ld.correlation[np.ix_(block.ld.chosen, block.ld.chosen)])
    conditional = precision @ z
    squares = conditional**2 / np.einsum("ij,ij->i", spread, precision)
    variance = np.median(squares) / chi2.median(1)
    if (usual := squares[squares < _TRIM * variance]).size:
        variance = usual.mean() * chi2.cdf(_TRIM, 1) / chi2.cdf(_TRIM, 3)
    explained = (conditional @ z - np.trace(spread)) / block.n_samples
    return float(max(variance, 1 - np.clip(explained, 0, _MOST_EXPLAINED)))


def _misfit(block: PanelBlock, residual: Array, sizes: Array, scatter: float) -> Array:
    """The mean of the worst squared errors, in standard errors, of predicting variants from their representatives.

    The first is for the check of the panel. The second allows for the `scatter`, which is discounted already.
    """
    chosen, ld = block.chosen, block.ld
    within = np.delete(np.arange(len(ld.groups)), ld.chosen)
    others = within + block.window.inner.start
    if len(others) < 3 * _LEAST_WORST:
        return np.full(2, np.nan)
    weights = block.weights[others]
    variance = 1 - np.einsum("ij,ij->i", weights, ld.correlation[within][:, ld.chosen])
    # One copy of an allele on another haplotype would move the panel's squared correlation by about this much.
    variance += 1 / block.copies[others] + ROUNDING
    unshared, squared = unshared_variance(sizes), weights**2
    allowed = np.maximum(
        unshared[others] + squared @ unshared[chosen], np.outer([0, scatter], 1 + squared.sum(axis=1))
    )
    squares = (residual[others] - weights @ residual[chosen]) ** 2 / (variance + allowed)
    return np.sort(squares)[:, -max(_LEAST_WORST, len(others) // _WORST_SHARE) :].mean(axis=1)
