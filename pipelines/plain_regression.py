"""What a scientist would run instead: statsmodels' least squares, logistic or Cox fit on all features."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy import special

from kofdp._base.arrays import Array
from kofdp.design.columns.hypotheses import form_hypotheses
from kofdp.design.reading import read_design


def wald_p_values(X: Any, y: Any, covariates: Any, clusters: Any, response: str) -> Array | None:
    """Each feature's p-value; or None for several classes, too few rows, or a fit that does not converge."""
    design = read_design(X, y, covariates, "none" if clusters is None else clusters, response, None)
    outcome, adjustment = design.response, design.features.adjustment
    if design.features.width >= adjustment.dof or (outcome.classes is not None and outcome.classes.max() > 1):
        return None
    design = replace(design, usable=design.usable.without_combinations())
    terms = np.hstack([design.features.Z, adjustment.basis * len(design.y) ** 0.5])
    robust = (
        {} if design.clusters is None else {"cov_type": "cluster", "cov_kwds": {"groups": design.clusters}}
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            if outcome.events is not None:
                free = np.delete(terms, design.features.width, axis=1)
                cox = sm.PHReg(outcome.values, free, outcome.events, ties="efron")
                fit = cox.fit(method="bfgs", maxiter=200)  # its Newton steps can diverge
            elif outcome.classes is None:
                fit = sm.OLS(design.y, terms).fit(**robust)
            elif not (fit := sm.Logit(outcome.classes, terms).fit(disp=0, **robust)).mle_retvals["converged"]:
                return None
        except np.linalg.LinAlgError:
            return None
    groups, covariance = form_hypotheses(None, design.usable).of_column, fit.cov_params()
    p_values = []
    for columns in (np.flatnonzero(groups == group) for group in range(groups.max() + 1)):
        coef, q = fit.params[columns], len(columns)
        wald = coef @ np.linalg.solve(covariance[np.ix_(columns, columns)], coef)
        p_values.append(
            special.fdtrc(q, fit.df_resid, wald / q) if outcome.is_continuous else special.chdtrc(q, wald)
        )
    return np.array(p_values) if np.isfinite(p_values).all() else None
