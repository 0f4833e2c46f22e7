"""Genomic control (Devlin and Roeder, 1999), for ancestry that the genotypes alone do not show.

Whatever populations or families share multiplies the variance of every null test by about one factor. The variants
without a clear signal measure it, so a test becomes a t test on as many degrees of freedom as there are of those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Mask
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.markers import enough_for_structure, spaced
from kofdp.genomics.individual.relatedness.relatives import HARMLESS
from kofdp.numerics.linalg import product
from kofdp.numerics.stepwise import Sweep

_MOST_MARKERS = 1000
_LEAST_NEW = 0.1  # of a variant's variance, given the signals, or it is only their tag
_LINKED = 0.1  # the squared correlation from which a variant's z-score is the signal's doing
_MOST_LOWERED = 4.0  # by a variant that explains half of the ancestry. Any more is LD with a real signal.
_SIGNAL, _CLEAR = 0.05, 0.001  # the levels of the tests of a signal, among all variants, and of confounding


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


def control_for_what_is_left(halves: tuple[Genotypes, Genotypes], target: Array) -> GenomicControl | None:
    """None unless the adjusted trait `target` still follows ancestry, such as structure too faint for the components.

    Each of two unlinked `halves` of the genome gives its kinship's product with the trait, less the trait. Signals and
    chance differ between the two, so only ancestry makes them agree. The root of their mean product is the most
    that it can add to a null squared z-score.
    """
    n, scores, squares = len(target), [], []
    for half in map(enough_for_structure, halves):
        parts, z = zip(*half.map("Confounding", _scores, target), strict=True)
        scores.append(np.sum(parts, axis=0, dtype=np.float64) / len(half.variants) - target)
        squares += [np.concatenate(z) ** 2]
    products, pooled = scores[0] * scores[1], np.concatenate(squares)
    if products.mean() < -special.ndtri(_CLEAR) * products.std() / np.sqrt(n):
        return None
    factor = min(np.median(pooled) / special.chdtri(1, 0.5), 1 + np.sqrt(products.mean()))
    return GenomicControl(float(factor), len(pooled)) if factor > 1 + HARMLESS else None


def _scores(Z: Array, target: Array) -> tuple[Array, Array]:
    """The sum of the variants, each times its product with the `target`; and their z-scores."""
    products = product(Z.T, target[:, None])
    return product(Z, products)[:, 0], products[:, 0] / np.sqrt(len(Z))


def control_for_a_stretch(genotypes: Genotypes, target: Array) -> GenomicControl:
    """Where the genome has no unlinked halves. Signals that do not stand out count as inflation, and cost power."""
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
