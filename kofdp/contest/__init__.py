"""From knockoff statistics to a selection and its certificate."""

from kofdp.contest.contest import Contest

__all__ = ["Contest"]
