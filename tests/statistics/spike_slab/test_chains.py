from itertools import combinations, product
from math import comb

import numpy as np
import pytest
from scipy import special, stats

from kofdp.design.columns.adjustment import Adjustment
from kofdp.knockoffs.pairs import GramPair, RowPair
from kofdp.statistics.mlr import MaskedLikelihoodRatio
from kofdp.statistics.spike_slab.posterior import INCLUSION, ONE_MORE, SLAB_PRIOR, SLABS


def row_pair(columns, y, n_copies=1, covariates=(), classes=None):
    adjustment = Adjustment(np.reshape(covariates, (-1, len(y))).T)
    return RowPair(adjustment.standardize(columns)[0], y, classes, adjustment.basis, n_copies)


def gram_pair(rows):
    X, y = rows.columns / rows.dof**0.5, rows.adjusted(rows.y)
    return GramPair(X.T @ X, X.T @ y / np.linalg.norm(y), np.nan, rows.dof - rows.width, 1.0, rows.n_copies)


def enumerated(pair, groups):
    """Each group's chances of its versions, and the mean effects, summed over every model and every slab."""
    q, versions = len(groups), pair.n_copies + 1
    options = []  # for each group: (version, columns, prior given whether it has effects), and its stratum
    for g in range(groups.max() + 1):
        members = np.flatnonzero(groups == g)
        size, own = len(members), [(None, (), 1.0)]
        for v, k in product(range(versions), range(1, size + 1)):
            prior = ONE_MORE ** (k - 1) * (1 - ONE_MORE) ** (k < size) / comb(size, k) / versions
            own += [(v, chosen, prior) for chosen in combinations(members + v * q, k)]
        options.append((own, int(np.log2(size))))
    options += [([(None, (), 1.0), (0, (j,), 1.0)], -1) for j in range(q * versions, pair.width)]
    strata = np.array([stratum for _, stratum in options])
    chances, effects = np.zeros((len(options), versions)), np.zeros(pair.width)
    for model in product(*(own for own, _ in options)):
        columns = [j for _, chosen, _ in model for j in chosen]
        has = np.array([v is not None for v, _, _ in model])
        prior = np.prod([p for _, _, p in model])
        for s in set(strata):
            prior *= special.beta(
                INCLUSION[0] + has[strata == s].sum(), INCLUSION[1] + (~has[strata == s]).sum()
            )
        values, vectors = np.linalg.eigh(pair.gram[np.ix_(columns, columns)])
        u = pair.products[columns] @ vectors
        means = u / (values + 1 / SLABS[:, None])
        weights = prior * np.exp(SLAB_PRIOR) * (1 - means @ u) ** (-pair.dof / 2)
        weights /= np.sqrt(np.prod(1 + SLABS[:, None] * values, axis=1))
        effects[columns] += vectors @ (weights @ means)
        for g, (v, _, _) in enumerate(model):
            chances[g] += weights.sum() * (1 / versions if v is None else np.eye(versions)[v])
    total = chances[0].sum()
    return chances[: groups.max() + 1] / total, effects / total


@pytest.mark.parametrize(
    ("groups", "n_copies", "others", "form"),
    [([0, 1, 2, 3], 1, 0, "gram"), ([0, 1, 0, 0], 1, 1, "rows"), ([0, 0, 1], 2, 2, "gram")],
)
def test_the_chains_agree_with_an_enumeration_of_the_posterior(groups, n_copies, others, form, monkeypatch):
    monkeypatch.setattr("kofdp.statistics.mlr._LEAST_LOG_ODDS", 0)
    rng, groups, n = np.random.default_rng(0), np.array(groups), 40
    width = len(groups) * (n_copies + 1) + others
    columns = rng.standard_normal((n, width)) + rng.standard_normal((n, 1)) * rng.uniform(0.3, 1.5, width)
    covariate = rng.standard_normal(n)
    y = columns[:, :3] @ [0.5, -0.5, 0.4] + 3 * covariate + rng.standard_normal(n)
    rows = row_pair(columns, y, n_copies, [covariate])
    chances, effects = enumerated(gram_pair(rows), groups)
    scores = MaskedLikelihoodRatio(sweeps=15_000)(gram_pair(rows) if form == "gram" else rows, groups, rng)
    odds = np.exp(np.abs(scores.W))
    # Chances, not their logs: one of 1e-5 rests on states that 60,000 sweeps hardly visit.
    np.testing.assert_allclose(odds / (odds + n_copies), chances.max(axis=1), atol=0.005)
    np.testing.assert_allclose(chances[np.arange(len(odds)), scores.winner], chances.max(axis=1), atol=0.005)
    np.testing.assert_allclose(scores.effects, effects, atol=0.005)


def test_the_chains_for_two_classes_agree_with_quadrature():
    rng, n = np.random.default_rng(0), 60
    columns = rng.standard_normal((n, 1)) * 0.8**0.5 + rng.standard_normal((n, 2)) * 0.2**0.5
    classes = (0.6 * columns[:, 0] + rng.standard_normal(n) > 0.5).astype(np.intp)
    pair, signs = row_pair(columns, classes, classes=classes), 2 * classes - 1
    effect, intercept = np.linspace(-3, 3, 241), np.linspace(-3, 3, 121)

    def likelihood(fit):
        return np.exp(special.log_ndtr(signs * (fit[:, None] + intercept[:, None])).sum(axis=2)).sum(axis=1)

    slabs = special.softmax(SLAB_PRIOR) @ stats.norm.pdf(effect, scale=np.sqrt(SLABS / pair.dof)[:, None])
    prior = INCLUSION[0] * slabs * (effect[1] - effect[0])
    posterior = np.array([prior * likelihood(np.outer(effect, column)) for column in pair.columns.T])
    chances = posterior.sum(axis=1) + INCLUSION[1] * likelihood(np.zeros((1, n)))
    scores = MaskedLikelihoodRatio(chains=2, sweeps=8000)(pair, np.array([0]), rng)
    np.testing.assert_allclose(scores.W, np.log(chances[0] / chances[1]), atol=0.1)
    np.testing.assert_allclose(scores.effects, posterior @ effect / chances.sum(), atol=0.025)
