"""One replicate of each simulation: the bounds at the selection of the setting's own FDR procedure.

A bound's `variant` is the paper's closed "formula", the "interpolated" envelope, or "closed" testing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kofdp import datasets, online, preordered, topk
from pipelines.harness import Row

DELTA = 0.25


def _row(alpha: float, method: str, variant: str, value: float, n_selected: Any) -> Row:
    """A row of results. The value of an empty selection is left missing, so that they can be counted."""
    return {"alpha": alpha, "method": method, "variant": variant, "value": value if n_selected else np.nan}


def _location_model(rng: np.random.Generator, m: int, sparsity: float) -> np.ndarray:
    """The paper's top-k p-values. They are sorted once here, which makes every later sort quick."""
    mu = 1.5 if sparsity == 0 else np.sqrt(2 * np.log(m)) if sparsity < 0.5 else 10.0
    return np.sort(datasets.gaussian_location(m, 1 - 0.5 * m**-sparsity, mu, rng).p)


def topk_bounds(
    rng: np.random.Generator, m: int, alphas: list[float], sparsity: float = 0.0, adaptive: bool = False
) -> Iterator[Row]:
    p = _location_model(rng, m, sparsity)
    selections = {alpha: topk.benjamini_hochberg(p, alpha) for alpha in alphas}
    for method in topk.METHODS:
        envelope = topk.envelope(p, DELTA, method, adaptive)
        for alpha, selected in selections.items():
            formula = topk.bh_bound(p, alpha, DELTA, method, adaptive)
            yield _row(alpha, method, "formula", formula, selected.any())
            yield _row(alpha, method, "interpolated", envelope.bound(selected), selected.any())


def closed_testing(rng: np.random.Generator, m: int, alphas: list[float]) -> Iterator[Row]:
    p = _location_model(rng, m, 0.0)
    selections = {alpha: topk.benjamini_hochberg(p, alpha) for alpha in alphas}
    for method in topk.CLOSED_METHODS:
        envelopes = {
            "interpolated": topk.envelope(p, DELTA, method, adaptive=True),
            "closed": topk.closed_envelope(p, DELTA, method),
        }
        for alpha, selected in selections.items():
            formula = topk.bh_bound(p, alpha, DELTA, method, adaptive=True)
            yield _row(alpha, method, "formula", formula, selected.any())
            for variant, envelope in envelopes.items():
                yield _row(alpha, method, variant, envelope.bound(selected), selected.any())


def null_share(rng: np.random.Generator, m: int) -> Iterator[Row]:
    p = _location_model(rng, m, 0.0)
    for method in topk.METHODS:
        yield _row(np.nan, method, "formula", topk.null_count(p, DELTA, method) / m, m)


def preordered_bounds(
    rng: np.random.Generator, m: int, alphas: list[float], sparsity: float, knockoffs: bool
) -> Iterator[Row]:
    p = (datasets.knockoff_model if knockoffs else datasets.lei_fithian_model)(m, sparsity, rng).p
    for alpha in alphas:
        s = 0.5 if knockoffs else 0.1 * alpha
        selected = preordered.lei_fithian(p, alpha, s)
        for method in ("kr", "freedman", "kr-u", "calibrated"):
            if method != "calibrated":
                formula = preordered.lf_bound(p, alpha, s, delta=DELTA, method=method)
                yield _row(alpha, method, "formula", formula, selected.any())
            envelope = preordered.envelope(p, s, delta=DELTA, method=method)
            yield _row(alpha, method, "interpolated", envelope.bound(selected), selected.any())


def online_bounds(rng: np.random.Generator, m: int, alphas: list[float]) -> Iterator[Row]:
    p = datasets.gaussian_stream(m, random_state=rng).p
    for alpha in alphas:
        levels = online.lord(p, alpha)
        count = int(np.sum(p <= levels))
        for method in online.METHODS:
            yield _row(alpha, method, "formula", online.lord_bound(count, alpha, DELTA, method), count)
            yield _row(
                alpha, method, "interpolated", online.envelope(p, levels, DELTA, method).fdp[-1], count
            )
