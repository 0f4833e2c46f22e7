"""Whether knockoffs or a test of each feature make the selection.

The choice reads the options, the size of the table and the pilot. Given the pilot, knockoffs keep their guarantee.
The tests keep theirs because more evidence for a feature can only move the choice towards knockoffs, so the rule must
stay monotone. docs/methods/tests.md has the argument.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from kofdp._base.words import counted
from kofdp.design.checks.flaws import Fault, Flaw
from kofdp.filter.candidates import Aim, Pilot
from kofdp.selector.parameters import Parameters
from kofdp.topk import benjamini_hochberg

SMALL_TABLE = 40  # hypotheses
_VISIBLE = 0.3  # the FDR level at which the pilot counts signals
_ENOUGH = 1.4  # expected wins times the level, from which knockoffs are the stronger


@dataclass(frozen=True)
class Choice:
    """The `procedure`, "knockoffs" or "tests", and a clause on `why`."""

    procedure: str
    why: str

    @property
    def reason(self) -> str:
        who = "Knockoffs" if self.procedure == "knockoffs" else "A regression test of each feature"
        return f"{who} made the selection, {self.why}."


def choose_procedure(asked: Parameters, n_hypotheses: int, pilot: Pilot | None, flaws: list[Flaw]) -> Choice:
    if asked.procedure != "auto":
        return Choice(asked.procedure, "as asked")
    if asked.knockoff_options or pilot is None:
        options = " and ".join(asked.knockoff_options.values())
        return Choice("knockoffs", f"because {options} can only apply to them")
    if n_hypotheses <= SMALL_TABLE:
        return Choice("tests", "because knockoffs need a long list and the table is small")
    if any(flaw.grave and flaw.what in (Fault.CURVED, Fault.STAND_IN) for flaw in flaws):
        return Choice("tests", "because y is curved in the features, which the knockoffs cannot follow")
    wins = expected_wins(pilot)
    seen = f"a pilot fit saw about {counted(round(wins), 'signal')} that knockoffs could find"
    if wins * _level(asked.aim) >= _ENOUGH:
        return Choice("knockoffs", f"because they are the stronger on long lists, and {seen}")
    return Choice("tests", f"because knockoffs need a long list, and {seen}")


def expected_wins(pilot: Pilot) -> float:
    """Wins less losses against one knockoff each, among the signals that the pilot can see.

    A feature that is nearly its knockoff adds next to nothing, however strong it is.
    """
    visible = benjamini_hochberg(2 * ndtr(-pilot.z), _VISIBLE)
    return float((1 - _VISIBLE) * np.sum(2 * ndtr((pilot.z * pilot.separation)[visible]) - 1))


def _level(aim: Aim) -> float:
    """To certify an FDP takes about twice as many wins as to reach the same FDR."""
    return aim.alpha if aim.max_fdp is None else aim.max_fdp / 2
