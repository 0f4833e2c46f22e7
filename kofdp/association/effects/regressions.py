"""The regression of the outcome on one feature and the covariates."""

from functools import cached_property

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.layout import ComparedRows, ModelLayout
from kofdp.association.samples import StudySamples
from kofdp.design.columns.adjustment import EXPLAINED, Adjustment
from kofdp.design.outcome.clusters import cluster_means
from kofdp.numerics.families import Binomial, Family, Gaussian, Hazard, Matched, Poisson, Regression, regress
from kofdp.numerics.firth import MOST_PROFILED, Firth, diverging

QUANTILE = 0.975
_CLEAR = 0.005  # a p-value that an interval should not contradict


def model_of(samples: StudySamples, layout: ModelLayout) -> str:
    response, is_conditional = samples.response, _strata(samples, layout) is not None
    if response.events is not None:
        return "stratified Cox" if is_conditional else "Cox"
    if response.classes is not None and response.classes.max() == 1:
        return "conditional logistic" if is_conditional else "logistic"
    return "Poisson" if response.counts else "linear"


def _strata(samples: StudySamples, layout: ModelLayout) -> Indices | None:
    """What has a baseline of its own: the strata, or the clusters within which the tests compare."""
    return samples.strata if layout.rows.blocks is None else layout.rows.blocks


class OutcomeRegression:
    """For the samples in `rows`. Its results have a row for each column: the coefficient and its 95% interval."""

    def __init__(self, samples: StudySamples, layout: ModelLayout, rows: Mask) -> None:
        self._response, self._rows, self._name = samples.response, rows, model_of(samples, layout)
        self._clusters, self._strata = _among(samples.clusters, rows), _among(_strata(samples, layout), rows)
        # These two likelihoods have no conditional form here, so the terms are centred in each stratum.
        self._centres = self._strata is not None and self._name in ("linear", "Poisson")
        terms = [samples.covariates, *(term.columns for term in layout.terms)]
        if layout.rows.blocks is not None:
            terms.append(samples.indicators)
        self._covariates = self._centred(np.hstack(terms)[rows])
        if self._strata is not None and self._name == "Poisson":
            means = cluster_means(self._response.numbers[rows], self._strata)[self._strata]
            self._covariates = np.column_stack([self._covariates, np.log(means + 1e-3 * means.mean() + 1e-9)])

    def _centred(self, A: Array) -> Array:
        return ComparedRows(self._strata, True).fold(A) if self._centres else A

    @cached_property
    def _adjustment(self) -> Adjustment:
        return Adjustment(self._covariates)

    @cached_property
    def _null(self) -> Regression | None:
        """The fit on the covariates alone. None if these rows say nothing of the outcome."""
        if (family := self._family()) is None or not family.size or self._adjustment.dof < 2:
            return None
        return regress(family, self._adjustment.basis * len(self._covariates) ** 0.5)

    def _family(self) -> Family | None:
        response, rows = self._response, self._rows
        y = (
            self._centred(response.numbers[rows, None])[:, 0]
            if self._name == "linear"
            else response.numbers[rows]
        )
        if response.events is not None:
            entry = None if response.entry is None else response.entry[rows]
            events = response.events[rows]
            return Hazard(response.values[rows], events, entry, self._strata) if events.any() else None
        if len(y) < 3 or not np.ptp(y):
            return None
        if self._name == "conditional logistic" and self._strata is not None:
            return Matched(y > 0, self._strata)
        if self._name == "logistic":
            return Binomial(y > 0, np.arange(len(y)))
        return Poisson(y) if self._name == "Poisson" else Gaussian(y)

    def fitted(self, columns: Array, pvalue: float) -> Array:
        """Of the `columns` of one feature together, whose test gave this `pvalue`.

        Wald's interval fails where a feature all but separates the outcome. Firth's penalised fit is used then.
        """
        found = np.full((columns.shape[1], 3), np.nan)
        if (null := self._null) is None:
            return found
        Z, scales = Adjustment(self._covariates[:, :0]).standardize(self._centred(columns[self._rows]))
        known = self._is_informative(null, Z, null.residualized(Z))
        if not (k := int(known.sum())):
            return found
        fit = null.extended(Z[:, known])
        coef, half = (
            fit.coef[-k:],
            self._half_widths(fit, fit.influences(k).T, np.diag(fit.covariance)[-k:], k),
        )
        ends = np.column_stack([coef, coef - half, coef + half])
        separated = diverging(fit)[-k:]
        is_hidden = k == 1 and pvalue < _CLEAR and abs(coef[0]) < half[0] and self._name != "linear"
        if separated.any() or is_hidden:
            firth, first = Firth(fit), len(null.coef)
            ends = firth.coef[first:, None] + np.outer(firth.errors[first:], [0, -1, 1]) * special.ndtri(
                QUANTILE
            )
            if len(firth.coef) <= MOST_PROFILED:
                ends[:, 1:] = [firth.interval(j) for j in range(first, first + k)]
        found[known] = ends * fit.family.unit / scales[known, None]
        return found

    def stepped(self, X: Array) -> Array:
        """Of each column of `X` alone, by one Newton step from no effect. That is all but exact for a weak effect."""
        found = np.full((X.shape[1], 3), np.nan)
        if (null := self._null) is None:
            return found
        Z, scales = Adjustment(self._covariates[:, :0]).standardize(self._centred(X[self._rows]))
        left = null.residualized(Z)
        known = self._is_informative(null, Z, left)
        left = left[:, known]
        information = np.sum(null.point.root(left) ** 2, axis=0)
        if null.point.surplus is not None:
            information -= np.sum(null.point.surplus(left) ** 2, axis=0)
        variances = 1 / np.maximum(information, EXPLAINED)
        coef, half = (
            null.point.residual @ left * variances,
            self._half_widths(null, left * variances, variances, 1),
        )
        found[known] = np.column_stack([coef, coef - half, coef + half]) / scales[known, None]
        return found

    @staticmethod
    def _is_informative(null: Regression, Z: Array, left: Array) -> Mask:
        return Z.any(axis=0) & (np.sum(null.point.root(left) ** 2, axis=0) > EXPLAINED * len(Z))

    def _half_widths(self, fit: Regression, influences: Array, variances: Array, k: int) -> Array:
        """Wald's. For clusters and for counts, the variance is the sandwich's where that is larger."""
        residual, dof = fit.point.residual, np.inf
        if self._name == "linear":
            dof = max(self._adjustment.dof - k - (0 if self._strata is None else self._strata.max()), 1)
            variances = variances * (residual @ residual) / dof
        if self._clusters is not None and (count := self._clusters.max() + 1) > 1:
            parts = fit.point.centred(influences) * residual[:, None]
            sums = cluster_means(parts, self._clusters) * np.bincount(self._clusters)[:, None]
            variances, dof = np.maximum(variances, np.sum(sums**2, axis=0) * count / (count - 1)), count - 1
        elif self._name == "Poisson":
            variances = np.maximum(variances, residual**2 @ influences**2)
        return np.sqrt(variances) * special.stdtrit(min(dof, 1e9), QUANTILE)


def _among(groups: Indices | None, rows: Mask) -> Indices | None:
    return None if groups is None else np.unique(groups[rows], return_inverse=True)[1]
