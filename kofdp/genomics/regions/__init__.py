"""Regions of a genome that hold a signal: finding them, bounding the false ones, and fine-mapping them.

Genotypes and summary statistics share all of this, and differ only in how they test a variant given others.
Nothing here depends on the caller's seed. docs/methods/sumstats.md has the argument.
"""

from kofdp.genomics.regions.candidates import Interval, Lead, find_candidates, least_height
from kofdp.genomics.regions.peaks import null_peaks
from kofdp.genomics.regions.selection import Regions, certain_height, select_regions
from kofdp.genomics.regions.stretch import Stretch

__all__ = [
    "Interval",
    "Lead",
    "Regions",
    "Stretch",
    "certain_height",
    "find_candidates",
    "least_height",
    "null_peaks",
    "select_regions",
]
