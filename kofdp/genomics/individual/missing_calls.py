"""Missing calls of very strong variants, predicted from their neighbours.

With the mean in the gaps of a causal variant, its neighbours know what it does not. Given that variant, they keep about
its z-score times the share missing, which in a large cohort is enough to make loci of them.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.genotypes.genome import Cohort, Piece
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.parallel.workers import Workers
from kofdp.io.genetics.sets import Dosages
from kofdp.numerics.linalg import gram, inverse, product

_NEGLIGIBLE = 0.25  # that product
_FLANK = 100  # variants
_RIDGE = 1e-3

Fills = dict[int, tuple[Indices, Array]]


@dataclass(frozen=True)
class FilledCohort(Cohort):
    """`fills` has, for some variants, the samples without a call and the dosages that they get."""

    fills: Fills = field(default_factory=dict)

    def dosages(self, piece: Piece) -> Dosages:
        dosages = super().dosages(piece)
        for column, variant in enumerate(piece.variants.tolist()):
            if variant in self.fills:
                rows, values = self.fills[variant]
                dosages[rows, column] = values
        return dosages


def with_calls_filled(prepared: Prepared, z: Array, workers: Workers) -> tuple[Prepared, int]:
    """Given each variant's `z`. Also returns how many variants have had their calls filled."""
    needs, stretches = np.abs(z) * prepared.scan.missing > _NEGLIGIBLE, []
    if not needs.any():
        return prepared, 0
    for rows in prepared.genome.chromosomes(~np.isnan(z)).values():
        for start in range(0, len(rows), 2 * _FLANK):
            own = rows[start : start + 2 * _FLANK]
            if needs[own].any():
                near = rows[max(start - _FLANK, 0) : start + 3 * _FLANK]
                stretches.append(
                    (prepared.genome.piece(near), np.flatnonzero(np.isin(near, own[needs[own]])))
                )
    cohort = prepared.cohort
    found = workers.map("Missing calls", _predicted, stretches, replace(cohort, whitening=()))
    fills = {variant: fill for some in found for variant, fill in some.items()}
    return replace(prepared, cohort=FilledCohort(cohort.files, cohort.rows, cohort.whitening, fills)), len(
        fills
    )


def _predicted(stretch: tuple[Piece, Indices], cohort: Cohort) -> Fills:
    """A worker's task: the regression of some columns of a piece on all its others, where they have no call."""
    piece, columns = stretch
    X = cohort.dosages(piece)
    gaps, means = np.isnan(X), np.asarray(np.nanmean(X, axis=0, dtype=np.float64), dtype=np.float32)
    X -= means
    X[gaps] = 0
    covariance = gram(X).astype(np.float64)
    precision = inverse(covariance + _RIDGE * np.diag(np.diag(covariance)))[:, columns]
    # A variant's row of the precision gives its residual, and its own value in a gap is zero.
    predicted = means[columns] - product(X, (precision / np.diag(precision[columns])).astype(np.float32))
    rows = [np.flatnonzero(gaps[:, column]) for column in columns]
    return {int(piece.variants[j]): (rows[k], predicted[rows[k], k]) for k, j in enumerate(columns)}
