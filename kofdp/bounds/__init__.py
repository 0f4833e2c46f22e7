"""The `Envelope` that every setting ends in, and the inequalities that the settings share."""

from kofdp.bounds.envelope import Envelope

__all__ = ["Envelope"]
