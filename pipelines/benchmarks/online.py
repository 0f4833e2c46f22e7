"""LORD beside online-fdr, how its time grows with the stream, and the cost of a Monitor.

python -m pipelines.benchmarks.online [--quick] [--out DIR]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import kofdp
from pipelines.benchmarks.measure import measure, report, write_results

ALPHA = 0.1
SINGLE_TESTS = 5000


def _stream(m: int) -> NDArray[np.float64]:
    return kofdp.datasets.gaussian_stream(m, pi1=0.3, mu=3, random_state=0).p


def peer_gamma(k: NDArray[np.float64]) -> NDArray[np.float64]:
    """The spending sequence of Javanmard and Montanari (2018), which online-fdr uses."""
    return 0.07720838 * np.log(np.maximum(k, 2)) / (k * np.exp(np.sqrt(np.log(k))))


def our_lord(m: int) -> Callable[[], NDArray[np.bool_]]:
    p, lord = _stream(m), kofdp.online.lord
    return lambda: p <= lord(p, ALPHA, gamma=peer_gamma)


def their_lord(m: int) -> Callable[[], list[bool]]:
    from online_fdr.p_values import LordPlusPlus

    p = _stream(m).tolist()
    return lambda: list(map(LordPlusPlus(ALPHA, wealth=ALPHA / 2).test_one, p))


def lord_with_envelope(m: int) -> Callable[[], float]:
    p, online = _stream(m), kofdp.online
    return lambda: float(online.envelope(p, online.lord(p, ALPHA)).fdp[-1])


def monitor_steps(m: int) -> Callable[[], dict[str, float]]:
    """What each step of a Monitor costs after `m` tests."""
    p, monitor = _stream(m + 2 * SINGLE_TESTS), kofdp.online.Monitor(ALPHA)
    monitor.test_many(p[:m])
    first, second = np.split(p[m:], 2)

    def steps() -> dict[str, float]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "state.json")
            test = _seconds(lambda: [monitor.test(x) for x in first])
            _seconds(lambda: monitor.fdp_bound)  # catches up with the stream so far
            with_bound = _seconds(lambda: [(monitor.test(x), monitor.fdp_bound) for x in second])
            return {
                "test_microseconds": test / SINGLE_TESTS * 1e6,
                "with_bound_microseconds": with_bound / SINGLE_TESTS * 1e6,
                "save_seconds": _seconds(lambda: monitor.save(path)),
                "load_seconds": _seconds(lambda: kofdp.online.Monitor.load(path)),
                "state_mb": path.stat().st_size / 1e6,
            }

    return steps


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def speed(m: int) -> dict[str, Any]:
    ours, theirs = measure(our_lord, m, repeats=5, cold=True), measure(their_lord, m, repeats=0)
    if not np.array_equal(ours.value, theirs.value):
        raise RuntimeError("kofdp and online-fdr take different decisions.")
    ratio = theirs.seconds / ours.seconds
    return report(
        f"LORD, m = {m:,}",
        discoveries=int(ours.value.sum()),
        seconds=ours.seconds,
        compile_seconds=ours.compile_seconds,
        online_fdr_seconds=theirs.seconds,
        times_as_fast=ratio,
    )


def growth(m: int) -> dict[str, Any]:
    short, long = (measure(lord_with_envelope, length, repeats=7) for length in (m, 10 * m))
    ratio = long.seconds / short.seconds
    return report(
        f"LORD with the mixture envelope, m = {m:,} and {10 * m:,}",
        short_seconds=short.seconds,
        long_seconds=long.seconds,
        long_peak_mb=long.peak_mb,
        times_as_long=ratio,
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it works")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    args = parser.parse_args(argv)
    rows = [speed(1000 if args.quick else 30_000), growth(1000 if args.quick else 10**5)]
    for m in (1000,) if args.quick else (10**4, 10**6):
        rows.append(report(f"Monitor after {m:,} tests", **measure(monitor_steps, m, repeats=0).value))
    write_results(args.out, "online", {"rows": rows})


if __name__ == "__main__":
    main()
