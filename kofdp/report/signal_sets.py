"""Sets of features that each hold a real signal."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, kw_only=True)
class SignalSets:
    """Disjoint sets of which, with confidence `1 - delta`, every one holds a real signal.

    Attributes
    ----------
    members
        The names in each set, with the strongest set first.
    columns
        More columns of the table, with an entry for each set, such as `p_value`.
    too_large
        The sizes of further sets that hold a signal, but are too large to be of use.
    """

    members: Sequence[Sequence[str]]
    columns: Mapping[str, Any] = field(default_factory=dict)
    too_large: Sequence[int] = ()

    @property
    def table(self) -> pd.DataFrame:
        """A row for each set."""
        own = {name: np.asarray(column) for name, column in self.columns.items()}
        return pd.DataFrame(own).assign(
            n_features=np.array([len(names) for names in self.members], dtype=int),
            members=np.array(["; ".join(map(str, names)) for names in self.members], dtype=object),
        )

    def meeting(self, groups: Iterable[Sequence[str]]) -> NDArray[np.bool_]:
        """Which sets share a name with one of `groups`."""
        names = {name for group in groups for name in group}
        return np.array([not names.isdisjoint(members) for members in self.members], dtype=bool)

    def holding(self, groups: Iterable[Sequence[str]]) -> NDArray[np.bool_]:
        """Which sets hold the whole of one of `groups`."""
        home = {name: k for k, members in enumerate(self.members) for name in members}
        homes = ({home.get(name, -1) for name in group} for group in groups)
        return np.isin(np.arange(len(self.members)), [found.pop() for found in homes if len(found) == 1])
