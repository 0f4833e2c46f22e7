"""The effect of one more allele of each group's lead variant, given the covariates and the selected groups' leads."""

from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.special import expit

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.genome import Cohort, Piece
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.parallel.workers import Workers
from kofdp.numerics.families import Binomial, regress
from kofdp.numerics.linalg import gram, product

_LEAST_NEW = 1e-3  # the share of a lead's variance that the selected ones must leave
_ROUNDING = 1e-6  # eigenvalues below this share of the largest


def lead_effects(prepared: Prepared, leads: Indices, selected: Mask, workers: Workers) -> Array:
    """In the trait's own units, or in log odds. NaN for a lead that the others explain.

    The `selected` leads are fitted together. Each other lead gets the effect that it would have as one more term of
    that fit: exactly so for a quantitative trait, and after one step of Newton's method for cases and controls.
    """
    phenotypes, cohort, adjustment = prepared.phenotypes, prepared.cohort, prepared.adjustment
    if phenotypes.classes is not None:
        cohort, adjustment = replace(cohort, whitening=()), prepared.outcome.plain
    n, k, effects = cohort.n_samples, int(selected.sum()), np.full(len(leads), np.nan)
    if k >= adjustment.dof - 1:
        return effects
    terms, scale = (adjustment.basis * n**0.5).astype(np.float32), np.empty(0)
    if k:
        piece = prepared.genome.piece(leads[selected])
        ((terms, scale),) = workers.map("Selected leads", _terms, [piece], cohort, adjustment, terms)
    if phenotypes.classes is None:
        y, (unit,) = adjustment.standardize(cohort.whitened(phenotypes.y[:, None]))
        root, (frame, mixing) = np.ones((n, 1)), _orthonormal(terms)
        along = product(frame.T, y.astype(np.float32))
        coef, residuals = (mixing @ along)[:, 0], (y - product(frame, along))[:, 0]
    else:
        coef = regress(Binomial(phenotypes.classes == 1, np.arange(n)), terms.astype(np.float64)).coef
        chance, unit = expit(terms @ coef), 1.0
        residuals, root = phenotypes.classes - chance, np.sqrt(chance * (1 - chance))[:, None]
        frame = _orthonormal(terms * root.astype(np.float32))[0]
    del terms
    effects[selected] = coef[:k] / np.where(scale > 0, scale, np.nan)
    fit = [part.astype(np.float32, copy=False) for part in (residuals[:, None], root, frame)]
    pieces = prepared.genome.pieces(leads[~selected], n)
    effects[~selected] = np.concatenate(
        [[], *workers.map("Effects", _added, pieces, cohort, adjustment, *fit)]
    )
    return effects * unit


def _added(
    piece: Piece, cohort: Cohort, adjustment: Adjustment, residuals: Array, root: Array, frame: Array
) -> Array:
    """Each variant's score over its information. `frame` spans the fit's terms, weighted by `root`."""
    Z, scale = cohort.adjusted(piece, adjustment)
    score = product(Z.T, residuals)[:, 0]
    Z *= root
    whole = np.einsum("ij,ij->j", Z, Z)
    left = whole - np.sum(product(frame.T, Z) ** 2, axis=0)
    return score / np.where(left > _LEAST_NEW * whole, left * scale, np.nan)


def _terms(piece: Piece, cohort: Cohort, adjustment: Adjustment, covariates: Array) -> tuple[Array, Array]:
    Z, scale = cohort.adjusted(piece, adjustment)
    return np.vstack([Z.T, covariates.T]).T, scale


def _orthonormal(terms: Array) -> tuple[Array, Array]:
    """Orthonormal columns that span the `terms`, and the matrix that makes them of those."""
    values, vectors = linalg.eigh(gram(terms).astype(np.float64))
    kept = values > _ROUNDING * values.max()
    mixing = vectors[:, kept] / np.sqrt(values[kept])
    return product(terms, mixing.astype(np.float32)), mixing
