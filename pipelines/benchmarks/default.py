"""The default fit's time, as ratios to plain regression and to the knockoffs alone. Run it on a quiet machine."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from kofdp import KnockoffSelector, datasets
from pipelines.benchmarks.measure import measure, report


def _fit(X: Any, y: Any, threads: int | None = None, **options: Any) -> Callable[[], int]:
    def fit() -> int:
        with warnings.catch_warnings(action="ignore"), threadpool_limits(threads):
            return int(KnockoffSelector(random_state=0, **options).fit(X, y).get_support().sum())

    return fit


def tall(n: int, classes: bool, plain: bool = False, threads: int | None = None) -> Callable[[], int]:
    """50 features, of which ten have z-scores of about 30 alone. `plain` is one regression in statsmodels."""
    study = datasets.linear_model(n, 50, 10, 30, 0.5, 0, random_signs=True)
    X, y = study.X, 1.0 * (study.y > 0) if classes else study.y
    if not plain:
        return _fit(X, y, threads)
    if classes:
        return lambda: int(np.sum(sm.Logit(y, sm.add_constant(X)).fit(disp=0).pvalues < 0.001))
    return lambda: int(np.sum(sm.OLS(y, sm.add_constant(X)).fit().pvalues < 0.001))


def long_list(options: dict[str, Any]) -> Callable[[], int]:
    study = datasets.linear_model(3000, 1000, 100, 5.5, 0.6, 0, random_signs=True)
    return _fit(study.X, study.y, **options)


def wide(p: int) -> Callable[[], int]:
    study = datasets.linear_model(100, p, 3, 10, 0.5, 0, random_signs=True)
    return _fit(study.X, study.y)


_FIXED_X = (long_list, {"knockoffs": "fixed-x"})
#: Each job with its arguments, and then its peer.
JOBS: dict[str, tuple[tuple[Any, ...], tuple[Any, ...]]] = {
    "two classes": ((tall, 20_000, True), (tall, 20_000, True, True)),
    "continuous": ((tall, 20_000, False), (tall, 20_000, False, True)),
    "two classes, against one thread": ((tall, 20_000, True), (tall, 20_000, True, False, 1)),
    "ten times the rows, two classes": ((tall, 200_000, True), (tall, 20_000, True)),
    "ten times the rows, continuous": ((tall, 200_000, False), (tall, 20_000, False)),
    "a long list, by the tests": ((long_list, {"procedure": "tests"}), _FIXED_X),
    "a long list, with one bound": ((long_list, {}), _FIXED_X),
    "a long list, against one thread": ((long_list, {}), (long_list, {"threads": 1})),
    "ten times the features": ((wide, 100_000), (wide, 10_000)),
}


def ratio(name: str, job: tuple[Any, ...], peer: tuple[Any, ...], repeats: int) -> dict[str, Any]:
    own, other = (measure(*each, repeats=repeats) for each in (job, peer))
    times = {"seconds": own.seconds, "peer_seconds": other.seconds, "ratio": own.seconds / other.seconds}
    return report(name, **times, peak_mb=own.peak_mb, found=own.value, peer_found=other.value)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--match", default="", help="run only the jobs whose name holds this")
    arguments.add_argument("--repeats", type=int, default=2, help="of each fit, after the first (default: 2)")
    args = arguments.parse_args(argv)
    for name, (job, peer) in JOBS.items():
        if args.match in name:
            ratio(name, job, peer, args.repeats)


if __name__ == "__main__":
    main()
