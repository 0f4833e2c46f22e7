"""The distribution of a knockoff given its features, which fixed-X and model-X share."""

import numpy as np
from scipy import linalg, sparse

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.design.columns.adjustment import Adjustment, column_norms, orientation
from kofdp.design.outcome.clusters import cluster_means
from kofdp.design.outcome.strata import pooled
from kofdp.knockoffs.s.choose import choose_s
from kofdp.numerics.linalg import Factored, fast_type, inverse, product, root

_FEW = 100  # columns, up to which dense products are the faster
_BATCH = 15  # clusters that exchange their means


class GaussianKnockoffs:
    """Knockoffs `Z - Z @ shift + noise @ factor` for a `correlation` and an `S` (a matrix, or its diagonal).

    `shift` is `inv(Sigma) S`, and `factor.T @ factor` is `2 S - S inv(Sigma) S` (Barber and Candès, 2015).
    Both have as many digits as a given `precision`, the inverse of the correlation.
    """

    def __init__(self, correlation: Array, S: Array, precision: Array | None = None) -> None:
        precision = inverse(correlation) if precision is None else precision
        S = S.astype(precision.dtype, copy=False)
        if S.ndim == 1:
            self.shift = precision * S
            conditional = self.shift * -S[:, None]
            conditional[np.diag_indices_from(conditional)] += 2 * S
        else:
            blocks = sparse.csr_array(S) if len(S) > _FEW else S  # it is zero between groups
            self.shift = (blocks @ precision).T
            conditional = 2 * S - blocks @ self.shift
        self.factor = root(conditional)

    @classmethod
    def solved(
        cls, correlation: Factored, s_method: str, groups: Indices | None, *, rough: bool
    ) -> tuple["GaussianKnockoffs", Array]:
        """The knockoffs for the S that `s_method` chooses, and that S. `rough` ones need only five digits."""
        precision = correlation.inverse(rough=rough)
        S = choose_s(correlation.matrix, s_method, groups, precision=precision)
        return cls(correlation.matrix, S, precision), S

    def with_noise(self, Z: Array, noise: Array) -> Array:
        """The knockoffs of the rows of `Z` for the given white `noise`."""
        knockoffs = product(noise, self.factor.astype(Z.dtype, copy=False))
        knockoffs -= product(Z, self.shift.astype(Z.dtype, copy=False))
        knockoffs += Z
        return knockoffs

    def approximately(self, Z: Array, noise: Array) -> Array:
        """The same, with the differences from `Z` to six digits, where that is faster. It may overwrite the `noise`."""
        if fast_type(Z.shape[1]) is np.float64 or linalg.bandwidth(self.factor)[0]:
            return self.with_noise(Z, noise)
        change = linalg.blas.strmm(1.0, self.factor, noise, side=1, overwrite_b=True)
        change = linalg.blas.sgemm(-1.0, Z, self.shift, 1.0, change, overwrite_c=True)
        return np.add(Z, change, out=change if Z.dtype == change.dtype else None)


def shuffled_noise(
    Z: Array,
    rng: np.random.Generator,
    adjustment: Adjustment,
    strata: Indices | None = None,
    clusters: Indices | None = None,
) -> Array:
    """White noise with each column's own distribution, for features that need not be Gaussian.

    A rare indicator's product with a skewed or unbalanced `y` has heavy tails. With Gaussian noise its knockoff's
    would not, and null features would win the largest statistics. For the same reason values stay in their `strata`,
    and the noise is as alike within `clusters` as its column is.
    """
    if strata is None and clusters is None:
        if not adjustment.has_covariates:  # a shuffled column is still centred
            return _shuffled(Z, rng)
        noise = adjustment.residualize(_shuffled(Z, rng))
        # The covariates take their share of a shuffled column again. Smaller knockoffs would lose too often.
        noise *= ((len(Z) - 1) / adjustment.dof) ** 0.5
        return noise
    # A shuffle within strata keeps their means, which the noise must not share with the features.
    own = Z if strata is None else Z - cluster_means(Z, strata)[strata]
    noise = (
        _shuffled(own, rng, strata) if clusters is None else _shuffled_in_clusters(own, rng, strata, clusters)
    )
    noise = adjustment.residualize(noise)
    noise *= column_norms(Z) / np.maximum(column_norms(noise), 1e-6)
    return noise


def _shuffled(Z: Array, rng: np.random.Generator, strata: Indices | None = None) -> Array:
    """Each column in an order of its own."""
    strata = np.zeros(len(Z), dtype=np.intp) if strata is None else strata
    rows = np.argsort(strata, kind="stable")
    return _shuffle(np.array(Z.T, order="C"), rows, np.searchsorted(strata[rows], strata[rows]), rng).T


@njit(cache=True, nogil=True)
def _shuffle(columns: Array, rows: Indices, first: Indices, rng: np.random.Generator) -> Array:
    """Fisher and Yates's shuffle: `rows[i]` changes places with one of those from `first[i]` up to itself."""
    for column in columns:
        for i in range(len(rows)):
            own, other = rows[i], rows[first[i] + int(rng.random() * (i - first[i] + 1))]
            column[own], column[other] = column[other], column[own]
    return columns


def _shuffled_in_clusters(
    Z: Array, rng: np.random.Generator, strata: Indices | None, clusters: Indices
) -> Array:
    """The clusters' means change places among clusters of like size, and the rows' deviations among all rows."""
    sizes, means = np.bincount(clusters), cluster_means(Z, clusters)
    strata = np.zeros(len(Z), dtype=np.intp) if strata is None else strata
    # A deviation from a mean of few rows is smaller, and that of a lone row is zero.
    kept = np.sqrt(1 - 1 / sizes, dtype=Z.dtype)[clusters, None]
    deviations = (Z - means[clusters]) / np.maximum(kept, 0.5)
    noise = _shuffled(deviations, rng, np.where(sizes[clusters] > 1, strata, -1))
    batches = pooled(cluster_means(strata, clusters).round() + sizes / len(Z), _BATCH)
    noise += (_shuffled(means, rng, batches) - cluster_means(noise, clusters))[clusters]
    return noise


def white_noise(Z: Array, rng: np.random.Generator, adjustment: Adjustment) -> Array:
    """Standard normal noise for the knockoffs of `Z`.

    The `adjustment` that made `Z` is applied to the noise too. Features and knockoffs then stay exactly
    exchangeable, although their means and the covariates' effects on them were estimated.
    """
    noise = rng.standard_normal(Z.shape[::-1], dtype=Z.dtype).T
    noise *= orientation(Z)
    return adjustment.residualize(noise)
