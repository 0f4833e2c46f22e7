"""Each second version of a method beside the general one, on the input that it is there for.

The two take turns in one process, on one thread. A time is the least CPU time. Memory is the peak that a call
allocates, without its input. The run stops unless the two give the same answer.
"""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from kofdp import datasets
from kofdp._base.arrays import Array, Indices
from kofdp.association.testing.saddlepoint import _add_tails, _atoms
from kofdp.design.columns.standardized import Standardized
from kofdp.genomics.stored import lasso as stored_lasso
from kofdp.genomics.stored.columns import StoredColumns, open_store
from kofdp.numerics import saddlepoint
from kofdp.numerics.lasso.cross_validated import by_likelihood, on_gram, on_rows
from kofdp.numerics.lasso.folds import draw_folds
from kofdp.numerics.lasso.path import first_entries
from kofdp.numerics.lasso.squares import GramLasso
from kofdp.numerics.likelihoods.logistic import Expansion
from kofdp.numerics.small_selections import earlier_predictors, group_predictors
from kofdp.numerics.stepwise import Sweep
from pipelines.benchmarks.measure import report, write_results
from pipelines.harness import Run, parser

_SAME = 0.99  # the correlation of the two answers

#: The second version and the general one. A contest's `scale` multiplies its rows and its columns.
Calls = tuple[Callable[[], Array], Callable[[], Array]]


@dataclass(frozen=True)
class _Squares:
    """Half the squared error, as a likelihood."""

    y: Array
    rows: Indices

    def expand(self, prediction: Array) -> Expansion:
        residual = np.zeros(len(self.y))
        residual[self.rows] = (self.y - prediction)[self.rows]
        return Expansion(
            float(residual @ residual) / 2, residual, self.rows, np.ones(len(self.rows)), np.empty(0)
        )


def _regression(n: float, p: float, signals: float) -> tuple[Array, Array, Array, Indices]:
    """Standardised columns and `y`, the intercept's basis, and the folds."""
    study = datasets.linear_model(int(n), int(p), int(signals), 8, 0.6, 0, random_signs=True)
    features = Standardized.of(study.X, study.X[:, :0])
    y = (study.y - study.y.mean()) / study.y.std()
    return features.Z, y, features.adjustment.basis, draw_folds(len(y), np.random.default_rng(0))


@contextmanager
def gram_lasso(scale: float) -> Iterator[Calls]:
    X, y, basis, fold = _regression(3000 * scale, 1000 * scale, 100 * scale)
    yield partial(on_gram, X, y, fold), partial(on_rows, X, y, basis, fold)


@contextmanager
def row_lasso(scale: float) -> Iterator[Calls]:
    X, y, basis, fold = _regression(500 * scale, 5000 * scale, 30 * scale)
    X = X.astype(np.float32)
    yield partial(on_rows, X, y, basis, fold), partial(by_likelihood, X, basis, partial(_Squares, y), fold)


@contextmanager
def exact_path(scale: float) -> Iterator[Calls]:
    X, y, _, _ = _regression(1200 * scale, 400 * scale, 40 * scale)
    gram, products = X.T @ X, X.T @ y

    def on_grid() -> Array:
        lasso, entries = GramLasso(gram, products), np.zeros(len(gram))
        for penalty in np.abs(products).max() * np.geomspace(1, 5e-4, 500):
            coef = lasso.solve(penalty, 1e-4)
            entries = np.where(entries == 0, penalty * np.sign(coef), entries)
        return entries

    yield partial(first_entries, gram, True, products, np.arange(len(gram))), on_grid


@contextmanager
def stored(scale: float) -> Iterator[Calls]:
    X, y, _, fold = _regression(20_000 * scale, 1000 * scale, 50 * scale)
    X, places = X.astype(np.float32), np.arange(X.shape[1])
    with open_store(len(X), 0) as store:  # with no room in memory
        columns = StoredColumns(store, store.write(X))
        yield partial(stored_lasso.cross_validated, columns, places, y, fold), partial(on_gram, X, y, fold)


