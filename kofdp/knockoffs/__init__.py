"""Knockoff copies of the features."""

from kofdp.knockoffs.diagnostics import Diagnostics
from kofdp.knockoffs.s.choose import s_matrix
from kofdp.knockoffs.samplers import FixedX, ModelX

__all__ = ["Diagnostics", "FixedX", "ModelX", "s_matrix"]
