"""Genomic control (Devlin and Roeder, 1999), for variants that are too few or too close to show ancestry themselves.

Whatever populations or families share multiplies the variance of every null test by about one factor. The variants
without a clear signal measure it, so a test becomes a t test on as many degrees of freedom as there are of those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Mask
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.markers import spaced
from kofdp.numerics.stepwise import Sweep

_MOST_MARKERS = 1000
_LEAST_NEW = 0.1  # of a variant's variance, given the signals, or it is only their tag
_LINKED = 0.1  # the squared correlation from which a variant's z-score is the signal's doing
_MOST_LOWERED = 4.0  # by a variant that explains half of the ancestry. Any more is LD with a real signal.
_SIGNAL, _CLEAR = 0.05, 0.001  # the levels of the tests of a signal, among all variants, and of the factor


@dataclass(frozen=True)
class GenomicControl:
    """The mean squared z-score, `factor`, of variants that are worth `dof` independent ones."""

    factor: float
    dof: float

    @property
    def is_clear(self) -> bool:
        """Whether it is above 1 beyond chance."""
        return bool(special.chdtrc(self.dof, self.factor * self.dof) < _CLEAR)

    def corrected(self, z: float) -> float:
        """The z-score with the p-value of a positive one's t test, but never larger than that was."""
        tail = special.stdtr(self.dof, -z / np.sqrt(self.factor))
        return float(min(z, z / np.sqrt(self.factor), -special.ndtri(tail)))


def genomic_control(genotypes: Genotypes, target: Array) -> GenomicControl:
    """For the adjusted trait `target`. Signals too faint to stand out count as inflation, which only costs power."""
    markers = spaced(genotypes, _MOST_MARKERS)
    columns = np.hstack([*markers.map("Genomic control", np.asarray), target[:, None]])
    return control_from(sample_correlation(columns).astype(np.float64), genotypes.adjustment.dof)


def control_from(correlation: Array, dof: int) -> GenomicControl:
    """The same from the `correlation` of the variants and, last, the trait.

    Forward selection takes the most signals, up to half of all, of which the last stands out from the other variants.
    A variant that marks ancestry would lower those by entering, so they are judged as they were before it.
    """
    R = correlation[:-1, :-1]
    sweep = Sweep(R.__getitem__, np.diag(R), correlation[-1, :-1], 1.0, dof, least=_LEAST_NEW)
    links = R**2

    def squares() -> Array:
        return sweep.products**2 / np.maximum(sweep.squares, _LEAST_NEW) / sweep.noise**2

    def pooled(own: Array, among: Mask) -> GenomicControl:
        """With Satterthwaite's degrees of freedom."""
        if not among.any():
            return GenomicControl(1.0, 1.0)
        shares = among / among.sum()
        return GenomicControl(max(float(shares @ own), 1e-12), float(1 / (shares @ links @ shares)))

    found, level = pooled(squares(), sweep.free), _SIGNAL / np.sum(1 / np.maximum(links.sum(axis=0), 1))
    for _ in range(min(len(R), dof) // 2):
        before, (best, gain) = squares(), sweep.best()
        if not gain or before[best] < special.chdtri(1, level):
            break
        sweep.toggle(best)
        after, apart = pooled(squares(), sweep.free), pooled(before, sweep.free & (links[best] < _LINKED))
        factor = np.clip(apart.factor, after.factor, _MOST_LOWERED * after.factor)
        if before[best] > factor * special.stdtrit(after.dof, level / 2) ** 2:
            found = after
    return found
