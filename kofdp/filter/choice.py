"""Whether a list will be long enough for knockoffs to earn their seed.

The rule reads only the pilot, given which knockoffs keep their guarantee. It must stay monotone: more evidence for a
feature can only move it towards knockoffs. docs/methods/tests.md has the argument.
"""

import numpy as np
from scipy.special import ndtr

from kofdp.filter.candidates import Aim, Pilot
from kofdp.topk import benjamini_hochberg

_VISIBLE = 0.3  # the FDR level at which the pilot counts signals
# Expected wins times the level. From the first, knockoffs are as strong as the tests, and worth it if they are exact.
# From the second, the seed changes only a small part of the list.
_ENOUGH_IF_EXACT, _ENOUGH = 1.4, 4.5


def expected_wins(pilot: Pilot) -> float:
    """Wins less losses against one knockoff each, among the signals that the pilot can see.

    A feature that is nearly its knockoff adds next to nothing, however strong it is.
    """
    visible = benjamini_hochberg(2 * ndtr(-pilot.z), _VISIBLE)
    return float((1 - _VISIBLE) * np.sum(2 * ndtr((pilot.z * pilot.separation)[visible]) - 1))


def is_long(wins: float, aim: Aim, *, exact: bool) -> bool:
    """To certify an FDP takes about twice as many `wins` as to reach the same FDR.

    Where knockoffs are not exact, a level above 0.1 asks for no fewer: it does little to steady the list.
    """
    level = aim.alpha if aim.max_fdp is None else aim.max_fdp / 2
    return wins * level >= _ENOUGH_IF_EXACT if exact else wins * min(level, 0.1) >= _ENOUGH
