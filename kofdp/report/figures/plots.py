"""Plots of envelopes and of knockoff statistics. Each takes `ax`, and returns the axes that it drew on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kofdp._base.arrays import Array
from kofdp._base.checks import check_vector
from kofdp.bounds import Envelope
from kofdp.report.curves import distinct_sets, outline
from kofdp.report.result import Result
from kofdp.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Envelopes = Envelope | Iterable[Envelope] | Mapping[str, Envelope]

# Okabe and Ito's colours, which stay distinct with the common forms of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8C8C8C"
CHARACTER_INCHES = 0.07  # the width of a character of 8 points
_CLEAR = 2.0  # points between a name and anything else
_DISTANCES = (5, 12, 20, 30, 42)  # points from a marker to its name
_SIDES = ((0, 1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1), (0, -1))
_DASHES = ("-", "--", "-.", ":")
_NAMED_FEATURES = 30
_SHORT_LEGEND = 5
_LONG_PATH = 1000


def plot_envelopes(envelopes: Envelopes, ax: Axes | None = None) -> Axes:
    """Draw each envelope's FDP bound against the size of the set.

    A mapping's keys label the curves. A second call on the same axes goes on with new colours.
    """
    ax = axes(ax)
    drawn = sum(line.get_gid() == "envelope" for line in ax.lines)
    for i, (label, envelope) in enumerate(_labelled(envelopes), start=drawn):
        size, max_false = distinct_sets(envelope)
        fdp = max_false / size
        kept = outline(fdp)
        ax.plot(
            size[kept],
            fdp[kept],
            color=COLOURS[i % len(COLOURS)],
            linestyle=_DASHES[i % len(_DASHES)],
            marker="o" if len(size) == 1 else "",
            label=literal(label),
            gid="envelope",
            zorder=2.5 if i == 0 else 2,
        )
    ax.set(xlabel="Size of the set", ylabel="Bound on the FDP", ylim=(0, 1.02))
    _count_axis(ax)
    ax.grid(alpha=0.25)
    _legend(ax)
    return ax


def plot_selector(selector: Any, ax: Axes | None = None) -> Axes:
    """Draw a fitted selector's envelopes, the headline first, and mark its selection."""
    return selector.plot(ax)


def plot_result(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's envelopes and its selection. A long path gets a logarithmic axis."""
    ax = plot_envelopes({envelope.method: envelope for envelope in result.envelopes}, ax)
    ax.set_xlabel(f"Number of {literal(result.unit[1])} in the set")
    if result.envelope.size.max(initial=0) > _LONG_PATH:
        ax.set_xscale("log")
    if result.void:
        ax.set_ylabel("Nominal FDP: the guarantee is void")
    if n := result.n_selected:
        ax.plot(n, result.fdp_bound, "o", color="black", label=f"Selection ({n:,})", zorder=3, clip_on=False)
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
    ax = axes(ax)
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
    if len(W) > _LONG_PATH:
        ax.set_xscale("log")
    _count_axis(ax)
    if names is not None and len(W) <= _NAMED_FEATURES:
        labels = [literal(wording.shortened(name, 20)) for name in np.asarray(names)[order]]
        ax.set_xticks(np.arange(len(W)) + 1, labels, rotation=90)
    _legend(ax)
    return ax


def name_points(ax: Axes, x: ArrayLike, y: ArrayLike, names: Iterable[object]) -> None:
    """Write each name in the nearest place where it touches no point and no other name, or else leave it out.

    Call this last: the places depend on what has been drawn, and on the size of the axes.
    """
    if not np.size(x):
        return
    low, high = ax.get_ylim()
    ax.set(xlim=ax.get_xlim(), ylim=(low, high + 0.12 * (high - low)))
    figure: Any = ax.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure.figure)
    to_points = 72 / figure.dpi
    frame, (centres, halves) = ax.bbox.get_points() * to_points, _markers(ax, to_points)
    boxes = slice(len(centres), None)  # the names that have a place
    for point, name in zip(np.column_stack([x, y]), names, strict=True):
        text = ax.text(0, 0, literal(wording.shortened(name, 20)), fontsize=8)
        half, start = text.get_window_extent().size * to_points / 2, ax.transData.transform(point) * to_points
        text.remove()
        for distance, side in product(_DISTANCES, np.array(_SIDES)):
            offset = side * (half + distance)
            middle, pointer = start + offset, start + np.linspace(0, 1, 16)[:, None] * side * distance
            is_inside = (frame[0] <= middle - half).all() and (middle + half <= frame[1]).all()
            touches = (np.abs(centres - middle) < halves + half + _CLEAR).all(axis=1).any()
            crosses = (np.abs(centres[boxes] - pointer[:, None]) < halves[boxes]).all(axis=2).any()
            if is_inside and not touches and not crosses:
                _write(ax, text.get_text(), point, offset, side if distance > _DISTANCES[0] else None)
                centres = np.vstack([centres, middle, pointer])
                halves = np.vstack([halves, half, np.zeros_like(pointer)])
                break


def _markers(ax: Axes, to_points: float) -> tuple[Array, Array]:
    """The centre of each marker of the scatter plots on `ax`, and its half width and height, in points."""
    from matplotlib.collections import PathCollection

    drawn = [
        each for each in ax.collections if isinstance(each, PathCollection) and np.size(each.get_offsets())
    ]
    places = [ax.transData.transform(np.asarray(each.get_offsets())) * to_points for each in drawn]
    radii = [
        np.full_like(own, each.get_sizes().max() ** 0.5 / 2) for each, own in zip(drawn, places, strict=True)
    ]
    return np.vstack([np.empty((0, 2)), *places]), np.vstack([np.empty((0, 2)), *radii])


def _write(ax: Axes, label: str, point: Array, offset: Array, side: Array | None) -> None:
    """A name that is far from its point, on that `side`, gets a line to it."""
    line = None
    if side is not None:
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        line |= {"relpos": tuple((1 - side) / 2), "patchA": None}
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center"}
    ax.annotate(label, tuple(point), tuple(offset), fontsize=8, arrowprops=line, in_layout=False, **place)


def literal(text: object) -> str:
    """`text` so that matplotlib shows it as written: no mathematics, and not hidden from a legend."""
    shown = wording.printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def _labelled(envelopes: Envelopes) -> list[tuple[str, Envelope]]:
    if isinstance(envelopes, Mapping):
        return [(wording.method_name(key) if key == e.method else key, e) for key, e in envelopes.items()]
    envelopes = [envelopes] if isinstance(envelopes, Envelope) else envelopes
    return [(f"{wording.method_name(e.method)} ({wording.confidence(e.delta)})", e) for e in envelopes]


def axes(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _count_axis(ax: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def _legend(ax: Axes) -> None:
    """A legend that is long for its axes goes above them, where it hides no curve."""
    entries = len(ax.get_legend_handles_labels()[0])
    if entries > (_SHORT_LEGEND if ax.bbox.width > 4 * ax.figure.dpi else 2):
        columns = max(2, int(ax.bbox.width / ax.figure.dpi / 1.1))
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=columns,
            fontsize="small",
            frameon=False,
            columnspacing=0.8,
        )
    elif entries:
        ax.legend(loc="best", framealpha=0.85, edgecolor="none")
