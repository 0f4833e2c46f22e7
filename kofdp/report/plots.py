"""Plots of envelopes and of knockoff statistics. Each takes `ax`, and returns the axes that it drew on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_vector
from kofdp.bounds import Envelope
from kofdp.report import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay distinct with the common forms of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8C8C8C"
_DASHES = ("-", "--", "-.", ":")
_MAX_POINTS = 4000
_NAMED_FEATURES = 30


def plot_envelopes(
    envelopes: Envelope | Iterable[Envelope] | Mapping[str, Envelope], ax: Axes | None = None
) -> Axes:
    """Draw each envelope's FDP bound against the size of the set.

    A mapping's keys label the curves. A second call on the same axes goes on with new colours.
    """
    ax = _axes(ax)
    labelled = _labelled(envelopes)
    styles = zip(cycle(COLOURS), cycle(_DASHES))
    for _ in range(sum(line.get_gid() == "envelope" for line in ax.lines)):
        next(styles)
    for (label, envelope), (colour, dash) in zip(labelled, styles, strict=False):
        size, max_false = distinct_sets(envelope)
        fdp = max_false / size
        kept = outline(fdp)
        marker = "o" if len(size) == 1 else ""
        ax.plot(
            size[kept], fdp[kept], color=colour, ls=dash, marker=marker, label=literal(label), gid="envelope"
        )
    ax.set(xlabel="Size of the set", ylabel="Bound on the FDP", ylim=(0, 1.02))
    ax.xaxis.get_major_locator().set_params(integer=True) if ax.get_xscale() == "linear" else None
    ax.grid(alpha=0.25)
    _legend(ax)
    return ax


def plot_selector(selector: Any, ax: Axes | None = None) -> Axes:
    """Draw a fitted selector's envelopes, the headline first, and mark its selection."""
    headline = selector.envelope_
    ax = plot_envelopes(
        [headline, *(e for e in selector.envelopes_.values() if e.method != headline.method)], ax
    )
    support = selector.get_support()
    grouped = selector.groups_ is not None
    n_selected = len(np.unique(selector.groups_[support])) if grouped else int(support.sum())
    ax.set_xlabel(f"Number of {'groups' if grouped else 'features'} in the set")
    if n_selected:
        ax.plot(n_selected, selector.fdp_bound_, "o", color="black", label=f"Selection ({n_selected:,})")
        _legend(ax)
    return ax


def plot_statistics(
    W: ArrayLike, selected: ArrayLike | None = None, names: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Draw knockoff statistics by falling magnitude. A long run above zero is the sign of real effects.

    `selected` is a mask of the features to highlight. With `names`, up to 30 features are named on the axis.
    Statistics of zero are left out.
    """
    W = check_vector("W", W)
    chosen = np.zeros(len(W), dtype=bool) if selected is None else np.asarray(selected, dtype=bool)
    if chosen.shape != W.shape or (names is not None and np.shape(names) != W.shape):
        raise ValueError(f"selected and names must have an entry for each of the {len(W)} statistics.")
    ax = _axes(ax)
    order = np.argsort(-np.abs(W), kind="stable")[: np.count_nonzero(W)]
    W, chosen = W[order], chosen[order]
    for label, mask, colour, marker in (
        ("Selected", chosen, COLOURS[0], "o"),
        ("Beats its knockoff", ~chosen & (W > 0), GREY, "."),
        ("Beaten by its knockoff", ~chosen & (W < 0), COLOURS[1], "v"),
    ):
        if len(ranks := np.flatnonzero(mask)):
            ranks = ranks[outline(W[ranks])]
            ax.plot(ranks + 1, W[ranks], marker, color=colour, markersize=4, label=label)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel="Rank by magnitude of W", ylabel="Statistic W")
    if names is not None and len(W) <= _NAMED_FEATURES:
        ax.set_xticks(
            np.arange(len(W)) + 1, [literal(name) for name in np.asarray(names)[order]], rotation=90
        )
    elif len(W) > _MAX_POINTS:
        ax.set_xscale("log")
    _legend(ax)
    return ax


def literal(text: object) -> str:
    """`text` so that matplotlib shows it as written: no mathematics, and not hidden from a legend."""
    shown = wording.printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def distinct_sets(envelope: Envelope) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """The sizes of the path's non-empty sets, each once, and the least bound on each."""
    starts = np.flatnonzero(np.diff(envelope.size, prepend=0))
    return envelope.size[starts], np.minimum.reduceat(envelope.max_false, starts)


def outline(values: NDArray[Any], limit: int = _MAX_POINTS) -> NDArray[np.intp]:
    """At most `limit` indices that keep a curve's shape, on a linear axis or a logarithmic one."""
    n = len(values)
    if n <= limit:
        return np.arange(n)
    edges = np.union1d(
        np.linspace(0, n, limit // 4 - 1).astype(int), np.geomspace(1, n, limit // 4).astype(int)
    )
    kept = [0, n - 1]
    for start, stop in pairwise(edges):
        kept += [start + values[start:stop].argmin(), start + values[start:stop].argmax()]
    return np.unique(kept)


def _labelled(
    envelopes: Envelope | Iterable[Envelope] | Mapping[str, Envelope],
) -> list[tuple[str, Envelope]]:
    if isinstance(envelopes, Mapping):
        return [(wording.method_name(key) if key == e.method else key, e) for key, e in envelopes.items()]
    envelopes = [envelopes] if isinstance(envelopes, Envelope) else envelopes
    return [(f"{wording.method_name(e.method)} ({wording.confidence(e.delta)})", e) for e in envelopes]


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
