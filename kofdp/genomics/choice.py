"""Whether knockoffs select groups of variants, or tests select regions.

The rule is the selector's. It reads the options, the LD and the pilot, and more evidence only ever moves it towards
knockoffs, so each procedure keeps its guarantee.
"""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.checks import check_choice
from kofdp.filter.candidates import Aim, Pilot
from kofdp.filter.choice import expected_wins, is_long
from kofdp.findings import Finding, explained, repaired, voided
from kofdp.genomics.ld.cuts import STRONG_LD

PROCEDURES = ("auto", "knockoffs", "tests")
# The pilot draws from the seed, and its count varies by about its root. A list must be long by so many times that, or
# a lucky seed would hand a short one to the knockoffs.
_MARGIN = 2.0


@dataclass(frozen=True)
class GenomeChoice:
    """The `procedure`, "knockoffs" or "tests", and `findings` on why."""

    procedure: str
    findings: tuple[Finding, ...]


def read_procedure(procedure: str, **is_set: bool) -> GenomeChoice | None:
    """What the caller has chosen, by name or by setting one of the knockoffs' own options; or None."""
    check_choice("procedure", procedure, PROCEDURES)
    options = [name for name, given in is_set.items() if given]
    if procedure == "tests" and options:
        raise ValueError(f"{' and '.join(options)} can only apply to knockoffs, and procedure is 'tests'.")
    if procedure != "auto":
        return GenomeChoice(procedure, (explained("loci.asked", procedure=procedure),))
    return GenomeChoice("knockoffs", (explained("loci.options", options=options),)) if options else None


def choose_procedure(
    asked: GenomeChoice | None, pilot: Pilot | None, aim: Aim, crossings: Array
) -> GenomeChoice:
    """`crossings` has the largest correlation across each cut between blocks, which knockoffs take to be none."""
    cuts = {"strong": int(np.sum(crossings > STRONG_LD)), "cuts": len(crossings), "correlation": STRONG_LD}
    if asked is not None:
        if asked.procedure == "knockoffs" and cuts["strong"]:
            return GenomeChoice("knockoffs", (*asked.findings, voided("loci.strong_cuts", **cuts)))
        return asked
    assert pilot is not None
    wins = expected_wins(pilot)
    if not is_long(max(wins - _MARGIN * wins**0.5, 0), aim, exact=False):
        return GenomeChoice("tests", (explained("loci.short_list"),))
    if cuts["strong"]:
        return GenomeChoice("tests", (repaired("loci.tests_for_cuts", **cuts),))
    return GenomeChoice("knockoffs", (explained("loci.long_list", wins=round(wins)),))
