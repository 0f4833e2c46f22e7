"""One replicate of a model of p-values: which envelopes it breaks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp import Envelope, datasets, online, preordered, topk

MODELS = ("global null", "with signals")
FAMILIES = ("knockoffs", "pre-ordered", "top-k", "online")
M = 500


def misses(envelope: Envelope, is_null: NDArray[np.bool_]) -> bool:
    """Whether some set on the path holds more nulls than its bound."""
    false = np.concatenate(([0], np.cumsum(is_null[envelope.order])))[envelope.size]
    return bool((false > envelope.max_false).any())


def _knockoffs(data: datasets.PValues, delta: float) -> dict[str, Envelope]:
    W = np.where(data.p <= 0.5, 1, -1) * np.arange(M, 0, -1)
    return {method: preordered.knockoff_envelope(W, delta, method) for method in preordered.METHODS}


def _preordered(data: datasets.PValues, delta: float) -> dict[str, Envelope]:
    methods = (method for method in preordered.METHODS if not method.startswith("kji"))
    return {method: preordered.envelope(data.p, 0.1, 0.5, delta, method) for method in methods}


def _topk(data: datasets.PValues, delta: float) -> dict[str, Envelope]:
    """The adaptive envelopes lie below the plain ones, so they miss at least as often."""
    adaptive = {method: topk.envelope(data.p, delta, method) for method in topk.METHODS}
    return adaptive | {f"closed {m}": topk.closed_envelope(data.p, delta, m) for m in topk.CLOSED_METHODS}


def _online(data: datasets.PValues, delta: float) -> dict[str, Envelope]:
    levels = online.lord(data.p, 0.2)
    return {method: online.envelope(data.p, levels, delta, method) for method in online.METHODS}


_FAMILIES: dict[str, Any] = {
    "knockoffs": (datasets.knockoff_model, _knockoffs),
    "pre-ordered": (datasets.lei_fithian_model, _preordered),
    "top-k": (datasets.gaussian_location, _topk),
    "online": (datasets.gaussian_stream, _online),
}


def envelope_misses(rng: np.random.Generator, family: str, model: str, delta: float) -> list[dict[str, Any]]:
    with_signals, envelopes = _FAMILIES[family]
    if model == "global null":
        data = datasets.gaussian_location(M, pi0=1, random_state=rng)
    else:
        data = with_signals(M, random_state=rng)
    return [{"method": name, "miss": misses(e, data.is_null)} for name, e in envelopes(data, delta).items()]
