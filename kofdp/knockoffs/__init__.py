"""Knockoff copies of the features."""

import sys

from kofdp._base import linalg
from kofdp.design import adjustment, standardized
from kofdp.knockoffs.diagnostics import Diagnostics
from kofdp.knockoffs.s.choose import s_matrix
from kofdp.knockoffs.samplers import FixedX, ModelX

__all__ = ["Diagnostics", "FixedX", "ModelX", "s_matrix"]


# Where a pickle of format 1 looks for the parts of a fitted sampler.
sys.modules[f"{__name__}.design"] = adjustment
sys.modules[f"{__name__}.linalg"] = linalg
sys.modules[f"{__name__}.standardized"] = standardized
