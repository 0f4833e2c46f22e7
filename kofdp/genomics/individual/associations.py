"""Each variant's ordinary test, alone: the numbers that any association study reports."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.chromosomes import assembly_names
from kofdp.genomics.genotypes.genome import Cohort, Genotypes, Piece
from kofdp.genomics.individual.narrowing import z_scores
from kofdp.numerics.linalg import product


@dataclass(frozen=True)
class Associations:
    """Each variant's `correlation` with the trait, on `dof` degrees of freedom, or NaN if it was not tested.

    `slope` is the trait's standard deviation over the variant's.
    """

    correlation: Array
    slope: Array
    dof: int

    @property
    def z(self) -> Array:
        return z_scores(self.correlation, self.dof)

    @property
    def effect(self) -> Array:
        return self.correlation * self.slope

    @property
    def error(self) -> Array:
        return self.slope * np.sqrt(np.maximum(1 - self.correlation**2, 0) / (self.dof - 1))

    @property
    def inflation(self) -> float:
        """The median squared z-score, over that of null ones (Devlin and Roeder, 1999)."""
        return float(np.nanmedian(self.z**2) / special.chdtri(1, 0.5))


def associate(genotypes: Genotypes, y: Array) -> Associations:
    """The t tests of `y`, which is whitened as the `genotypes` are."""
    genome, cohort, adjustment = genotypes.genome, genotypes.cohort, genotypes.adjustment
    target, (unit,) = adjustment.standardize(y[:, None])
    pieces, found = (
        genome.pieces(genotypes.variants, cohort.n_samples),
        np.full((2, len(genome.variants)), np.nan),
    )
    shared = cohort, adjustment, target.astype(np.float32)
    found[:, genotypes.variants] = np.hstack(list(genotypes.workers.map("Tests", _sums, pieces, *shared)))
    return Associations(found[0] / adjustment.dof, unit / found[1], adjustment.dof)


def _sums(piece: Piece, cohort: Cohort, adjustment: Adjustment, target: Array) -> Array:
    Z, deviations = cohort.adjusted(piece, adjustment)
    return np.where(deviations > 0, [product(Z.T, target)[:, 0], deviations], np.nan)


def leave_chromosomes_out(
    plain: Associations,
    tested: Genotypes,
    target: Array,
    markers: Genotypes,
    share: float,
    span: Array | None,
) -> Associations | None:
    """The mixed model's tests, with the kinship of the `markers` on other chromosomes (Yang et al., 2014).

    A variant that is part of the kinship competes with itself, and a strong signal then looks far weaker than it is.
    `plain` has the tests of `target` without any kinship. If the markers are few, orthonormal columns that `span` them
    make the matrices smaller. None if there is no other chromosome.
    """
    labels = assembly_names(markers.genome.variants.chromosome.unique())
    left_out = _by_chromosome(markers, labels)
    if len(left_out) < 2:
        return None

    def within(A: Array) -> Array:
        return A if span is None else product(span.T, A)

    def add(own: Indices, weight: float, total: Array) -> Array:
        for Z in replace(markers, variants=own).map("Kinship of the other chromosomes", np.asarray):
            total = linalg.blas.ssyrk(weight, within(Z), beta=1.0, c=total, overwrite_c=True)
        return total

    y, dof = within(target[:, None]), plain.dof
    total = add(markers.variants, 1.0, np.zeros((len(y), len(y)), np.float32, order="F"))
    correlation, slope = plain.correlation.copy(), plain.slope.copy()
    for name, variants in _by_chromosome(tested, labels).items():
        own = left_out.get(name, variants[:0])
        covariance = add(own, -1.0, total.copy(order="F"))
        covariance *= share / (1 - share) / (len(markers.variants) - len(own))
        covariance[np.diag_indices_from(covariance)] += 1
        factor = linalg.cholesky(covariance, overwrite_a=True, check_finite=False)
        white = linalg.blas.strsm(1.0, factor, y, trans_a=True)
        sums = []  # each is the plain one, less what the kinship takes of the part within the span
        for Z in map(within, replace(tested, variants=variants).map("Mixed model", np.asarray)):
            X = linalg.blas.strsm(1.0, factor, Z, trans_a=True)
            sums.append([(product(X.T, white) - product(Z.T, y))[:, 0], _squares(X) - _squares(Z)])
        products, squares = np.hstack(sums)
        products, squares = products + dof * plain.correlation[variants], np.maximum(squares + dof, 1e-6)
        noise = dof + _squares(white) - _squares(y)
        correlation[variants] = products / np.sqrt(squares * noise)
        slope[variants] *= np.sqrt(noise / squares)
    return Associations(correlation, slope, dof)


def _squares(A: Array) -> Array:
    return np.einsum("ij,ij->j", A, A, dtype=np.float64)


def _by_chromosome(genotypes: Genotypes, labels: dict[str, str]) -> dict[str, Indices]:
    names = genotypes.genome.variants.chromosome.iloc[genotypes.variants].map(labels)
    return {str(name): own.to_numpy() for name, own in names.index.to_series().groupby(names)}
