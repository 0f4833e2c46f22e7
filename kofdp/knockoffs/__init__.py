"""Knockoff copies of the features."""

from kofdp.knockoffs.choose_s import s_matrix
from kofdp.knockoffs.diagnostics import Diagnostics
from kofdp.knockoffs.samplers import FixedX, ModelX

__all__ = ["Diagnostics", "FixedX", "ModelX", "s_matrix"]
