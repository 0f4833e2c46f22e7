"""The knockoff statistics for z-scores. One is a likelihood ratio, the other the odds that a group is the real one.

Ranking by those odds is what gives the filter most power (Spector and Fithian, 2022). They come from a sum of single
effects (Wang et al., 2020), fitted to all versions at once. The prior bears on the power alone, and not on the error.
"""

from collections.abc import Callable

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.regions.single_effects import SingleEffects
from kofdp.knockoffs.pairs import GramPair
from kofdp.numerics.lasso.squares import GramLasso
from kofdp.statistics.swap import Scores, by_version, contrast

Statistic = Callable[..., Scores]
_PENALTY, _TOL = 2.5, 1e-3  # of the lasso, on the scale of z

_FAINT, _SWEEPS = 12, 2  # single effects beyond the plain ones, and the times that all are fitted again
_LEAST_CHANCE = 1e-10  # that rounding cannot upset
_LEAST_W = 0.1  # odds nearer to even cannot be selected, and would only lengthen every list and plot


def posterior_odds(pair: GramPair, groups: Indices, rng: np.random.Generator, variants: Array) -> Scores:
    """Score each version of a group by the log chance that it is the real one.

    Each column stands for so many `variants`, of which its copies have equal shares.
    """
    inclusion = np.array(SingleEffects(pair.gram, pair.products, variants, _FAINT, _SWEEPS).chances).T
    inclusion = inclusion[: (pair.n_copies + 1) * len(groups)].reshape(pair.n_copies + 1, len(groups), -1)
    order = np.argsort(groups, kind="stable")
    inclusion = np.add.reduceat(
        inclusion[:, order], np.searchsorted(groups[order], np.unique(groups)), axis=1
    )
    # If a version is the real one, each effect lies on it or outside the group.
    outside = np.maximum(1 - inclusion.sum(axis=0), 0) + _LEAST_CHANCE
    scores = contrast(np.log(outside + len(inclusion) * inclusion).sum(axis=2))
    return Scores(scores.W * (np.abs(scores.W) >= _LEAST_W), None, scores.winner)


def lasso_likelihood(pair: GramPair, groups: Indices, rng: np.random.Generator, variants: Array) -> Scores:
    """Score each version of a group by its log-likelihood, if it alone held the effects that the lasso gives to all."""
    versions = pair.n_copies + 1
    width = versions * len(groups)
    effects = GramLasso(pair.gram, pair.products).solve(_PENALTY, _TOL)[:width].reshape(versions, -1)
    fitted = np.tile(effects.sum(axis=0), versions) * pair.products[:width]
    return contrast(by_version(fitted, groups, pair.n_copies))


STATISTICS: dict[str, Statistic] = {"lasso": lasso_likelihood, "posterior": posterior_odds}
