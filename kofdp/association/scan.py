"""One pass over the features, in blocks, that tests each against the outcome and against all its resamples.

Only counts at a grid of p-values are kept of the resamples, so memory does not grow with their number times that of
the features.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit
from kofdp._base.progress import progress
from kofdp.association.layout import ModelLayout
from kofdp.association.testing.blocks import FeatureBlock, block_of, in_parts
from kofdp.association.testing.linear import FBootstrap, FScores, FTest, explained, f_pvalues, pillai_pvalues
from kofdp.association.testing.saddlepoint import PermutationTail, with_total
from kofdp.association.testing.welch import Welch, WelchBootstrap, WelchScores
from kofdp.design.columns.encoding import Encoded
from kofdp.design.least_squares import beyond
from kofdp.topk.permutation import Tally

# The upper 16 bits of a positive float32 rise with it, in 128 steps for each doubling. So they give a score's place
# on a grid, here from 1 to 65,536, without a logarithm.
N_LEVELS = 16 * 128
_DROPPED_BITS = 16
_FIRST = int(np.float32(1).view(np.int32)) >> _DROPPED_BITS
EDGES = ((_FIRST + np.arange(N_LEVELS + 1, dtype=np.int32)) << _DROPPED_BITS).view(np.float32).astype(float)
# A feature whose scores have a distribution of their own is moved along the grid, by interpolation between knots.
_KNOT_SPACING = 64
_KNOTS = EDGES[::_KNOT_SPACING]
_LEAST_P = 1e-300


@dataclass(frozen=True)
class Resampler:
    """A kind of resampling: a `scorer` of the features or, if it has `weights` for the rows, of their residuals."""

    scorer: FScores | WelchScores | FBootstrap | WelchBootstrap
    weights: Array | None = None


@dataclass(frozen=True)
class Slopes:
    """Of each numeric feature on the outcome, with a row for each column of the outcome. NaN for any other feature.

    The standard errors are `scales` times the root of `noise`, which has `dof` degrees of freedom. For an outcome of
    one column, `scales` is the feature's spread over the outcome's.
    """

    values: Array
    scales: Array
    noise: Array
    dof: Array

    @property
    def effects(self) -> Array:
        """The slope, or the range of the means of several classes."""
        slopes = self.values
        return slopes[0] if len(slopes) == 1 else slopes.max(0, initial=0) - slopes.min(0, initial=0)


class Scan:
    """The `test` of all features. The first of the `kinds` must be the permutations, which start with the real outcome.

    For the `exempt` features, the permutations stand in for every other kind.

    Attributes
    ----------
    pvalues, slopes
        Filled in by `run`. Both are NaN for a feature that cannot be tested.
    tails
        What ranks the features: their p-values, but with the same degrees of freedom for all in Welch's test.
    constant
        The features of which the adjustment leaves nothing.
    by_permutation
        Those whose p-value is at least their chance under permutation.
    """

    def __init__(
        self,
        table: Encoded,
        layout: ModelLayout,
        test: FTest | Welch,
        kinds: Sequence[Resampler],
        exempt: Mask,
        n_jobs: int | None,
    ) -> None:
        self._table, self._layout, self._test, self._kinds, self._n_jobs = table, layout, test, kinds, n_jobs
        m, self._exempt = len(table.names), exempt
        self._start = np.searchsorted(table.feature, np.arange(m + 1))
        self._has_gaps = np.isnan(table.values.min(axis=0))[self._start[:-1]]
        self._permutation_tail = PermutationTail(layout)
        self._levels = np.append(1.0, np.maximum(test.tail(EDGES[1:-1]), _LEAST_P))
        self._counts = [np.zeros((len(kind.scorer), N_LEVELS), dtype=np.int32) for kind in kinds]
        self._places, self._lock = np.zeros(m, dtype=np.intp), threading.Lock()
        self.pvalues, self.tails = np.ones((2, m))
        self.slopes = Slopes(*np.full((2, layout.outcome.shape[1], m), np.nan), *np.ones((2, m)))
        self.constant, self.by_permutation = np.zeros((2, m), dtype=bool)

    def run(self, show: bool) -> Tally:
        self._each(np.arange(len(self.pvalues)), 1, "Permuting", show)
        untested = np.isnan(self.pvalues)
        self.slopes.values[:, self._table.feature[list(self._table.levels)]] = np.nan
        self.slopes.values[:, untested], self.tails[untested], self._places[untested] = np.nan, 1, 0
        remove = partial(self._each, sign=-1, label="Stepping down", show=show)
        return Tally(self._levels, self._places, self._counts, remove)

    def _each(self, features: Indices, sign: int, label: str, show: bool) -> None:
        """Add the `features` to the counts or, with a `sign` of -1, take them out."""
        is_factor = np.diff(self._start)[features] > 1
        plain = features[~is_factor]
        groups = plain[~self._exempt[plain]], plain[self._exempt[plain]]
        tasks: list[Callable[[], None]] = [
            *(
                partial(self._block, part, sign)
                for group in groups
                for part in in_parts(self._layout, group, self._has_gaps[group])
            ),
            *(partial(self._factor, feature, sign) for feature in features[is_factor]),
        ]
        workers = min(effective_n_jobs(self._n_jobs), len(tasks))
        with threadpool_limits(1) if workers > 1 else nullcontext():
            done = Parallel(workers, require="sharedmem", return_as="generator")(
                delayed(task)() for task in tasks
            )
            for _ in progress(done, label, show=show and (sign > 0 or len(tasks) > 1), total=len(tasks)):
                pass

    def _block(self, features: Indices, sign: int) -> None:
        block = block_of(self._layout, self._table.values[:, self._start[features]])
        corrected = self._test.needs_permutation(block) & self._permutation_tail.is_needed
        discrete = corrected & block.profiles.tied
        moved = np.flatnonzero(self._test.pools(block) & (discrete | (block.present is not None)))
        knots = self._knots(block, moved, discrete[moved])
        is_exempt = self._exempt[features[0]]
        for k, kind in enumerate(self._kinds[:1] if is_exempt else self._kinds):
            columns = block.Z if kind.weights is None else block.residuals * kind.weights[:, None]
            for rows, scores in kind.scorer.scores(np.ascontiguousarray(columns, dtype=np.float32), block):
                if is_real := sign > 0 and k == rows.start == 0:
                    scores[0] *= self._test.discounts(block)
                bits = scores.view(np.int32)
                _move(bits, moved, knots)
                if is_real:
                    self._places[features] = np.clip((bits[0] >> _DROPPED_BITS) - _FIRST, 0, N_LEVELS - 1)
                    self.tails[features] = self._test.tail(scores[0].astype(np.float64))
                with self._lock:
                    for counts in self._counts if is_exempt else [self._counts[k]]:
                        # Where there are few distinct permutations, each stands for several resamples.
                        for first in range(rows.start, len(counts), len(kind.scorer)):
                            _count(bits[: len(counts) - first], counts[first:], sign)
        if sign > 0:
            p = self._test.pvalues(block)
            p[corrected] = np.maximum(
                p[corrected], self._chances(block, corrected, block.explained[corrected, None])[:, 0]
            )
            self.pvalues[features], slopes = p, self.slopes
            slopes.values[:, features], slopes.scales[:, features] = block.slopes(), block.scales()
            slopes.noise[features], slopes.dof[features] = self._test.noise(block)
            self.constant[features], self.by_permutation[features] = block.norms == 0, corrected

    def _chances(self, block: FeatureBlock, chosen: Mask | Indices, shares: Array) -> Array:
        """That a permuted outcome explains these `shares` of the `chosen` columns, or more."""
        if not len(shares):
            return shares
        return self._permutation_tail(
            block.Z[:, chosen], block.profiles.step[chosen], block.free[chosen], shares
        )

    def _knots(self, block: FeatureBlock, moved: Indices, corrected: Mask) -> Array:
        """For each of the `moved` columns, the places on the grid of its own p-values at the knots."""
        q = self._layout.directions.shape[1]
        dof = np.maximum(block.free[moved, None] - q, 1)
        shares = _KNOTS / (_KNOTS + dof)
        p = f_pvalues(shares, q, dof)
        p[corrected] = np.maximum(p[corrected], self._chances(block, moved[corrected], shares[corrected]))
        return np.interp(-np.log(np.maximum(p, _LEAST_P)), -np.log(self._levels), np.arange(N_LEVELS))

    def _factor(self, feature: int, sign: int) -> None:
        levels = self._table.values[:, self._start[feature] : self._start[feature + 1]]
        block, q = block_of(self._layout, with_total(levels)), self._layout.directions.shape[1]
        intercept, free = self._layout.adjustment.basis[:, :1], int(block.free[0])
        chances = self._factor_chances(block)
        for k, (kind, counts) in enumerate(zip(self._kinds, self._counts, strict=True)):
            if isinstance(kind.scorer, FBootstrap | WelchBootstrap):  # categories have no spread
                continue
            basis = beyond(intercept, block.Z if kind.weights is None else block.residuals)
            if width := basis.shape[1]:
                shares = explained(kind.scorer.outcomes.directions, basis.astype(np.float32), block)
                traces = np.concatenate([part.sum(axis=1) for _, part in shares])
            else:
                traces = np.zeros(len(counts))
            p = np.maximum(pillai_pvalues(traces, q, width, free - q), chances(traces))
            places = np.searchsorted(-self._levels, -np.maximum(p, _LEAST_P), side="right") - 1
            if sign > 0 and k == 0:
                rank, trace = int(block.rank[0]), np.sum((block.directions[0].T @ basis) ** 2)[None]
                own = np.maximum(pillai_pvalues(trace, rank, width, free - rank), chances(trace))[0]
                self.pvalues[feature] = self.tails[feature] = own if block.is_testable.any() else np.nan
                self._places[feature], self.constant[feature] = places[0], not width
                self.by_permutation[feature] = self._permutation_tail.is_needed
            with self._lock:
                counts[np.arange(len(counts)), places] += sign

    def _factor_chances(self, block: FeatureBlock) -> Callable[[Array], Array]:
        """From a trace to the chance that some level alone reaches it, under permutation."""
        if not self._permutation_tail.is_needed:
            return np.zeros_like
        shares, levels = _KNOTS / (_KNOTS + max(block.free[0], 1)), np.arange(len(block.norms))
        total = self._chances(block, levels, np.tile(shares, (len(levels), 1))).sum(axis=0)
        logs = np.log(np.clip(total, _LEAST_P, 1))
        return lambda traces: np.exp(np.interp(traces, np.append(0, shares), np.append(0, logs)))


@njit(cache=True, nogil=True)
def _move(bits: Array, columns: Indices, knots: Array) -> None:
    """Move the scores of some `columns` along the grid, each by its row of `knots`."""
    unit = 1 << _DROPPED_BITS
    for b in range(len(bits)):
        for c, j in enumerate(columns):
            place = min(bits[b, j] / unit - _FIRST, N_LEVELS - 1) / _KNOT_SPACING
            if place >= 0:
                low = int(place)
                moved = knots[c, low] + (place - low) * (knots[c, low + 1] - knots[c, low])
                bits[b, j] = int((_FIRST + moved) * unit)


@njit(cache=True, nogil=True)
def _count(bits: Array, counts: Array, sign: int) -> None:
    """Add each row of scores to its row of `counts`. The first level is never read, so it is left out."""
    places = np.empty(bits.shape[1], dtype=np.uint32)
    for b in range(len(bits)):
        found = 0
        for j in range(bits.shape[1]):
            place = min((bits[b, j] >> _DROPPED_BITS) - _FIRST, N_LEVELS - 1)
            places[found] = place
            found += place > 0
        for j in range(found):
            counts[b, places[j]] += sign
