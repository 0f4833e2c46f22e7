"""The `Envelope` that every setting ends in, and the inequalities that the settings share."""

from kofdp.bounds.envelope import Envelope
from kofdp.bounds.freedman import freedman_bound
from kofdp.bounds.wellner import wellner_band

__all__ = ["Envelope", "freedman_bound", "wellner_band"]
