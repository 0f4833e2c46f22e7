"""The result of every setting: bounds that hold for all sets at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_fraction
from kofdp.bounds.subsets import subset_mask

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """Bounds on the false discoveries of nested sets, all true together with probability `1 - delta`.

    The arrays are read-only, and have one entry for each set on the path.

    Attributes
    ----------
    size, max_false, fdp
        The set's size, the bound on its false discoveries, and `max_false / max(size, 1)`.
    order
        The caller's indices as they enter the path: set `k` is `order[:size[k]]`.
    method, delta
        How the envelope was made.
    n_hypotheses
        How many hypotheses there are, on the path or not.
    names
        A name for each hypothesis, or None.
    parts
        For a joint envelope, those that it is made of. They hold together, so any set gets the least of their bounds.
    """

    size: NDArray[np.int64]
    max_false: NDArray[Any]
    order: NDArray[np.intp]
    method: str
    delta: float
    n_hypotheses: int
    names: NDArray[np.object_] | None = None
    parts: tuple[Envelope, ...] = ()
    fdp: NDArray[np.float64] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "fdp", self.max_false / np.maximum(self.size, 1))
        for name in ("size", "max_false", "order", "names", "fdp"):
            if (array := getattr(self, name)) is not None:
                view = np.asarray(array).view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def bound(self, subset: ArrayLike | Iterable[Any]) -> float:
        """FDP bound for any set, even one chosen after seeing the data. An empty set gets 0.

        `subset` is a boolean mask, or a collection of indices or of names. Masks and indices count positions
        in the input, whatever integer index a table had. A Series labelled with `names` is matched by label.
        """
        mask = subset_mask(subset, self.n_hypotheses, self.names)
        count = int(mask.sum())
        if count == 0:
            return 0.0
        inside = np.concatenate(([0], np.cumsum(mask[self.order])))[self.size]
        own = float(np.min(count - inside + self.max_false, initial=count)) / count
        return min([own, *(part.bound(mask) for part in self.parts)])

    def select(self, max_fdp: float) -> NDArray[np.bool_]:
        """Mask of the largest set on the path whose FDP is certified to be at most `max_fdp`."""
        max_fdp = check_fraction("max_fdp", max_fdp, zero=True, one=True)
        mask = np.zeros(self.n_hypotheses, dtype=bool)
        mask[self.order[: self.size[self.fdp <= max_fdp].max(initial=0)]] = True
        return mask

    def entry_bounds(self) -> NDArray[np.float64]:
        """For each hypothesis, the FDP bound of the first set that holds it; NaN if none does."""
        bounds = np.full(self.n_hypotheses, np.nan)
        entered = np.repeat(self.fdp, np.diff(self.size, prepend=0))
        bounds[self.order[: len(entered)]] = entered
        return bounds

    def to_frame(self) -> pd.DataFrame:
        """A table of `size`, `max_false` and `fdp`, with a row for each set."""
        import pandas as pd

        return pd.DataFrame({"size": self.size, "max_false": self.max_false, "fdp": self.fdp})

    def plot(self, ax: Any = None) -> Any:
        """Draw the FDP bound against the size of the set, and return the axes."""
        from kofdp.report.figures.plots import plot_envelopes

        return plot_envelopes([self], ax=ax)

    def __repr__(self) -> str:
        return (
            f"Envelope(method={self.method!r}, delta={self.delta:g}, "
            f"{len(self.size)} sets over {self.n_hypotheses} hypotheses)"
        )

    def _repr_html_(self) -> str:
        from kofdp.report.html.notebook import envelope_html

        return envelope_html(self)


def least_bounds(envelope: Envelope) -> NDArray[np.float64]:
    """For each hypothesis, the least FDP bound of any set on the path that holds it; 1 if none does."""
    least = np.repeat(np.minimum.accumulate(envelope.fdp[::-1])[::-1], np.diff(envelope.size, prepend=0))
    bounds = np.ones(envelope.n_hypotheses)
    bounds[envelope.order[: len(least)]] = least
    return bounds
