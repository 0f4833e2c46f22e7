"""The Manhattan plots of loci."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from kofdp._base.arrays import Array
from kofdp.report.figures import plots
from kofdp.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREYS = np.array(["#555555", "#AAAAAA"])
_SHADE = "#F7D9A0"
_MOST_POINTS = 30_000  # with a p-value above 0.01


def plot_manhattan(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each group's W at its lead variant, with the chromosomes side by side. Zeros are left out.

    The strongest of the selected loci, or of all if none is selected, are named by their lead variants. A
    single chromosome gets an axis of positions.
    """
    ax, W = plots.axes(ax), table.W.to_numpy()
    layout = _GenomeAxis(table.chromosome, table.start, table.end)
    x, number = (
        layout.places(table.chromosome, table.lead_position),
        layout.names.get_indexer(table.chromosome),
    )
    chosen = table.selected.to_numpy()
    rest = ~chosen & (W != 0)
    ax.scatter(x[rest], W[rest], s=7, c=_GREYS[number[rest] % 2], linewidths=0)
    ax.axhline(0, color="black", linewidth=0.6)
    if chosen.any():
        colour, cut = plots.COLOURS[0], W[chosen].min()
        ax.scatter(x[chosen], W[chosen], s=18, c=colour, label=f"Selected ({chosen.sum():,})", linewidths=0)
        ax.hlines(
            [cut, -cut],
            *layout.limits,
            colour,
            "dashed",
            linewidth=0.7,
            label="Threshold, and its mirror",
        )
    layout.finish(ax, "Statistic W")
    named = np.flatnonzero(chosen if chosen.any() else W > 0)
    named = named[np.argsort(-W[named], kind="stable")][: 10 if chosen.any() else 3]
    plots.name_points(ax, x[named], W[named], table.lead.to_numpy()[named])
    return ax


def plot_associations(variants: pd.DataFrame, loci: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the p-values of the `variants`, from their z-scores, with the `loci` shaded and their leads marked."""
    ax, layout = plots.axes(ax), _GenomeAxis(variants.chromosome, variants.position, variants.position)
    height = _minus_log10_p(variants.z.to_numpy())
    # The many low points cover each other, so an even sample of them looks the same.
    shown = variants[(height > 2) | (np.arange(len(height)) % (len(height) // _MOST_POINTS + 1) == 0)]
    colours = _GREYS[layout.names.get_indexer(shown.chromosome) % 2]
    x, y = layout.places(shown.chromosome, shown.position), _minus_log10_p(shown.z.to_numpy())
    ax.scatter(x, y, s=5, c=colours, linewidths=0, rasterized=True)
    x, y = layout.places(loci.chromosome, loci.lead_position), _minus_log10_p(loci.z.to_numpy())
    ax.scatter(x, y, s=18, c=plots.COLOURS[0], linewidths=0)
    _shade(ax, loci, layout, f"Selected ({len(loci):,})")
    layout.finish(ax, "$-\\log_{10} p$")
    named = np.argsort(-y, kind="stable")[:10]
    plots.name_points(ax, x[named], y[named], loci.lead.to_numpy()[named])
    return ax


def _minus_log10_p(z: Array) -> Array:
    return np.asarray(-(np.log(2) + log_ndtr(-np.abs(z))) / np.log(10))


class _GenomeAxis:
    """The chromosomes side by side, each from its first `start` to its last `end`."""

    def __init__(self, chromosomes: pd.Series, start: pd.Series, end: pd.Series) -> None:
        number, self.names = pd.factorize(chromosomes)
        first, self._last = start.groupby(number).min().to_numpy(), end.groupby(number).max().to_numpy()
        widths = (self._last - first) + 0.15 * np.mean(self._last - first) + 1
        self._middles = np.cumsum(widths) - widths / 2
        offsets = self._middles - (first + self._last) / 2
        left = -offsets[0] if len(self.names) == 1 else 0
        self._offsets, self.limits = offsets + left, (left, left + widths.sum())

    def places(self, chromosomes: pd.Series, positions: pd.Series) -> Array:
        return np.asarray(positions.to_numpy() + self._offsets[self.names.get_indexer(chromosomes)])

    def finish(self, ax: Axes, ylabel: str) -> None:
        """Add the legend, and label both axes."""
        if labels := ax.get_legend_handles_labels()[1]:
            columns = len(labels) if ax.bbox.width > 5 * ax.figure.dpi else 2
            ax.legend(frameon=False, ncols=columns, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        if len(self.names) == 1:
            _name_positions(ax, self.names[0], self._last[0])
        else:
            _name_chromosomes(ax, list(self.names), self._middles / self.limits[1], self.limits[1])
        ax.set(ylabel=ylabel, xlim=self.limits)


def _shade(ax: Axes, loci: pd.DataFrame, layout: _GenomeAxis, label: str) -> None:
    """The edges keep a narrow locus visible."""
    starts, ends = (layout.places(loci.chromosome, loci[edge]) for edge in ("start", "end"))
    for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
        ax.axvspan(start, end, color=_SHADE, linewidth=1.5, zorder=0, label=None if k else label)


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
