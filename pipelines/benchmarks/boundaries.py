"""Time and peak memory of a first knockoff envelope, boundary included, beside KR-U's on the same input."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from kofdp import preordered
from pipelines.benchmarks.measure import measure
from pipelines.harness import Run, parser

METHODS = ("kr-u", "calibrated", "uniform", "kji-a", "kji-d")


def first_envelope(m: int, method: str) -> Callable[[], float]:
    """The kernels are loaded on a smaller input, whose boundary is of no use to the timed call."""
    W = np.random.default_rng(0).normal(size=m) + 4 * (np.arange(m) < m / 5)
    preordered.knockoff_envelope(W[:50], method=method)
    return lambda: int(preordered.knockoff_envelope(W, method=method).select(0.1).sum())


def main(argv: list[str] | None = None) -> None:
    run = Run.of(parser(__doc__).parse_args(argv))
    rows = []
    for m in [10**3] if run.quick else [10**4, 10**6, 10**7]:
        taken = {
            name: measure(first_envelope, m, name, repeats=0) for name in METHODS[: 2 if run.quick else None]
        }
        rows += [
            {
                "m": m,
                "method": name,
                "seconds": one.seconds,
                "cpu_seconds": one.cpu_seconds,
                "time_over_kr_u": one.seconds / taken["kr-u"].seconds,
                "peak_mb": one.peak_mb,
                "certified": one.value,
            }
            for name, one in taken.items()
        ]
    table = pd.DataFrame(rows)
    run.save("benchmark-boundaries", table)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
