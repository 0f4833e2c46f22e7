"""The Gram matrix of the terms under a fit's weights, a row at a time."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp.numerics.families import Point, unchanged
from kofdp.numerics.linalg import gram, product
from kofdp.regression.terms import Terms

_MAX_WHOLE = 4000  # terms
_ROWS_PER_WHOLE = 40  # the whole matrix costs as much as one row for each so many terms
_CHUNK = 2**21  # cells
_BLIND = 1e-10  # the information, for each row, below which a term is constant to the likelihood


class Gram:
    """Of some `terms` under the weights of a `point`. It is formed whole only once that pays."""

    def __init__(self, terms: Terms, point: Point) -> None:
        self._terms, self._point = terms, point
        self._rows: dict[int, Array] = {}
        self._whole: Array | None = None
        # Without weights, the columns' own part is the correlation matrix that the design has formed.
        is_plain = point.scale is unchanged and terms.features is terms.design.features
        self._is_known = is_plain and terms.design.usable.independent

    def scaled(self, A: Array) -> Array:
        return self._point.scale(self._point.centred(A))

    def diagonal(self) -> Array:
        """A term that the likelihood is blind to, as Cox's is to an intercept, gets -1, so that it never enters."""
        parts, step = (self._terms.columns, self._terms.extra), _CHUNK // len(self._terms.columns) + 1
        blocks = (self.scaled(A[:, k : k + step]) for A in parts for k in range(0, A.shape[1], step))
        squares = np.concatenate([np.einsum("ij,ij->j", block, block) for block in blocks])
        return np.where(squares > _BLIND * len(self._terms.columns), squares, -1)

    def row(self, k: int) -> Array:
        if self._whole is not None:
            return self._whole[k]
        terms, size = self._terms, len(self._terms.sources)
        to_form = size - terms.width if self._is_known else size
        if size <= _MAX_WHOLE and to_form <= _ROWS_PER_WHOLE * len(self._rows):
            features, columns, extra = terms.features, self.scaled(terms.columns), self.scaled(terms.extra)
            own = features.correlation * features.adjustment.dof if self._is_known else gram(columns)
            between = product(columns.T, extra)
            self._whole = np.block([[own, between], [between.T, gram(extra)]])
            return self._whole[k]
        if k not in self._rows:
            self._rows[k] = terms.products(self._point.scale(self.scaled(terms.take(np.array([k]))[:, 0])))
        return self._rows[k]
