"""The prior of the masked likelihood ratio, and the chains that sample its posterior."""

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri, ndtri_exp

from kofdp._base.arrays import Array, Indices
from kofdp.statistics.solvers.gibbs import Model, State, sweep

MOST_EFFECTS = 8  # in one group
ONE_MORE = 0.3  # the chance that a group with some effects has another
# The variance of an effect's z-score. Smaller effects could not be told from none, and would only slow the sweeps.
SLABS = 4 * 1.5 ** np.arange(48)
SLAB_PRIOR = -0.5 * np.log(SLABS)
INCLUSION = (1.0, 4.0)  # the beta prior of the share of groups that have effects
_SWEEPS_PER_LATENT = 2


def spike_and_slab(gram: Array, size: Indices, versions: Indices) -> Model:
    """The model for groups of `versions` times `size` columns, which lie in that order in `gram`."""
    k, most = np.arange(min(size.max(), MOST_EFFECTS) + 1), np.minimum(size, MOST_EFFECTS)[:, None]
    subsets = gammaln(size + 1)[:, None] - gammaln(k + 1) - gammaln(np.maximum(size[:, None] - k, 0) + 1)
    sets = (k - 1) * np.log(ONE_MORE) + (k < most) * np.log1p(-ONE_MORE) - subsets
    keep = np.where(k < most, 0.5, 0.0)
    sets[:, 0], keep[:, 0] = 0.0, 1.0
    # Groups of like size share a chance of having effects. Those that do not compete were judged weak beforehand.
    stratum = np.unique(np.where(versions > 1, np.log2(size).astype(np.intp), -1), return_inverse=True)[1]
    widths = size * versions
    owner = np.repeat(np.arange(len(size)), widths)
    return Model(
        gram=gram,
        owner=owner,
        alone=(sets[:, 1] - np.log(versions))[owner],
        start=np.cumsum(widths) - widths,
        size=size,
        versions=versions,
        stratum=stratum,
        sets=sets,
        keep=keep,
        strata=np.tile(INCLUSION, (stratum.max() + 1, 1)),
        slabs=SLABS,
        slab_prior=SLAB_PRIOR,
    )


class Chain:
    """A chain for a continuous `y` of norm 1, from its `products` with the columns. It starts with no effects."""

    def __init__(self, model: Model, products: Array, dof: int, rng: np.random.Generator) -> None:
        self.model, self.dof, self.rng = model, dof, rng
        groups = len(model.size)
        self.state = State(
            products=products.astype(np.float64),
            gradient=products.astype(np.float64),
            coef=np.zeros(len(products)),
            taken=np.zeros(groups, dtype=np.intp),
            active=np.zeros((groups, model.sets.shape[1] - 1), dtype=np.intp),
            log_chances=np.full((groups, model.versions.max()), -np.inf),
            coef_sum=np.zeros(len(products)),
        )

    def advance(self, sweeps: int, record: bool) -> None:
        sweep(self.model, self.state, 1.0, self.dof, sweeps, record, self.rng)


class ProbitChain(Chain):
    """A chain for two classes, which are the `signs` of a latent continuous response (Albert and Chib, 1993).

    `columns` has a row for each of the model's columns. They are orthogonal to `basis`, whose effects have a flat
    prior. The sweeps draw the latent response's scale too, which speeds the chain (Liu and Wu, 1999).
    """

    def __init__(
        self, model: Model, columns: Array, basis: Array, signs: Array, rng: np.random.Generator
    ) -> None:
        super().__init__(model, np.zeros(len(columns)), len(signs), rng)
        self.columns, self.basis, self.signs = columns, basis, signs
        self.offset = np.full(len(signs), ndtri(np.mean(signs > 0)))

    def advance(self, sweeps: int, record: bool) -> None:
        state, signs, basis, rng = self.state, self.signs, self.basis, self.rng
        for done in range(0, sweeps, _SWEEPS_PER_LATENT):
            active = np.flatnonzero(state.coef)
            coef = state.coef[active].astype(np.float32)
            mean = coef @ self.columns[active] + self.offset
            tail = log_ndtr(signs * mean) - rng.standard_exponential(len(signs))
            latent = mean - signs * ndtri_exp(tail)
            along = basis.T @ latent
            latent -= basis @ along
            state.products[:] = self.columns @ latent.astype(np.float32)
            state.gradient[:] = state.products - coef @ self.model.gram[active]
            steps = min(_SWEEPS_PER_LATENT, sweeps - done)
            sigma = sweep(self.model, state, float(latent @ latent), self.dof, steps, record, rng)
            state.coef[:] /= sigma
            self.offset = basis @ (along / sigma + basis.T @ (signs[0] * rng.standard_normal(len(signs))))
