"""The pre-ordered setting: p-values with a prior order, and knockoff statistics as a special case."""

from kofdp.preordered.envelopes import METHODS, envelope, kji_envelope, knockoff_envelope, lf_bound
from kofdp.preordered.procedures import barber_candes, binary_pvalues, lei_fithian

__all__ = [
    "METHODS",
    "barber_candes",
    "binary_pvalues",
    "envelope",
    "kji_envelope",
    "knockoff_envelope",
    "lei_fithian",
    "lf_bound",
]
