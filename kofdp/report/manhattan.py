"""The Manhattan plot of a table of loci."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.report import plots, wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREYS = np.array(["#555555", "#AAAAAA"])


def plot_manhattan(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each group's W at its lead variant, with the chromosomes side by side. Zeros are left out.

    The strongest of the selected loci, or of all if none is selected, are named by their lead variants.
    """
    ax, W = plots.axes(ax), table.W.to_numpy()
    number, names = pd.factorize(table.chromosome)
    first, last = table.start.groupby(number).min().to_numpy(), table.end.groupby(number).max().to_numpy()
    widths = (last - first) + 0.15 * np.mean(last - first) + 1
    ends = np.cumsum(widths)
    x = table.lead_position.to_numpy() + (ends - widths / 2 - (first + last) / 2)[number]
    chosen = table.selected.to_numpy()
    rest = ~chosen & (W != 0)
    ax.scatter(x[rest], W[rest], s=7, c=_GREYS[number[rest] % 2], linewidths=0)
    ax.axhline(0, color="black", linewidth=0.6)
    if chosen.any():
        colour, cut = plots.COLOURS[0], W[chosen].min()
        ax.scatter(x[chosen], W[chosen], s=18, c=colour, label=f"Selected ({chosen.sum():,})", linewidths=0)
        ax.hlines(
            [cut, -cut], 0, ends[-1], colour, "dashed", linewidth=0.7, label="Threshold, and its mirror"
        )
        ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    _name_chromosomes(ax, list(names), (ends - widths / 2) / ends[-1], ends[-1])
    ax.set(xlabel="Chromosome", ylabel="Statistic W", xlim=(0, ends[-1]))
    named = np.flatnonzero(chosen if chosen.any() else W > 0)
    named = named[np.argsort(-W[named], kind="stable")][: 10 if chosen.any() else 3]
    plots.name_points(ax, x[named], W[named], table.lead.to_numpy()[named])
    return ax


def _name_chromosomes(ax: Axes, names: list[str], places: Array, length: float) -> None:
    """Label the chromosomes at their `places`, from 0 to 1, skipping those that would overlap the last."""
    labels = [plots.literal(wording.shortened(name, 12)) for name in names]
    inches = ax.bbox.width / ax.figure.dpi
    shown, taken = [], -np.inf
    for k, label in enumerate(labels):
        half = (len(label) + 0.5) * plots.CHARACTER_INCHES / inches / 2
        if places[k] - half >= taken:
            shown.append(k)
            taken = places[k] + half
    ax.set_xticks(places[shown] * length, [labels[k] for k in shown], fontsize=8)
