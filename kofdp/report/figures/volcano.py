"""The volcano plot: each feature's p-value against its effect."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp.report.figures import plots
from kofdp.report.result import Figure
from kofdp.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED = 8
_MOST_POINTS = 20_000


def volcano(effects: Array, p: Array, selected: Mask, names: Array, label: str) -> Figure:
    """For the page. `label` says what the `effects` measure."""
    claim = "The bound holds for any set of them, even a corner of this plot that is chosen after seeing it."
    draw = partial(plot_volcano, effects, p, selected, names, label)
    return Figure("Volcano plot", "Each point is a numeric feature.", draw, claim)


def plot_volcano(
    effects: Array, p: Array, selected: Mask, names: Array, label: str, ax: Axes | None = None
) -> Axes:
    """Draw each feature's p-value against its effect, and name the strongest of the selection."""
    ax, height = plots.axes(ax), -np.log10(np.maximum(p, 1e-300))
    order = np.argsort(p, kind="stable")
    order = order[np.isfinite(effects[order])]
    chosen, rest = order[selected[order]], order[~selected[order]]
    for points, colour, legend in (
        (rest, plots.GREY, None),
        (chosen, plots.COLOURS[0], f"Selected ({len(chosen):,})"),
    ):
        if len(points):
            shown = points[_visible(effects[points], height[points])]
            ax.scatter(
                effects[shown], height[shown], s=7, c=colour, linewidths=0, label=legend, rasterized=True
            )
    ax.axvline(0, color="black", linewidth=0.6)
    title = plots.literal(wording.shortened(label[0].upper() + label[1:], 120))
    ax.set(xlabel=textwrap.fill(title, int(11 * ax.bbox.width / ax.figure.dpi)), ylabel="-log10 p")
    if len(chosen):
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    top = chosen[:_LABELLED]
    plots.name_points(ax, effects[top], height[top], names[top])
    return ax


def _visible(x: Array, y: Array) -> Array:
    """Of very many points, one for each cell of a grid that is finer than a marker."""
    if len(x) <= _MOST_POINTS:
        return np.arange(len(x))
    column, row = (((v - v.min()) / (np.ptp(v) or 1) * 499).astype(np.int64) for v in (x, y))
    return np.unique(500 * column + row, return_index=True)[1]
