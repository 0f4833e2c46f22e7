"""The online setting: p-values arrive one at a time, and each is decided at once and for good."""

from kofdp.online.envelopes import METHODS, envelope, lord_bound
from kofdp.online.levels import lord
from kofdp.online.monitor import Monitor

__all__ = ["METHODS", "Monitor", "envelope", "lord", "lord_bound"]
