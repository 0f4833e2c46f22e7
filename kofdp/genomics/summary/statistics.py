"""The knockoff statistics for z-scores. One is a likelihood ratio, the other the odds that a group is the real one.

Ranking by those odds is what gives the filter most power (Spector and Fithian, 2022). They come from a sum of single
effects (Wang et al., 2020), fitted to all versions at once. The prior bears on the power alone, and not on the error.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import ssymv

from kofdp._base.arrays import Array, Indices
from kofdp.knockoffs.pairs import GramPair
from kofdp.numerics.lasso.squares import GramLasso
from kofdp.statistics.swap import Scores, by_version, contrast

Statistic = Callable[..., Scores]
_PENALTY, _TOL = 2.5, 1e-3  # of the lasso, on the scale of z

# An effect, on the scale of z, is Gaussian with one of these variances, which have these chances.
_VARIANCES, _CHANCES = np.array([[2.0], [5.0], [20.0]]) ** 2, np.array([[0.7], [0.27], [0.03]])
_KEPT = _VARIANCES / (1 + _VARIANCES)  # of a z-score, in the posterior mean
_ODDS = 0.005  # that one single effect lies on a given variant, against its being absent
_PLAIN, _FAINT, _MOST_EFFECTS = 3.5, 12, 60  # effects are added while a z-score is plain, and then a few more
_SWEEPS = 2
_LEAST_CHANCE = 1e-10  # that rounding cannot upset
_LEAST_W = 0.1  # odds nearer to even cannot be selected, and would only lengthen every list and plot


def posterior_odds(pair: GramPair, groups: Indices, rng: np.random.Generator, variants: Array) -> Scores:
    """Score each version of a group by the log chance that it is the real one.

    Each column stands for so many `variants`, of which its copies have equal shares.
    """
    inclusion = single_effects(pair.gram, pair.products, variants).T
    inclusion = inclusion[: (pair.n_copies + 1) * len(groups)].reshape(pair.n_copies + 1, len(groups), -1)
    order = np.argsort(groups, kind="stable")
    inclusion = np.add.reduceat(
        inclusion[:, order], np.searchsorted(groups[order], np.unique(groups)), axis=1
    )
    # If a version is the real one, each effect lies on it or outside the group.
    outside = np.maximum(1 - inclusion.sum(axis=0), 0) + _LEAST_CHANCE
    scores = contrast(np.log(outside + len(inclusion) * inclusion).sum(axis=2))
    return Scores(scores.W * (np.abs(scores.W) >= _LEAST_W), None, scores.winner)


def single_effects(correlation: Array, z: Array, variants: Array) -> Array:
    """A row for each single effect: the chance that it lies on each column. Each is fitted in turn, given the rest."""
    prior = np.log(_ODDS * variants * _CHANCES / np.sqrt(1 + _VARIANCES))
    single = correlation.astype(np.float32, order="C").T  # which then stays in the cache

    def fit(left: Array) -> tuple[Array, Array]:
        logs = prior + _KEPT * (left * left / 2)
        chances = np.exp(np.maximum(logs - (top := max(logs.max(), 0)), -100))
        chances /= chances.sum() + np.exp(-top)
        return chances.sum(axis=0), ssymv(1.0, single, _KEPT[:, 0] @ chances * left)

    effects, left, faint = list[tuple[Array, Array]](), z.copy(), 0
    while faint < _FAINT and len(effects) < _MOST_EFFECTS:
        faint += np.abs(left).max() < _PLAIN
        effects.append(fit(left))
        left -= effects[-1][1]
    for k in [*range(len(effects))] * _SWEEPS:
        left += effects[k][1]
        effects[k] = fit(left)
        left -= effects[k][1]
    return np.array([chances for chances, _ in effects])


def lasso_likelihood(pair: GramPair, groups: Indices, rng: np.random.Generator, variants: Array) -> Scores:
    """Score each version of a group by its log-likelihood, if it alone held the effects that the lasso gives to all."""
    versions = pair.n_copies + 1
    width = versions * len(groups)
    effects = GramLasso(pair.gram, pair.products).solve(_PENALTY, _TOL)[:width].reshape(versions, -1)
    fitted = np.tile(effects.sum(axis=0), versions) * pair.products[:width]
    return contrast(by_version(fitted, groups, pair.n_copies))


STATISTICS: dict[str, Statistic] = {"lasso": lasso_likelihood, "posterior": posterior_odds}
