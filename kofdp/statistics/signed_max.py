"""The signed maximum of Barber and Candès (2015)."""

import numpy as np

from kofdp._base.arrays import Indices
from kofdp.knockoffs.pairs import GramPair, RowPair
from kofdp.numerics.lasso.path import first_entries
from kofdp.statistics.swap import Scores, contrast


def lasso_signed_max(pair: GramPair | RowPair, groups: Indices, rng: np.random.Generator) -> Scores:
    """`W` is the penalty at which a group or one of its copies first enters: positive if the group does."""
    versions = np.tile(groups, pair.n_copies + 1)
    sides = np.pad(versions, (0, pair.width - len(versions)), constant_values=groups.max() + 1)
    if isinstance(pair, GramPair):
        paths = [first_entries(np.ascontiguousarray(pair.gram.T), True, pair.products, sides)]
    else:
        columns = np.ascontiguousarray(pair.columns.T / np.sqrt(pair.dof), dtype=np.float64)
        tall = len(columns) <= len(pair.y)
        matrix = columns @ columns.T if tall else columns
        targets = map(pair.adjusted, pair.targets())
        paths = [
            first_entries(matrix, tall, columns @ y / (np.linalg.norm(y) or 1.0), sides) for y in targets
        ]
    entries, entered = np.zeros((pair.n_copies + 1, groups.max() + 1)), np.abs(paths).max(axis=0)
    np.maximum.at(entries, (np.arange(len(versions)) // len(groups), versions), entered[: len(versions)])
    return contrast(entries, paths[0] if len(paths) == 1 else None, size=entries.max(axis=0))
