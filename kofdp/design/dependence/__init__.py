"""Finding rows that depend on each other, where the caller has declared no clusters."""

from kofdp.design.dependence.search import Dependence, read_dependence

__all__ = ["Dependence", "read_dependence"]
