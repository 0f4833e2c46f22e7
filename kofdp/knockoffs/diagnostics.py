"""How good a draw of knockoffs is."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.findings import Finding, measured, voided, warned
from kofdp.numerics.linalg import product

_TOO_CLOSE = 0.95
_PROBES = 64


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Whether the knockoffs are far enough from their features for power, and like enough for validity.

    Attributes
    ----------
    correlation
        Each feature's correlation with its knockoff; NaN if it was set aside.
    moment_error
        The largest change in a correlation when features are swapped with their knockoffs, over the pairs of
        up to 64 evenly spaced columns with every other. It is 0 for fixed-X knockoffs, by construction.
    moment_tolerance
        The `moment_error` that sampling noise alone would hardly reach. It is larger for rare features.
    """

    correlation: Array
    moment_error: float
    moment_tolerance: float

    @property
    def mismatched(self) -> bool:
        """Whether the knockoffs' moments are off by more than chance."""
        return bool(self.moment_error > self.moment_tolerance)

    def findings(self) -> list[Finding]:
        """The figures, followed by any `faults`."""
        median, largest = float(np.nanmedian(self.correlation)), float(np.nanmax(self.correlation))
        return [
            measured("knockoffs.closeness", median=median, largest=largest),
            measured("knockoffs.moments", error=self.moment_error, tolerance=self.moment_tolerance),
            *self.faults(),
        ]

    def faults(self) -> list[Finding]:
        """Knockoffs that are too close cost only power. Those that are `mismatched` void a bound that rests on them."""
        found = []
        if (median := float(np.nanmedian(self.correlation))) > _TOO_CLOSE:
            found.append(warned("knockoffs.too_close", median=median))
        if self.mismatched:
            found.append(voided("knockoffs.mismatched", error=self.moment_error))
        return found

    def describe(self) -> list[str]:
        """The figures in sentences, followed by any `problems`."""
        return list(map(str, self.findings()))

    def problems(self) -> list[str]:
        """What is wrong, each with its remedy."""
        return list(map(str, self.faults()))


def diagnose(columns: Array, groups: Indices, dof: int) -> Diagnostics:
    """Diagnostics of standardised columns `[X, Xk]`, whose whole `groups` should be exchangeable."""
    p = len(groups)
    probes = np.unique(np.linspace(0, p - 1, _PROBES).astype(np.intp))
    probed = np.concatenate([probes, probes + p])
    seen = product(columns.T, columns.T[probed].T).reshape(2, p, 2, -1) / dof
    change = np.abs(seen - seen[:1, :, :1]) * (groups[:, None] != groups[probes])[:, None]
    error, reach = change.max(), np.sqrt(2 * np.log(3 * change.size / 4))
    # For Gaussian columns, a change has a standard deviation of at most sqrt(2 / dof).
    tolerance = (reach + 2) * np.sqrt(2 / dof)
    if error > tolerance:
        # Two rare features change their correlation by meeting in one row. So judge each pair by its own rows.
        squares = columns**2
        terms = product(squares.T, squares.T[probed].T).reshape(seen.shape)
        by_pair = np.maximum((reach + 0.5) * np.sqrt(terms + terms[:1, :, :1]) / dof, tolerance)
        tolerance = error / (change / by_pair).max()
    own = np.einsum("ij,ij->j", columns[:, :p], columns[:, p:]) / dof
    return Diagnostics(own.astype(np.float64), float(error), float(tolerance))
