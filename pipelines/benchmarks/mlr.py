"""The masked likelihood ratio beside knockpy's: CPU time, FDP and power, on the same knockoffs and with the defaults.

knockpy's samplers are compiled when it is installed. Use an ordinary pip build, which is optimised.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import sem
from threadpoolctl import threadpool_limits

from kofdp import preordered
from kofdp._base.arrays import Array
from kofdp._base.seeds import generator, seeded_numpy
from kofdp.knockoffs import s_matrix
from kofdp.knockoffs.gaussian import GaussianKnockoffs
from kofdp.knockoffs.pairs import GramPair, Pair, RowPair
from kofdp.numerics.linalg import random_frame
from kofdp.statistics.choose import choose_statistic
from kofdp.statistics.swap import score_swapped
from pipelines.benchmarks.measure import report, write_results
from pipelines.benchmarks.selector_jobs import ALPHA, Size

STANDARD = Size(n=1000, p=500, signals=50, amplitude=5.5)
TINY = Size(n=100, p=20, signals=12, amplitude=10)
PEERS = {"model-x": "MLR_Spikeslab", "fixed-x": "MLR_FX_Spikeslab"}


def with_knockoffs(kind: str, X: Array, rng: np.random.Generator) -> Array:
    """The features beside exact knockoffs. All have unit variance, which knockpy's priors expect, and no intercept."""
    n, p = X.shape
    if kind == "fixed-x":
        X = X * n**0.5 / np.linalg.norm(X, axis=0)
        correlation, noise = X.T @ X / n, random_frame(X, p, rng) * n**0.5
    else:
        correlation, noise = 0.6 ** np.abs(np.arange(p) - np.arange(p)[:, None]), rng.standard_normal(X.shape)
    return np.hstack([X, GaussianKnockoffs(correlation, s_matrix(correlation, "mvr")).with_noise(X, noise)])


def _kofdp(kind: str, columns: Array, y: Array, seed: int) -> Array:
    (n, width), norm = columns.shape, float(np.linalg.norm(y))
    pair: Pair
    if kind == "fixed-x":
        pair = GramPair(columns.T @ columns / n, columns.T @ y / (norm * n**0.5), np.nan, n - width, norm)
    else:
        centred = columns - columns.mean(axis=0)
        pair = RowPair(centred / centred.std(axis=0, ddof=1), y, None, np.full((n, 1), n**-0.5))
    return score_swapped(choose_statistic("mlr").score, pair, np.arange(width // 2), generator(seed)).W


def _knockpy(kind: str, columns: Array, y: Array, seed: int) -> Array:
    from knockpy import mlr

    X, Xk = map(np.ascontiguousarray, np.hsplit(columns, 2))
    with seeded_numpy(seed), warnings.catch_warnings(action="ignore"):
        return getattr(mlr, PEERS[kind])().fit(X=X, Xk=Xk, y=y, groups=None)


def _replicate(
    statistic: Callable[..., Array], kind: str, size: Size, seed: int
) -> tuple[float, float, float]:
    """The CPU time from the columns to `W`, and the selection's FDP and power."""
    study = size.study(seed)
    columns = with_knockoffs(kind, study.X, generator(seed))
    start = time.process_time()
    W = statistic(kind, columns, study.y, seed)
    seconds, selected = time.process_time() - start, preordered.barber_candes(W, ALPHA)
    return seconds, np.sum(selected & study.is_null) / max(selected.sum(), 1), selected[~study.is_null].mean()


def compare(kind: str, size: Size, replicates: int) -> dict[str, Any]:
    """The two take turns, so that a busy machine slows both."""
    _replicate(_kofdp, kind, TINY, 0)  # loads the kernels
    runs = [[_replicate(each, kind, size, seed) for each in (_kofdp, _knockpy)] for seed in range(replicates)]
    seconds, fdp, power = np.transpose(runs)
    figures = {"replicates": float(replicates)}
    for k, package in enumerate(["kofdp", "knockpy"]):
        figures[f"{package}_seconds"] = np.median(seconds[k])
        for name, values in ("fdp", fdp[k]), ("power", power[k]):
            figures |= {f"{package}_{name}": values.mean(), f"{package}_{name}_se": sem(values)}
    return report(
        f"{kind}, beside {PEERS[kind]}",
        **figures,
        kofdp_times_as_fast=figures["knockpy_seconds"] / figures["kofdp_seconds"],
        kofdp_power_gain=np.mean(power[0] - power[1]),
        gain_se=sem(power[0] - power[1]),
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small size, to check that it works")
    parser.add_argument("--replicates", type=int, default=30, help="studies of each kind (default: 30)")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    args = parser.parse_args(argv)
    if find_spec("knockpy") is None:
        print('knockpy is not installed: it comes with pip install ".[benchmarks]".')
        return
    size, replicates = (TINY, 2) if args.quick else (STANDARD, args.replicates)
    with threadpool_limits(1):
        write_results(args.out, "mlr", {"rows": [compare(kind, size, replicates) for kind in PEERS]})


if __name__ == "__main__":
    main()
