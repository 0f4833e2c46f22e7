"""The masked likelihood ratio, after Spector and Fithian (2022): the posterior odds that a version is the real one."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import cycle
from operator import methodcaller

import numpy as np
from joblib import effective_n_jobs
from scipy.special import logsumexp

from kofdp._base.arrays import Array, Indices
from kofdp._base.memory import check_memory
from kofdp._base.progress import progress
from kofdp.knockoffs.pairs import GramPair, Pair, RowPair
from kofdp.numerics.linalg import gram, product
from kofdp.statistics.spike_slab.chains import Chain, ProbitChain
from kofdp.statistics.spike_slab.posterior import spike_and_slab
from kofdp.statistics.swap import Scores, by_version, contrast

# Smaller log odds count as 0. Against one knockoff they win at most 56% of the time, too seldom to be selected.
# But most nulls have them, and over so many a slight flaw in the knockoffs adds up until it breaks the envelope.
_LEAST_LOG_ODDS = 0.25
_STEP = 20  # sweeps between two moves of the progress bar, and two chances to interrupt


@dataclass(frozen=True)
class MaskedLikelihoodRatio:
    """A statistic. Each of the `chains` records so many `sweeps` after its `warm_up`, in `n_jobs` threads.

    `W` is the log of the best version's posterior chance over the mean chance of the others. The effects are
    posterior means for columns at unit variance, and `y` or the latent noise of two classes at unit variance.
    """

    n_jobs: int | None = None
    show: bool = False
    chains: int = 4
    warm_up: int = 40
    sweeps: int = 200

    def __call__(self, pair: Pair, groups: Indices, rng: np.random.Generator) -> Scores:
        rows = 0 if isinstance(pair, GramPair) else len(pair.columns)
        check_memory(
            4 * pair.width * (pair.width + rows),
            f"The masked likelihood ratio on {pair.width:,} columns",
            "Use fewer features or copies, or the statistic 'lasso-coef'.",
        )
        products = _products(pair)
        ranking = _ranking(products, groups, pair.n_copies)
        streams = [
            np.random.default_rng(seed) for seed in rng.integers(2**63, size=(self.chains * len(products), 2))
        ]
        chains, order = _chains(pair, products, ranking, groups, streams)
        self._run(chains)
        count = ranking.shape[1]
        sums = np.array([chain.state.log_chances[:count] for chain in chains])
        # With several classes, each is fitted against the rest, and their evidence multiplies.
        ranked = logsumexp(sums.reshape(self.chains, len(products), count, -1), axis=0).sum(axis=0).T
        log_chances = np.take_along_axis(ranked, np.argsort(ranking, axis=0), axis=0)
        effects = None
        if len(products) == 1:
            effects = (
                np.mean([chain.state.coef_sum for chain in chains], axis=0)[np.argsort(order)] / self.sweeps
            )
            effects /= pair.dof**0.5 if isinstance(chains[0], ProbitChain) else 1.0
        return contrast(log_chances, effects, _log_odds(log_chances))

    def _run(self, chains: list[Chain]) -> None:
        """Each chain has its own stream, so the threads change nothing but the time."""
        steps = [
            methodcaller("advance", min(_STEP, length - done), record)
            for length, record in [(self.warm_up, False), (self.sweeps, True)]
            for done in range(0, length, _STEP)
        ]
        with ThreadPoolExecutor(min(effective_n_jobs(self.n_jobs), len(chains))) as threads:
            for step in progress(steps, "Sampling", show=self.show):
                list(threads.map(step, chains))


def _products(pair: Pair) -> Array:
    """A row for each target: its products with the columns, all at norm 1."""
    if isinstance(pair, GramPair):
        return pair.products[None]
    targets = np.array([pair.adjusted(target) for target in pair.targets()])
    targets /= np.maximum(np.linalg.norm(targets, axis=1, keepdims=True), 1e-300)
    return product(targets.astype(pair.columns.dtype), pair.columns) / _norms(pair.columns)


def _norms(columns: Array) -> Array:
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    return np.where(norms > 0, norms, 1)


def _ranking(products: Array, groups: Indices, n_copies: int) -> Indices:
    """For each group (column), its versions by their association with `y`.

    The chains see them in this order, which a swap does not change. So a swap flips `W` for each seed, and not only
    on average over seeds.
    """
    return np.argsort(by_version((products**2).sum(axis=0), groups, n_copies), axis=0, kind="stable")


def _layout(ranking: Indices, groups: Indices, width: int) -> tuple[Indices, Indices, Indices]:
    """The columns by group and ranked version, and each group's size and versions. The last do not compete."""
    q, competing = len(groups), len(groups) * len(ranking)
    columns = (ranking[:, groups] * q + np.arange(q)).ravel()
    order = columns[np.argsort(np.tile(groups, len(ranking)), kind="stable")]
    single = np.ones(width - competing, dtype=np.intp)
    return (
        np.concatenate([order, np.arange(competing, width)]),
        np.concatenate([np.bincount(groups), single]),
        np.concatenate([np.full(ranking.shape[1], len(ranking)), single]),
    )


def _chains(
    pair: Pair, products: Array, ranking: Indices, groups: Indices, streams: list[np.random.Generator]
) -> tuple[list[Chain], Indices]:
    """A chain for each stream, which take the targets in turn; and the order in which they see the columns."""
    order, size, versions = _layout(ranking, groups, pair.width)
    if isinstance(pair, GramPair):
        matrix = _gathered(pair.gram, order, order)
    else:
        columns = _gathered(pair.columns.T, order, slice(None))
        columns /= _norms(columns.T)[:, None]
        matrix = gram(columns.T).T
    np.fill_diagonal(matrix, 1)
    model = spike_and_slab(matrix, size, versions)
    if isinstance(pair, RowPair) and pair.classes is not None and len(products) == 1:
        return [
            ProbitChain(model, columns, pair.basis, 2.0 * pair.classes - 1, rng) for rng in streams
        ], order
    return [Chain(model, own[order], pair.dof, rng) for own, rng in zip(cycle(products), streams)], order


def _gathered(matrix: Array, rows: Indices, columns: Indices | slice) -> Array:
    """Those entries in single precision, with no other copy on the way."""
    result = np.empty((len(rows), matrix.shape[1]), dtype=np.float32)
    for k, row in enumerate(rows):
        result[k] = matrix[row][columns]
    return result


def _log_odds(log_chances: Array) -> Array:
    ranked = np.sort(log_chances, axis=0)
    log_odds = ranked[-1] - logsumexp(ranked[:-1], axis=0) + np.log(len(ranked) - 1)
    return np.where(log_odds < _LEAST_LOG_ODDS, 0.0, log_odds)
