"""The Manhattan plot of a table of loci."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.report.figures import plots
from kofdp.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREYS = np.array(["#555555", "#AAAAAA"])
_REGION = "#F7D9A0"


def plot_manhattan(table: pd.DataFrame, ax: Axes | None = None, regions: pd.DataFrame | None = None) -> Axes:
    """Draw each group's W at its lead variant, with the chromosomes side by side. Zeros are left out.

    The strongest of the selected loci, or of all if none is selected, are named by their lead variants. Any
    `regions` are shaded. A single chromosome gets an axis of positions.
    """
    ax, W = plots.axes(ax), table.W.to_numpy()
    number, names = pd.factorize(table.chromosome)
    first, last = table.start.groupby(number).min().to_numpy(), table.end.groupby(number).max().to_numpy()
    widths = (last - first) + 0.15 * np.mean(last - first) + 1
    ends = np.cumsum(widths)
    offsets = ends - widths / 2 - (first + last) / 2
    left = -offsets[0] if len(names) == 1 else 0
    offsets += left
    x = table.lead_position.to_numpy() + offsets[number]
    chosen = table.selected.to_numpy()
    rest = ~chosen & (W != 0)
    ax.scatter(x[rest], W[rest], s=7, c=_GREYS[number[rest] % 2], linewidths=0)
    ax.axhline(0, color="black", linewidth=0.6)
    if chosen.any():
        colour, cut = plots.COLOURS[0], W[chosen].min()
        ax.scatter(x[chosen], W[chosen], s=18, c=colour, label=f"Selected ({chosen.sum():,})", linewidths=0)
        ax.hlines(
            [cut, -cut],
            left,
            left + ends[-1],
            colour,
            "dashed",
            linewidth=0.7,
            label="Threshold, and its mirror",
        )
    if regions is not None:
        _shade(ax, regions, offsets[names.get_indexer(regions.chromosome)])
    if labels := ax.get_legend_handles_labels()[1]:
        columns = len(labels) if ax.bbox.width > 5 * ax.figure.dpi else 2
        ax.legend(frameon=False, ncols=columns, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    if len(names) == 1:
        _name_positions(ax, names[0], last[0])
    else:
        _name_chromosomes(ax, list(names), (ends - widths / 2) / ends[-1], ends[-1])
    ax.set(ylabel="Statistic W", xlim=(left, left + ends[-1]))
    named = np.flatnonzero(chosen if chosen.any() else W > 0)
    named = named[np.argsort(-W[named], kind="stable")][: 10 if chosen.any() else 3]
    plots.name_points(ax, x[named], W[named], table.lead.to_numpy()[named])
    return ax


def _shade(ax: Axes, regions: pd.DataFrame, offsets: Array) -> None:
    """The edges keep a narrow region visible."""
    for k, (start, end) in enumerate(zip(regions.start + offsets, regions.end + offsets, strict=True)):
        label = None if k else f"Regions ({len(regions):,})"
        ax.axvspan(start, end, color=_REGION, linewidth=1.5, zorder=0, label=label)


def _name_positions(ax: Axes, chromosome: str, last: int) -> None:
    unit, size = ("Mb", 1e6) if last >= 1e6 else ("bp", 1)
    ax.xaxis.set_major_formatter(lambda position, _: f"{position / size:.9g}")
    ax.locator_params(axis="x", nbins=6)
    ax.set_xlabel(f"Position on chromosome {plots.literal(wording.shortened(chromosome, 20))} ({unit})")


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
    ax.set_xlabel("Chromosome")
