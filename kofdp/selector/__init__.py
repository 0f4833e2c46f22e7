"""`KnockoffSelector`, and the steps of its fit."""

import sys

from kofdp.design import hypotheses
from kofdp.selector.estimator import KnockoffSelector

__all__ = ["KnockoffSelector"]


# Where a pickle of format 1 looks for `Hypotheses`.
sys.modules[f"{__name__}.hypotheses"] = hypotheses
