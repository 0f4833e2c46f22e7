"""Chains that sample the spike-and-slab posterior, for a continuous response and for two classes."""

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from kofdp._base.arrays import Array
from kofdp.statistics.spike_slab.gibbs import sweep
from kofdp.statistics.spike_slab.posterior import Model, State

_SWEEPS_PER_LATENT = 2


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