@contextmanager
def earlier(scale: float) -> Iterator[Calls]:
    covariance = np.cov(_regression(1500 * scale, 500 * scale, 0)[0].T)
    gain, most = 2 * np.log(len(covariance)) / (1500 * scale), 10

    def left_by_sweep(j: int) -> float:
        own = covariance[:j, :j]
        sweep = Sweep(own.__getitem__, np.diag(own), covariance[j, :j], covariance[j, j], 0)
        while j and sweep.inside.sum() < most and (step := sweep.best())[1] >= gain * (sweep.rss or 0):
            sweep.toggle(step[0])
        return sweep.rss or 0

    yield (
        lambda: earlier_predictors(covariance, gain, most, 1e-9)[2],
        lambda: np.array([left_by_sweep(j) for j in range(len(covariance))]),
    )


@contextmanager
def in_groups(scale: float) -> Iterator[Calls]:
    size, count, of_all, of_each, tie = 8, int(250 * scale), 0.95, 0.9, 1e-9
    X = datasets.linear_model(300, size * count, 0, rho=0.97, random_state=0).X
    correlation, members = np.atleast_2d(np.corrcoef(X.T)), np.arange(size * count)

    def by_sweep(own: Array) -> Array:
        sweep = Sweep(own.__getitem__, np.diag(own), np.zeros(size), None, 0)
        while (left := sweep.squares * ~sweep.inside).mean() > 1 - of_all or left.max() > 1 - of_each:
            free = np.flatnonzero(sweep.free)
            gains = np.array([np.sum(sweep.row(k)[free] ** 2) for k in free.tolist()]) / left[free]
            sweep.toggle(free[np.argmax(gains >= gains.max() - tie)])
        return sweep.inside

    rules = np.full(count, size), of_all, np.full(count, of_each), tie
    yield (
        partial(group_predictors, correlation, members, *rules),
        lambda: np.concatenate([by_sweep(correlation[np.ix_(k, k)]) for k in np.split(members, count)]),
    )


@contextmanager
def tails(scale: float) -> Iterator[Calls]:
    rng, count = np.random.default_rng(0), int(1000 * scale)
    y = 1.0 * (np.arange(200) < 30)
    y = (y - y.mean()) / y.std()
    columns = rng.lognormal(size=(count, len(y)))
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    scores = rng.uniform(2, 4, (count, 1))

    def compiled() -> Array:
        found = np.zeros(scores.shape)
        _add_tails(found, columns, np.zeros(len(y), np.intp), _atoms(y)[None], scores)
        return -ndtri(found[:, 0])

    def plain() -> Array:
        cumulants = (saddlepoint.resampled(column, y) for column in columns)
        return np.array(list(map(saddlepoint.normal_equivalent, cumulants, scores[:, 0])))

    yield compiled, plain


CONTESTS: dict[str, Callable[[float], AbstractContextManager[Calls]]] = {
    "GramLasso beside RowLasso, 3,000 by 1,000": gram_lasso,
    "RowLasso beside NewtonLasso, 500 by 5,000": row_lasso,
    "first_entries beside GramLasso at 500 penalties, 400 columns": exact_path,
    "StoredLasso beside GramLasso, 20,000 by 1,000": stored,
    "earlier_predictors beside Sweep, 500 variables": earlier,
    "group_predictors beside Sweep, 250 groups of 8": in_groups,
    "The compiled cumulants beside saddlepoint.resampled, 1,000 features": tails,
}


def _seconds(call: Callable[[], Array]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def _peak(call: Callable[[], Array]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def contest(name: str, calls: Calls, repeats: int) -> dict[str, Any]:
    if not (agreement := np.corrcoef(calls[0](), calls[1]())[0, 1]) > _SAME:
        raise RuntimeError(f"{name}: the answers have a correlation of only {agreement:.3f}.")
    own, general = np.min([[_seconds(call) for call in calls] for _ in range(repeats)], axis=0)
    own_peak, general_peak = map(_peak, calls)
    return report(
        name, times_as_fast=general / own, seconds=own, mb=own_peak / 1e6, general_mb=general_peak / 1e6
    )


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--match", default="", help="run only the contests whose name holds this")
    args = arguments.parse_args(argv)
    run, rows = Run.of(args), []
    with threadpool_limits(1):
        for name in (name for name in CONTESTS if args.match in name):
            with CONTESTS[name](0.1 if run.quick else 1) as calls:
                rows.append(contest(name, calls, 1 if run.quick else 3))
    write_results(run.out, "versions", {"rows": rows})


if __name__ == "__main__":
    main()
