"""Whether knockoffs or a test of each feature make the selection."""

from dataclasses import dataclass

from kofdp.design.checks.flaws import Flaw
from kofdp.filter.candidates import Pilot
from kofdp.filter.choice import expected_wins, is_long
from kofdp.findings import Finding, Guarantee, explained
from kofdp.selector.parameters import Parameters
from kofdp.selector.regression import Regressions

SMALL_TABLE = 40  # hypotheses
_ROWS_PER_WIN = 4


@dataclass(frozen=True)
class Choice:
    """The `procedure`, "knockoffs" or "tests"; the `reason`; and whether the caller `named` it."""

    procedure: str
    reason: Finding
    named: bool = False


def choose_procedure(
    asked: Parameters, tests: Regressions, pilot: Pilot | None, flaws: list[Flaw], own: Guarantee
) -> Choice:
    """`flaws` and `own` are what the knockoffs' checks found, and the guarantee that the knockoffs would have."""
    design = tests.design
    if asked.procedure != "auto":
        return Choice(asked.procedure, explained("choice.asked", procedure=asked.procedure), named=True)
    if asked.knockoff_options or pilot is None:
        return Choice("knockoffs", explained("choice.implied", options=asked.knockoff_options), named=True)
    if len(tests.hypotheses.tested) <= SMALL_TABLE:
        return Choice("tests", explained("choice.small_table"))
    obstacles = {
        "strata": design.strata is not None,
        "clusters": design.clusters is not None or design.averaged,
        "dependent": design.drift is not None,
        "gaps": design.measured is not None,
        **{flaw.code: flaw.grave for flaw in flaws},
        "moments": own.void,
    }
    if found := [what for what, holds in obstacles.items() if holds]:
        return Choice("tests", explained("choice.obstacle", what=found[0]))
    # Where features far outnumber the rows, the pilot takes each correlate of a signal for another.
    wins = min(expected_wins(pilot), len(design.y) / _ROWS_PER_WIN)
    if not is_long(wins, asked.aim, exact=own.exact):
        return Choice("tests", explained("choice.short_list"))
    if tests.may_hide_gaps():
        return Choice("tests", explained("choice.obstacle", what="piles"))
    return Choice("knockoffs", explained("choice.long_list", wins=round(wins)))
