"""Loci as a `Result`, as a Manhattan plot, and as a track for genome browsers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kofdp.report import notebook, plots, wording
from kofdp.report.export import csv_pieces
from kofdp.report.result import Figure, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from kofdp.genomics import Loci
    from kofdp.knockoffs.linalg import Array

_BRIEF = ("chromosome", "start", "end", "n_variants", "effect_allele", "direction", "W")
_CAPTION = (
    "Each point is a group of variants, at its lead variant. A false locus is as likely to fall below zero as "
    "above it, so the points below show how many of those above are chance."
)
_GREYS = np.array(["#555555", "#AAAAAA"])
_CHARACTER_INCHES = 0.07


def from_loci(loci: Loci) -> Result:
    """A row for each group, named by its lead variant, with the files and the figure that go with it."""
    table = loci.to_frame().reset_index()
    own = table.drop(columns=["lead", "selected", "fdp_bound"])
    return Result(
        envelope=loci.envelope,
        beside=list(loci.envelopes.values()),
        selected=table.selected.to_numpy(),
        names=table.lead.to_numpy(dtype=object),
        unit=("locus", "loci"),
        procedure="knockoff+",
        alpha=loci.alpha,
        max_fdp=loci.max_fdp,
        guarantee=loci.guarantee,
        assumptions=loci.assumptions,
        W=loci.W,
        columns={str(name): column for name, column in own.items()},
        brief=_BRIEF,
        findings=[] if len(loci.selected) else [loci.explanation, *_strongest(table)],
        notes=loci.notes,
        extra={
            "trait_type": loci.trait_type,
            "n_samples": len(loci.samples),
            "n_variants": int((loci.groups >= 0).sum()),
            "dropped_samples": loci.dropped_samples,
            "dropped_variants": loci.dropped_variants,
        },
        figures=[Figure("W along the genome", _CAPTION, lambda ax: plot_manhattan(loci, ax))],
        files={
            "loci.csv": csv_pieces(table[table.selected].drop(columns="selected")),
            "loci.track.bed": bed_track(table[table.selected]),
            "variants.csv": csv_pieces(loci.variants),
        },
    )


def _strongest(table: pd.DataFrame) -> list[str]:
    """Where to look in an empty result."""
    return [
        f"The largest W, which certifies nothing alone, is that of {top.lead} on chromosome {top.chromosome}, "
        f"{top.start:,} to {top.end:,}."
        for top in table[table.W > 0].nlargest(1, "W").itertuples()
    ]


def loci_html(loci: Loci) -> str:
    """How loci display in a notebook."""
    return notebook.result_html(from_loci(loci))


def bed_track(table: pd.DataFrame) -> Iterator[str]:
    """The lines of a UCSC BED track. It counts from 0 and leaves out the end; a .bim counts from 1."""
    yield 'track name=kofdp description="Loci selected by kofdp" useScore=1\n'
    scores = np.ceil(1000 * table.W / table.W.max()).astype(int)
    for locus, score in zip(table.itertuples(), scores, strict=True):
        chromosome = "M" if locus.chromosome == "MT" else locus.chromosome
        fields = f"chr{chromosome}", max(locus.start - 1, 0), max(locus.end, 1), locus.lead, min(score, 1000)
        yield "\t".join(map(wording.printable, fields)) + "\n"


def plot_manhattan(loci: Loci, ax: Axes | None = None) -> Axes:
    """Draw each group's W at its lead variant, with the chromosomes side by side. Zeros are left out."""
    ax, table = plots.axes(ax), loci.to_frame()
    number, names = pd.factorize(table.chromosome)
    first, last = table.start.groupby(number).min().to_numpy(), table.end.groupby(number).max().to_numpy()
    widths = (last - first) + 0.15 * np.mean(last - first) + 1
    ends = np.cumsum(widths)
    x = table.lead_position.to_numpy() + (ends - widths / 2 - (first + last) / 2)[number]
    chosen = table.selected.to_numpy()
    rest = ~chosen & (loci.W != 0)
    ax.scatter(x[rest], loci.W[rest], s=7, c=_GREYS[number[rest] % 2], linewidths=0)
    ax.axhline(0, color="black", linewidth=0.6)
    if chosen.any():
        colour, cut = plots.COLOURS[0], loci.W[chosen].min()
        ax.scatter(
            x[chosen], loci.W[chosen], s=18, c=colour, label=f"Selected ({chosen.sum():,})", linewidths=0
        )
        ax.hlines(
            [cut, -cut], 0, ends[-1], colour, "dashed", linewidth=0.7, label="Threshold, and its mirror"
        )
        ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    _name_chromosomes(ax, list(names), (ends - widths / 2) / ends[-1], ends[-1])
    ax.set(xlabel="Chromosome", ylabel="Statistic W", xlim=(0, ends[-1]))
    return ax


def _name_chromosomes(ax: Axes, names: list[str], places: Array, length: float) -> None:
    """Label the chromosomes at their `places`, from 0 to 1, skipping those that would overlap the last."""
    labels = [plots.literal(wording.shortened(name, 12)) for name in names]
    inches = ax.bbox.width / ax.figure.dpi
    shown, taken = [], -np.inf
    for k, label in enumerate(labels):
        half = (len(label) + 0.5) * _CHARACTER_INCHES / inches / 2
        if places[k] - half >= taken:
            shown.append(k)
            taken = places[k] + half
    ax.set_xticks(places[shown] * length, [labels[k] for k in shown], fontsize=8)
