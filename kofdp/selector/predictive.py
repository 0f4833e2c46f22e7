"""The features that a prediction needs, beyond those that are certified.

A cross-validated lasso predicts the outcome. Features from its fit are then added to the certified ones until they
reproduce that prediction, as in projection predictive selection (Piironen, Paasiniemi and Vehtari, 2020).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.design import Design
from kofdp.numerics.lasso.cross_validated import (
    cross_validated_cox,
    cross_validated_lasso,
    cross_validated_logistic,
)
from kofdp.numerics.stepwise import Sweep

_LOSS = 0.003  # of the lasso's squared error: what it may explain, and the kept features not
_LOGISTIC_NOISE, _COX_NOISE = np.pi**2 / 3, np.pi**2 / 6  # the variances of the models' latent errors


def predictive_features(design: Design, selected: Mask, sets: Sequence[Indices]) -> Mask:
    """The `selected` features, a member of each of the signal `sets`, and the fewest others that prediction needs."""
    Z, owner = design.features.Z, design.usable.table.feature[design.usable.columns]
    fits, kept = list(_lassos(design)), selected.copy()
    weight = np.bincount(owner, sum((np.abs(coef) for coef, _ in fits), np.zeros(len(owner))), len(kept))
    # Where the lasso uses no feature, or no member of a set, correlation with the outcome decides.
    strength = np.zeros(len(kept))
    np.maximum.at(strength, owner, np.abs(design.response.unit @ Z))
    for members in sets:
        if not kept[members].any():
            kept[max(members, key=lambda j: (weight[j], strength[j]))] = True
    for coef, noise in fits:
        columns = np.flatnonzero(kept[owner] | (weight[owner] > 0))
        if coef.any():
            _add_until_reproduced(kept, Z[:, columns], owner[columns], coef[columns], _LOSS * noise * len(Z))
    if not kept.any():
        kept[max(owner, key=lambda j: (weight[j], strength[j]))] = True
    return kept


def _lassos(design: Design) -> Iterator[tuple[Array, float]]:
    """Coefficients, and the variance that they leave. Several classes have a fit each, against the rest."""
    response, Z, basis = design.response, design.features.Z, design.features.adjustment.basis
    # The folds are always the same, so that the seed has no say.
    rng, clusters = np.random.default_rng(0), design.clusters
    if response.events is not None:
        coef = cross_validated_cox(Z, response.values, response.events, basis, rng, clusters, response.entry)
        yield coef, _COX_NOISE
    elif response.classes is not None:
        for k in range(1 if response.classes.max() == 1 else 0, response.classes.max() + 1):
            if np.count_nonzero(is_member := response.classes == k) > 1:
                coef = cross_validated_logistic(Z, is_member.astype(np.float64), basis, rng, clusters)
                yield coef, _LOGISTIC_NOISE
    else:
        y = (
            design.features.adjustment.residualize(np.sqrt(response.numbers))
            if response.counts
            else response.unit
        )
        coef = cross_validated_lasso(Z, y, basis, rng, clusters)
        yield coef, float(np.var(y / y.std() - Z @ coef))


def _add_until_reproduced(kept: Mask, Z: Array, owner: Indices, coef: Array, allowed: float) -> None:
    """Add to the `kept` features, best first, until they leave at most `allowed` of the prediction's squares."""
    gram = Z.T.astype(np.float64) @ Z
    fit = Sweep(gram.__getitem__, np.diag(gram), gram @ coef, float(coef @ gram @ coef), len(Z))
    fit.enter(np.flatnonzero(kept[owner]))
    while fit.rss is not None and fit.rss > allowed and (step := fit.best())[1] > 0:
        kept[owner[step[0]]] = True
        fit.enter(np.flatnonzero(owner == owner[step[0]]))
