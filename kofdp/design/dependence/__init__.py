"""Finding rows that depend on each other, where the caller has declared no clusters."""

from kofdp.design.dependence.found import Dependence
from kofdp.design.dependence.search import read_dependence

__all__ = ["Dependence", "read_dependence"]
