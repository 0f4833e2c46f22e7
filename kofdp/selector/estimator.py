"""The scikit-learn selector."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from kofdp._base.seeds import RandomState
from kofdp._estimator import CertifiedSelector, checked_fit
from kofdp._stored import migrations
from kofdp.design.reading import read_design
from kofdp.findings import enforce
from kofdp.knockoffs.model_x import is_known
from kofdp.report.figures.plots import plot_result
from kofdp.report.result import Result
from kofdp.selector.fitting import run_fit
from kofdp.selector.parameters import read_parameters
from kofdp.selector.record import Fit
from kofdp.selector.result import from_selector


class KnockoffSelector(CertifiedSelector):
    """Select the features that matter given the others, and bound the share of false ones for every cut-off at once.

    Knockoffs select where signals are many, and a regression test of each feature elsewhere. A run is sound, or
    repaired with a `KofdpWarning`, or refused with a `Refusal`.

    Parameters
    ----------
    alpha : float
        The false discovery rate.
    delta : float
        The chance that the envelope fails anywhere.
    procedure : "auto", "knockoffs" or "tests"
        "knockoffs" selects by knockoff+, with the knockoffs' own envelopes. "tests" selects by Benjamini-Hochberg on a
        regression test of each feature, with a calibrated envelope; the seed then has no say. "auto" takes knockoffs
        if a pilot fit sees a long list among over 40 features, with no gaps, clusters, strata or fault that they cannot
        bear; it then states one bound from both. It takes them alone whenever one of their own options is set:
        `knockoffs`, `s_method`, `statistic`, `envelope`, `covariance`, `n_draws` or `n_copies`. Knockoffs that you
        ask for in either way are kept under a fault, and `guarantee_` is then "void".
    knockoffs : "auto", "fixed-x", "model-x" or a sampler
        "auto" takes fixed-X where that is exact, and Gaussian model-X otherwise. A sampler has `fit(X)` and
        `sample(random_state)`, or is a knockpy sampler, or is a function that builds one from `X`.
    s_method : "mvr", "maxent", "sdp", "equi" or "sdp-cvxpy"
        How S is chosen. Groups of several columns always use maximum entropy.
    statistic : "lasso-coef", "lasso-signed-max", "mlr", an estimator, a knockpy statistic or a callable
        "mlr" is the masked likelihood ratio, which is strongest among closely correlated features.
        An estimator needs `coef_` or `feature_importances_`. A callable is `(X, Xk, y) -> W`. Both see
        standardised columns, each swapped with its knockoff at random.
    envelope : str
        The knockoffs' envelope, one of `preordered.METHODS`. Choose it beforehand.
        "step-down" needs `max_fdp`: it certifies a longer list at that FDP, and says little of other sets.
    max_fdp : float or None
        If set, select the largest set whose FDP is certified at this level, and ignore `alpha`.
    covariance : matrix, covariance estimator or None
        For model-X: the covariance of the features, given any covariates. By default it is estimated.
    groups : "auto", labels or None
        A label for each feature, in order or by name; "auto" clusters by correlation. Whole groups are then
        selected, and rates and bounds count groups.
    n_draws : int
        Draws of knockoffs to combine, for a selection that depends less on the seed.
    n_copies : int, "auto" or None
        Knockoffs of each feature. Several can select and certify short lists; one is best for long ones. "auto"
        lets a pilot fit choose, at no cost in validity. None means "auto" if `knockoffs` is "auto", and 1
        otherwise. A callable or knockpy statistic can score only one.
    response : "auto", "continuous", "counts", "classes" or "survival"
        "survival" takes two columns (time, event), or scikit-survival's structured array, which "auto" knows. "auto"
        takes whole numbers from 0 that thin out to the right as counts, and otherwise takes `y` as classes if it is
        not numeric or has at most 10 distinct values. The effects on counts are rate ratios. A skewed `y` may be
        replaced by its normal scores, unless you say "continuous".
    missing : "auto", "impute" or "refuse"
        Each feature is tested on the rows where it was measured. The other columns' gaps are filled from the rest of
        the row, never from `y`. "auto" sets aside a mostly empty feature with under ten values; "impute" keeps it.
    missing_values : a number or text, a list of them, "none" or None
        Further codes for a gap, beside NaN. Codes that stand apart, such as 99 and -9, and an imputer's means or
        medians are found without it. "none" takes every number as it stands.
    pass_on : "selection", "predictive" or "sets"
        What `transform` and `get_support` keep. "predictive" keeps the selection, a member of each signal set, and the
        fewest others that a prediction needs. It is never empty. `summary` marks them as `kept`; the bounds stay those
        of the `selected`. "sets" keeps the strongest member of each of `signal_sets_`, for tables whose features are
        too alike to be told apart. `explanation_` and `fdp_bound_` then count sets: each holds a real feature, which
        need not be the member that is kept. `select` and `summary` do not change.
    insist : bool
        Whether to go on where the fit would raise a `Refusal`. `guarantee_` is then "void".
    random_state : int, NumPy generator or None
        The seed.
    n_jobs : int or None
        Draws to run at once or, with one draw, chains of "mlr".
    verbose : bool
        Whether to show progress bars.

    Attributes
    ----------
    procedure_ : str
        "knockoffs" or "tests". The selection, `envelope_`, `fdp_bound_` and `explanation_` follow it. `W_`, `pvalues_`,
        `n_copies_`, `threshold_`, `knockoffs_` and `diagnostics_` are always the knockoffs' own.
    signal_sets_ : list of arrays
        Disjoint sets of column positions, the strongest first. With confidence about `1 - delta`, every one holds a
        real feature. This is a statement of its own, apart from the envelope's. Where 15 or more of over 40
        features are selected, sets are sought only among closely correlated features.
    W_, pvalues_ : array of shape (n_features,)
        The first draw's statistics, positive where the feature beat all its copies; and their binary p-values,
        `1 / (n_copies_ + 1)` where `W_ > 0`, else 1.
    n_copies_ : int
        The number of copies in the first draw.
    threshold_ : float
        The knockoffs' selection is `W_ >= threshold_`. Infinite if that is empty, and NaN if several draws decide.
    envelope_, fdp_bound_
        The envelope that `explanation_` states and `max_fdp` follows, and its bound for the selection.
    envelopes_ : dict
        Envelopes by method, with `envelope_` first. That is "tests" where the tests select, with "simes" beside it;
        and "joint" where a pilot fit chose knockoffs. The knockoffs' chosen one, "kr-u" and "freedman" are always
        there, to compare with: the best of several bounds is not valid.
    guarantee_, assumptions_ : str
        "exact", "approximate" or "void", and what that rests on. Under "void" no bound may be quoted.
    findings_ : list of kofdp.Finding
        All that the fit found, assumed and repaired.
    explanation_ : str
        The selection and its bound in words, or why it is empty.
    knockoffs_ : str
        "fixed-x", "model-x", or the sampler's class.
    set_aside_ : dict
        Name -> reason, for the mostly empty, constant, duplicate and linearly dependent features.
    groups_ : array of shape (n_features,) or None
        Each feature's group, as the envelopes number them. The columns of a one-hot factor form a group.
    diagnostics_ : kofdp.knockoffs.Diagnostics
        The quality of the first draw.

    Examples
    --------
    >>> from kofdp.datasets import linear_model
    >>> study = linear_model(n=1000, p=200, n_signals=60, amplitude=8, random_state=0)
    >>> selector = KnockoffSelector(alpha=0.1, random_state=0).fit(study.X, study.y)
    >>> selector.guarantee_
    'exact'
    >>> selector.transform(study.X).shape, round(selector.fdp_bound_, 1)
    ((1000, 68), 0.2)
    """

    _stored_as = "KnockoffSelector"
    _fit: Fit

    def __init__(
        self,
        alpha: float = 0.1,
        *,
        delta: float = 0.05,
        procedure: str = "auto",
        knockoffs: Any = "auto",
        s_method: str = "mvr",
        statistic: Any = "lasso-coef",
        envelope: str = "calibrated",
        max_fdp: float | None = None,
        covariance: Any = None,
        groups: Any = None,
        n_draws: int = 1,
        n_copies: int | str | None = None,
        response: str = "auto",
        missing: str = "auto",
        missing_values: Any = None,
        pass_on: str = "selection",
        insist: bool = False,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.delta = delta
        self.procedure = procedure
        self.knockoffs = knockoffs
        self.s_method = s_method
        self.statistic = statistic
        self.envelope = envelope
        self.max_fdp = max_fdp
        self.covariance = covariance
        self.groups = groups
        self.n_draws = n_draws
        self.n_copies = n_copies
        self.response = response
        self.missing = missing
        self.missing_values = missing_values
        self.pass_on = pass_on
        self.insist = insist
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @checked_fit
    def fit(
        self,
        X: Any,
        y: Any,
        covariates: Any = None,
        clusters: Any = None,
        *,
        entry: Any = None,
        strata: Any = None,
    ) -> Self:
        """Select the features that matter for `y`.

        `X` is an array, a sparse matrix, an AnnData object or a table, whose categorical and text columns each count
        as one feature, and whose dates count in days. `covariates` are adjusted for and never selected.

        `clusters` labels the rows that depend on each other, such as a subject's visits. By default they are sought in
        the data, and "none" takes the rows as independent. `strata` labels matched sets, or strata with their own
        baseline. For survival, `entry` is the time at which each row came under observation.

        Rows are matched by position, but a pandas index with the labels of `X`, or else of `y`, is aligned with those.
        Effects are against the first level of an ordered categorical, or else a class called control or the like, or
        else the lowest band or the first in sorted order.
        """
        asked = read_parameters(self, X)
        design = read_design(
            X,
            y,
            covariates,
            clusters,
            self.response,
            self.statistic,
            missing=self.missing,
            missing_values=self.missing_values,
            entry=entry,
            strata=strata,
            numeric=is_known(self.covariance),
        )
        design = replace(
            design, findings=(*self._input_findings, *enforce(design.findings, insist=self.insist))
        )
        return self._fitted(run_fit(asked, self.groups, design), X)

    def _keep(self, fit: Fit) -> None:
        super()._keep(fit)
        of_feature, own = fit.hypotheses.of_feature, fit.knockoffs
        self.groups_, self.procedure_ = of_feature if fit.grouped else None, fit.procedure_name
        self.envelopes_ = fit.envelopes
        if fit.passes_sets and not fit.guarantee.void:
            self.fdp_bound_, self.guarantee_ = 0.0, "approximate"
        self.signal_sets_ = fit.sets.members if fit.sets else []
        self.knockoffs_, self.diagnostics_ = fit.knockoffs.kind, fit.knockoffs.diagnostics
        self.W_, self.pvalues_, self.n_copies_ = own.W[of_feature], own.pvalues[of_feature], own.n_copies
        self.threshold_ = own.threshold(fit.alpha, fit.max_fdp)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        fit = self._fit
        return fit.by_feature(fit.passed_on) if fit.kept is None else fit.kept.copy()

    def summary(self) -> pd.DataFrame:
        """A row for each feature, in the caller's order.

        `direction` is the sign of its effect on `y`, on the second of two classes or on the hazard, and 0 where there
        is none. `fdp_bound` is the envelope's bound for the first set that holds it, and NaN if none does.
        `q_value` is the least `alpha` that selects it, and `certified_fdp` the least bound of any set that holds
        it; both are 1 if there is none. A `certified_fdp` of 0 marks the features that are certain.

        `effect` is the change in `y`, the log odds or the log hazard for one unit of the feature, and `effect_se` its
        standard error. Selection inflates it. For a feature of two levels, `contrast` says which is against which.
        Each row has its test's `p_value` and `effect`, given the other features. Where you asked for knockoffs there
        is no `p_value`, and `effect` comes from a regression on the selection. `effects` gives ratios and intervals.
        """
        check_is_fitted(self)
        return self._fit.summary()

    def effects(self) -> pd.DataFrame:
        """A table for a paper, with a row for each feature, or for each level of a category against its `reference`.

        `estimate`, `ci_low` and `ci_high` give the effect and its 95% interval on its `scale`: "difference", "odds
        ratio", "hazard ratio" or "rate ratio". They do not allow for selection, which inflates a borderline effect.
        `adjusted_for` names the other terms of its regression. `shape` is "curved" or "together with x" where a slope
        does not tell all, and the estimate is NaN where it tells nothing. `per` is empty for one unit of the feature,
        and otherwise names the scale on which the feature was tested. Several classes have no estimates.
        """
        check_is_fitted(self)
        if self._fit.effect_table is None:
            raise ValueError("This selector was fitted before version 0.4. Fit it again, or use summary().")
        return self._fit.effect_table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the envelopes with the selection marked, and return the axes."""
        check_is_fitted(self)
        return plot_result(self._result(), ax)

    def _result(self) -> Result:
        return from_selector(self)


migrations.admit("KnockoffSelector")
