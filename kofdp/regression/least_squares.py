"""One least-squares fit on all the features. Its t and F tests are exact wherever fixed-X knockoffs are."""

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.design import Design
from kofdp.regression.estimates import Estimate


class FullFit:
    """Of a `design` whose columns are linearly independent, and fewer than its rows."""

    def __init__(self, design: Design) -> None:
        features, y, dof = design.features, design.response.unit, design.features.adjustment.dof
        self._R_inv, self._variances = features.factored.R_inv, features.factored.inverse_diagonal
        along = np.einsum("i,ij->j", np.einsum("i,ij->j", y, features.Z), self._R_inv) / dof**0.5
        self._coef, self._dof = np.einsum("ij,j->i", self._R_inv, along), dof - features.width
        self._noise, self._unit = max(1 - along @ along, 1e-14) / self._dof, design.response.norm / dof**0.5

    def p_values(self, groups: Indices) -> Array:
        sizes, explained = np.bincount(groups), np.bincount(groups, self._coef**2 / self._variances)
        for group in np.flatnonzero(sizes > 1):
            coef, rows = self._coef[groups == group], self._R_inv[groups == group]
            explained[group] = coef @ linalg.solve(rows @ rows.T, coef, assume_a="pos")
        return special.fdtrc(sizes, self._dof, explained / sizes / self._noise)

    def estimate(self, columns: Indices, weights: Array) -> Estimate:
        """Of the sum of these `weights` times the standardised `columns`' coefficients."""
        if len(columns) == 1:
            variance = weights[0] ** 2 * self._variances[columns[0]]
        else:
            variance = np.sum((weights @ self._R_inv[columns]) ** 2)
        value, error = weights @ self._coef[columns], (variance * self._noise) ** 0.5
        return Estimate.of(self._unit * value, self._unit * error, self._dof)
