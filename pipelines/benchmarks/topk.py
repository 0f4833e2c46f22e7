"""The top-k envelopes beside sanssouci, and the memory of every top-k and pre-ordered envelope.

python -m pipelines.benchmarks.topk [--quick] [--part speed|memory] [--out DIR]
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import kofdp
from pipelines.benchmarks.measure import Job, measure, report, write_results

DELTA = 0.05


def _pvalues(m: int) -> NDArray[np.float64]:
    """In random order, so that sorting them takes its usual time."""
    rng = np.random.default_rng(0)
    return rng.permutation(kofdp.datasets.gaussian_location(m, pi0=0.8, mu=3, random_state=rng).p)


def our_simes(m: int) -> Callable[[], NDArray[Any]]:
    p, envelope = _pvalues(m), kofdp.topk.envelope
    return lambda: envelope(p, DELTA, "simes", adaptive=False).max_false


def their_simes(m: int) -> Callable[[], NDArray[Any]]:
    from sanssouci.post_hoc_bounds import curve_max_fp

    p, thresholds = _pvalues(m), DELTA * np.arange(1, m + 1) / m
    return lambda: curve_max_fp(p, thresholds)


def topk_envelope(m: int, method: str) -> Callable[[], float]:
    p, envelope = _pvalues(m), kofdp.topk.envelope
    return lambda: float(envelope(p, DELTA, method).fdp[-1])


def closed_envelope(m: int, method: str) -> Callable[[], float]:
    p, envelope = _pvalues(m), kofdp.topk.closed_envelope
    return lambda: float(envelope(p, DELTA, method).fdp[-1])


def preordered_envelope(m: int, method: str) -> Callable[[], float]:
    p, envelope = kofdp.datasets.lei_fithian_model(m, random_state=0).p, kofdp.preordered.envelope
    return lambda: float(envelope(p, delta=DELTA, method=method).fdp[-1])


def speed(m: int) -> dict[str, Any]:
    """The interpolated Simes curve, from unsorted p-values."""
    ours, theirs = measure(our_simes, m, repeats=5, cold=True), measure(their_simes, m, repeats=1)
    if not np.array_equal(ours.value, theirs.value):
        raise RuntimeError("kofdp and sanssouci give different Simes curves.")
    ratio = theirs.seconds / ours.seconds
    return report(
        f"Simes curve, m = {m:,}",
        seconds=ours.seconds,
        compile_seconds=ours.compile_seconds,
        sanssouci_seconds=theirs.seconds,
        times_as_fast=ratio,
    )


def memory(m: int, quick: bool) -> Iterator[dict[str, Any]]:
    """One call of each method, so that no boundary comes from a cache. `quick` takes one of each kind."""
    kinds: list[tuple[Job, Sequence[str]]] = [
        (topk_envelope, kofdp.topk.METHODS),
        (closed_envelope, kofdp.topk.CLOSED_METHODS),
        (preordered_envelope, kofdp.preordered.METHODS),
    ]
    for job, methods in kinds:
        for method in methods[:1] if quick else methods:
            run = measure(job, m, method, repeats=0)
            name = f"{job.__name__} {method}, m = {m:,}"
            yield report(name, seconds=run.seconds, peak_mb=run.peak_mb)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it works")
    parser.add_argument("--part", choices=("speed", "memory"), help="run only this part")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    args = parser.parse_args(argv)
    if args.part != "memory":
        write_results(args.out, "topk-speed", {"rows": [speed(10**4 if args.quick else 10**6)]})
    if args.part != "speed":
        write_results(
            args.out, "topk-memory", {"rows": list(memory(10**4 if args.quick else 10**7, args.quick))}
        )


if __name__ == "__main__":
    main()
