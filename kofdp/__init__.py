"""Variable selection with a certificate: knockoffs and simultaneous bounds on the share of false findings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kofdp.findings import Finding, KofdpWarning, Refusal

if TYPE_CHECKING:
    from kofdp.association import AssociationSelector
    from kofdp.bounds import Envelope
    from kofdp.selector import KnockoffSelector

__version__ = "0.4.0"
__all__ = ["AssociationSelector", "Envelope", "Finding", "KnockoffSelector", "KofdpWarning", "Refusal"]

# Loaded on first use, so that `kofdp --help` does not wait for scikit-learn and numba.
_CLASSES = {"AssociationSelector": "association", "Envelope": "bounds", "KnockoffSelector": "selector"}
_MODULES = ("bounds", "datasets", "genomics", "knockoffs", "online", "preordered", "report", "topk")


def __getattr__(name: str) -> Any:
    if name in _CLASSES:
        return getattr(import_module(f"kofdp.{_CLASSES[name]}"), name)
    if name in _MODULES:
        return import_module(f"kofdp.{name}")
    raise AttributeError(f"module 'kofdp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
