"""The figure of an experiment: bounds against the number of tests, a panel for each setting and alpha."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kofdp.report.figures.plots import COLOURS, GREY

_COLOUR = dict(zip(("wellner", "kr", "dkw", "simes", "freedman", "kr-u", "hybrid"), COLOURS, strict=True))
_COLOUR |= {"calibrated": "#5D2E8C", "mixture": "#7A4A1D"}
_STYLE: dict[str, dict[str, Any]] = {
    "formula": {},
    "interpolated": {"linestyle": "--"},
    "closed": {"linestyle": "", "marker": "x"},
}


def bounds_figure(table: pd.DataFrame, column: str = "median", label: str = "Bound on the FDP") -> Figure:
    """Draw `column` against `m`, with a band between the quartiles where the table has them."""
    panels = table.groupby(["setting", "alpha"], dropna=False, sort=False)
    n_columns = min(panels.ngroups, 2 if panels.ngroups <= 4 else 3)
    n_rows = math.ceil(panels.ngroups / n_columns)
    figure = Figure((1.5 + 3.6 * n_columns, 2.9 * n_rows), layout="constrained")
    for i, ((setting, alpha), panel) in enumerate(panels, start=1):
        ax = figure.add_subplot(n_rows, n_columns, i)
        _draw_panel(ax, panel, column)
        ax.set(xscale="log", ylim=(0, 1.02), title=setting)
        if pd.notna(alpha):
            ax.axhline(alpha, color=GREY, linewidth=0.7)
            ax.set_title(f"{setting}, alpha = {alpha:g}", fontsize="medium")
    figure.supxlabel("Number of tests")
    figure.supylabel(label)
    key = [Line2D([], [], color=_COLOUR[method], label=method) for method in table.method.unique()]
    key += [Line2D([], [], color=GREY, label=name, **_STYLE[name]) for name in table.variant.unique()]
    figure.legend(handles=key, loc="outside right center", frameon=False)
    return figure


def _draw_panel(ax: Axes, panel: pd.DataFrame, column: str) -> None:
    for (method, variant), curve in panel.groupby(["method", "variant"]):
        ax.plot(curve.m, curve[column], color=_COLOUR[method], linewidth=1.3, **_STYLE[variant])
        if variant == "formula" and "lower_quartile" in curve:
            ax.fill_between(
                curve.m, curve.lower_quartile, curve.upper_quartile, color=_COLOUR[method], alpha=0.15, lw=0
            )
