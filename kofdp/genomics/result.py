"""Loci as a `Result`, and as a track for genome browsers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kofdp.genomics.genotypes.chromosomes import browser_names
from kofdp.report.export import csv_pieces
from kofdp.report.figures.manhattan import plot_associations, plot_manhattan
from kofdp.report.result import Figure, Result, as_claimed
from kofdp.report.selections import result_of
from kofdp.report.sentences.loci import figure_words
from kofdp.report.text import wording

if TYPE_CHECKING:
    from kofdp.genomics import Loci

_BRIEF = ("chromosome", "start", "end", "effect_allele", "other_allele", "frequency", "direction")
_REGION_COLUMNS = ["chromosome", "start", "end", "lead", "p_value", "z", "n_variants", "members"]
_LATER = ("frequency", "z", "p_value", "locus_p_value")
_REASONS = ("loci.asked", "loci.options", "loci.long_list", "loci.short_list", "loci.tests_for_")


def from_loci(loci: Loci) -> Result:
    """A row for each locus, named by its lead variant, with the files and the figure that go with it."""
    table, tested = loci.to_frame().reset_index(), loci.procedure == "tests"
    later, regions = [name for name in _LATER if name in table], loci.regions
    if loci.rests_on.void:  # that a region holds a signal is a bound too
        regions = regions.iloc[:0]
    own = table.drop(columns=["lead", "selected", "fdp_bound", "q_value", "certified_fdp", "effect", *later])
    reasons = [str(finding) for finding in loci.findings if finding.code.startswith(_REASONS)]
    named = browser_names(loci.variants.chromosome.unique())
    return result_of(
        loci._procedure,
        table.selected.to_numpy(),
        loci.alpha,
        loci.max_fdp,
        names=table.lead.to_numpy(dtype=object),
        unit=("locus", "loci"),
        rests_on=loci.rests_on,
        study=loci.summary,
        evidence=loci.evidence,
        W=None if tested else loci.W,
        p_values=table.p_value.to_numpy() if tested else None,
        effects=table.effect.to_numpy(),
        effect_label=loci.effect_label,
        columns={str(name): column for name, column in own.items()},
        later_columns={name: table[name] for name in later},
        members=[names.split() for names in table.members],
        brief=_BRIEF if tested else [*_BRIEF, *(name for name in ("W", "p_value") if name in table)],
        credible_sets=loci._credible_sets,
        extra={
            "procedure": loci.procedure,
            "procedure_reason": " ".join(reasons),
            **_region_keys(regions),
            "trait_type": loci.trait_type,
            "n_samples": len(loci.samples),
            "n_variants": int((loci.variants.dropped == "").sum()),
            "dropped_samples": loci.dropped_samples,
            "dropped_variants": loci.dropped_variants,
            "n_copies": loci.n_copies,
            **(loci._extra or {}),
        },
        figures=[Figure(*figure_words(loci.n_copies), partial(plot_loci, loci))],
        files={
            "regions.csv": csv_pieces(regions[_REGION_COLUMNS]),
            "loci.csv": csv_pieces(as_claimed(table[table.selected].drop(columns="selected"), loci.rests_on)),
            "loci.track.bed": chain(bed_track(table[table.selected], named), region_track(regions, named)),
            "variants.csv": csv_pieces(loci.variants),
        },
    )


def plot_loci(loci: Loci, ax: Any) -> Any:
    table = loci.to_frame()
    if loci.procedure == "tests":
        return plot_associations(loci.variants.dropna(subset="z"), table[table.selected], ax)
    return plot_manhattan(table, ax)


def _region_keys(regions: pd.DataFrame) -> dict[str, Any]:
    """For the JSON. No page lists the regions: they are the certain loci or, under knockoffs, other spans."""
    rows = regions[_REGION_COLUMNS].assign(members=[names.split() for names in regions.members])
    return {"regions": rows.to_dict("records"), "regions_too_large": []}


def bed_track(table: pd.DataFrame, chromosomes: Mapping[str, str]) -> Iterator[str]:
    """The lines of a UCSC BED track. It counts from 0 and leaves out the end; a .bim counts from 1."""
    yield 'track name=kofdp description="Loci selected by kofdp" useScore=1\n'
    scores = np.ceil(1000 * table.W / table.W.max()).astype(int)
    for locus, score in zip(table.itertuples(), scores, strict=True):
        yield _track_line(locus, chromosomes[locus.chromosome], min(score, 1000))


def region_track(regions: pd.DataFrame, chromosomes: Mapping[str, str]) -> Iterator[str]:
    """The lines of a second track, if there are regions."""
    if len(regions):
        yield 'track name=kofdp_regions description="Regions that each hold a signal"\n'
    for region in regions.itertuples():
        yield _track_line(region, chromosomes[region.chromosome], 1000)


def _track_line(row: Any, chromosome: str, score: int) -> str:
    fields = chromosome, max(row.start - 1, 0), max(row.end, 1), row.lead, score
    return "\t".join(map(wording.printable, fields)) + "\n"
