"""The forest plot of a result's effects."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from kofdp._base.arrays import Indices
from kofdp.report.figures import plots
from kofdp.report.result import Figure, Result
from kofdp.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 16
_Z = float(ndtri(0.975))


def forest_figures(result: Result) -> list[Figure]:
    """The plot, if any of the selection has an effect with a standard error."""
    if result.effects is None or result.effect_se is None:
        return []
    rows = result.chosen[np.isfinite(result.effects + result.effect_se)[result.chosen]]
    if not len(rows):
        return []
    caption = (
        "Each bar is an ordinary 95% interval. It does not allow for the selection, which inflates effects."
    )
    if result.effect_scales is not None:
        caption += " Each is for one standard deviation, or for one of two levels."
    if len(rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(rows):,}."
    return [Figure("Effects", caption, partial(_draw, result, rows[:_MOST_ROWS]))]


def _draw(result: Result, rows: Indices, ax: Any) -> None:
    """The page's figure, no higher than its rows need."""
    ax.figure.set_figheight(min(ax.figure.get_figheight(), 1.2 + 0.25 * len(rows)))
    plot_effects(result, rows, ax)


def plot_effects(result: Result, rows: Indices, ax: Axes | None = None) -> Axes:
    """Draw the effects of these rows, the first at the top, each with its 95% interval."""
    assert result.effects is not None
    assert result.effect_se is not None
    ax, places, label = plots.axes(ax), np.arange(len(rows)), result.effect_label or "effect"
    scales = np.ones(len(rows))
    if result.effect_scales is not None:
        scales, label = result.effect_scales[rows], label.replace("one unit", "one standard deviation")
    effects, margins = result.effects[rows] * scales, _Z * result.effect_se[rows] * scales
    ax.errorbar(effects, places, xerr=margins, fmt="s", markersize=4, color=plots.COLOURS[0])
    ax.axvline(0, color="black", linewidth=0.6)
    names = [plots.literal(wording.shortened(name, 20)) for name in np.asarray(result.names)[rows]]
    ax.set_yticks(places, names, fontsize=9)
    title = plots.literal(wording.shortened(label[0].upper() + label[1:], 120))
    ax.set(xlabel=textwrap.fill(title, int(9 * ax.bbox.width / ax.figure.dpi)), ylim=(len(rows) - 0.4, -0.6))
    return ax
