"""The scikit-learn selector."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from kofdp import preordered
from kofdp._base.checks import check_choice, check_count, check_fraction, check_jobs, shortlist
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.bounds.envelope import least_bounds
from kofdp.contest import Contest
from kofdp.contest.entries import Aim
from kofdp.design.hypotheses import Hypotheses, Usable, form_hypotheses
from kofdp.design.reading import read_design
from kofdp.report.notebook import result_html
from kofdp.report.plots import plot_result
from kofdp.selector import plan
from kofdp.selector.copies import describe_copies, wanted_copies
from kofdp.selector.draws import Draws, Setup, run_draws
from kofdp.selector.guarantee import Guarantee, assess
from kofdp.selector.result import from_selector
from kofdp.statistics.choose import Statistic, choose_statistic
from kofdp.statistics.effects import feature_effects

_PICKLE_FORMAT = 2
_EMPTY_PIPELINE = " In a Pipeline the next step gets no columns, which most estimators refuse."


class KnockoffSelector(SelectorMixin, BaseEstimator):
    """Select features by knockoffs, and bound the share of false ones for every cut-off at once.

    Parameters
    ----------
    alpha : float
        The false discovery rate. Knockoff+ selects either nothing or at least `1 / (alpha n_copies_)` features.
    delta : float
        The chance that the envelope fails anywhere.
    knockoffs : "auto", "fixed-x", "model-x" or a sampler
        "auto" takes fixed-X where that is exact, and Gaussian model-X otherwise. A sampler has `fit(X)` and
        `sample(random_state)`, or is a knockpy sampler, or is a function that builds one from `X`.
    s_method : "mvr", "maxent", "sdp", "equi" or "sdp-cvxpy"
        How S is chosen. Groups of several columns always use maximum entropy.
    statistic : "lasso-coef", "lasso-signed-max", an estimator, a knockpy statistic or a callable
        An estimator needs `coef_` or `feature_importances_`. A callable is `(X, Xk, y) -> W`. Both see
        standardised columns, each swapped with its knockoff at random.
    envelope : str
        The method behind `fdp_bound_` and `max_fdp`, one of `preordered.METHODS`. Choose it beforehand.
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
        lets a pilot fit choose, at no cost in validity. None means "auto" if `knockoffs` is "auto" and the
        statistic is built in, and 1 otherwise.
    response : "auto", "continuous" or "classes"
        "auto" takes `y` as classes if it is not numeric or has at most 10 distinct values. Except under
        fixed-X, it also gives the lasso statistics the normal scores of a skewed or heavy-tailed `y`.
    random_state : int, NumPy generator or None
        The seed.
    n_jobs : int or None
        Draws to run at once.
    verbose : bool
        Whether to show progress bars.

    Attributes
    ----------
    W_, pvalues_ : array of shape (n_features,)
        The first draw's statistics, positive where the feature beat all its copies; and their binary p-values,
        `1 / (n_copies_ + 1)` where `W_ > 0`, else 1.
    n_copies_ : int
        The number of copies in the first draw. `assumptions_` says why.
    threshold_ : float
        The selection is `W_ >= threshold_`. It is infinite if that is empty, and NaN if several draws decide.
    envelope_, fdp_bound_
        The chosen envelope, and its bound for the selection.
    envelopes_ : dict
        Envelopes by method: the chosen one, "kr-u" and "freedman".
    guarantee_, assumptions_ : str
        "exact" or "approximate", and what that rests on.
    explanation_ : str
        The selection and its bound in words, or why it is empty.
    knockoffs_ : str
        "fixed-x", "model-x", or the sampler's class.
    set_aside_ : dict
        Name -> reason, for the constant, duplicate and linearly dependent features.
    groups_ : array of shape (n_features,) or None
        Each feature's group, as the envelopes number them.
    diagnostics_ : kofdp.knockoffs.Diagnostics
        The quality of the first draw.

    Examples
    --------
    >>> from kofdp.datasets import linear_model
    >>> study = linear_model(n=1000, p=200, n_signals=60, amplitude=8, random_state=0)
    >>> selector = KnockoffSelector(alpha=0.1, random_state=0).fit(study.X, study.y)
    >>> selector.guarantee_
    'exact'
    >>> selector.transform(study.X).shape, round(selector.fdp_bound_, 2)
    ((1000, 77), 0.21)
    """

    def __init__(
        self,
        alpha: float = 0.1,
        *,
        delta: float = 0.05,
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
        random_state: RandomState = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.delta = delta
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
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, covariates: Any = None) -> Self:
        """Draw knockoffs, score them and select. `covariates` are adjusted for and never selected.

        `X` is an array, a sparse matrix or a DataFrame, whose categorical and text columns each count as one
        feature. Rows of `X`, `y` and `covariates` are matched by position.
        """
        workers = self._check_parameters()
        request = plan.read_request(self.knockoffs, self.s_method, self.covariance)
        statistic = choose_statistic(self.statistic)
        aim = self._aim(request, statistic)
        law_seed, *seeds = seed_sequence(self.random_state).spawn(1 + self.n_draws)
        if getattr(X, "ndim", None) == 2:
            plan.check_size(*X.shape, workers=workers, dense=False)

        design = read_design(X, y, covariates, self.response, self.statistic)
        chosen = plan.settle(request, statistic, design, workers, self._may_rank())
        hypotheses = form_hypotheses(self.groups, design.usable)
        law = plan.build_law(
            chosen.kind, request, design.usable, hypotheses.of_column, law_seed, self.verbose
        )
        setup = Setup(law, statistic, chosen.response, hypotheses.of_column, aim)
        draws = run_draws(setup, seeds, self.n_jobs, self.verbose)
        guarantee = assess(
            law, design.usable, chosen, draws.diagnostics, clustered=isinstance(self.groups, str)
        )

        validate_data(self, X, skip_check_array=True)
        self._keep(law.name, draws, design.usable, hypotheses, guarantee)
        self._effect = feature_effects(design, self.select())
        self._warn(guarantee.warning, aim)
        return self

    def _aim(self, request: plan.Request, statistic: Statistic) -> Aim:
        is_default = isinstance(self.statistic, str) and request.kind == "auto"
        n_copies = wanted_copies(self.n_copies, is_default, request.kind, statistic)
        return Aim(n_copies, self.alpha, self.delta, self.max_fdp, self.n_draws)

    def _may_rank(self) -> bool:
        return self.response == "auto" and isinstance(self.statistic, str)

    def _check_parameters(self) -> int:
        """Check the plain parameters, and return how many draws will run at once."""
        check_fraction("alpha", self.alpha)
        check_fraction("delta", self.delta)
        check_choice("envelope", self.envelope, preordered.METHODS)
        if self.max_fdp is not None:
            check_fraction("max_fdp", self.max_fdp, zero=True, one=True)
        check_jobs(self.n_jobs)
        return min(check_count("n_draws", self.n_draws, minimum=1), effective_n_jobs(self.n_jobs))

    def _keep(
        self, knockoffs: str, draws: Draws, usable: Usable, hypotheses: Hypotheses, guarantee: Guarantee
    ) -> None:
        """Store the draws by hypothesis, and what is known of the columns by feature. Then decide."""
        table = usable.table
        self.knockoffs_, self.assumptions_ = (
            knockoffs,
            f"{guarantee.describe()} {describe_copies(draws.entries)}".strip(),
        )
        self.guarantee_ = "exact" if guarantee.exact else "approximate"
        self._names, self._hypotheses = table.names, hypotheses
        self._draws = np.zeros((len(draws.W), len(hypotheses.names)))
        self._draws[:, hypotheses.tested] = draws.W
        self.groups_ = None if self.groups is None else hypotheses.of_feature
        self.set_aside_ = usable.set_aside()
        self._direction = usable.by_feature(np.sign(draws.effects), 0).astype(int)
        self._direction[table.feature[list(table.levels)]] = 0
        correlation = usable.by_feature(draws.diagnostics.correlation, np.nan)
        self.diagnostics_ = replace(draws.diagnostics, correlation=correlation)
        self._copies = [entry.n_copies for entry in draws.entries]
        self.n_copies_ = self._copies[0]
        self._decide(
            Contest.of(self._draws, hypotheses.names, self.delta, self.envelope, copies=self._copies)
        )

    def _decide(self, contest: Contest) -> None:
        of_feature, level = self._hypotheses.of_feature, (self.alpha, self.max_fdp)
        self.W_, self.pvalues_ = contest.W[of_feature], contest.pvalues[of_feature]
        self.envelope_, self.envelopes_ = contest.envelope, contest.envelopes
        self._selected, self.threshold_ = contest.select(*level), contest.threshold(*level)
        self.fdp_bound_ = contest.envelope.bound(self._selected)
        unit = "feature" if self.groups_ is None else "group"
        self.explanation_ = contest.explain(*level, unit, exact=self.guarantee_ == "exact")

    @property
    def _contest(self) -> Contest:
        """Made when needed, so that a pickle holds plain arrays."""
        return Contest(self._draws, np.array(self._copies), self.envelopes_)

    def _warn(self, doubt: str | None, aim: Aim) -> None:
        messages = [doubt] if doubt else []
        if self.n_copies_ < (aim.n_copies or 0):
            messages.append(
                f"There is room for only {self.n_copies_} of the {aim.n_copies} copies that were asked for. "
                "Under fixed-X each further copy of each competing column takes one row: model-X needs none."
            )
        if self.set_aside_:
            listed = shortlist((f"{name} ({reason})" for name, reason in self.set_aside_.items()), 20)
            messages.append(f"Set aside, since no knockoff can differ from them: {listed}.")
        messages += self.diagnostics_.problems()
        if not self._selected.any():
            messages.append(self.explanation_ + _EMPTY_PIPELINE)
        for message in messages:
            warnings.warn(message, UserWarning, stacklevel=3)

    def select(self, alpha: float | None = None, max_fdp: float | None = None) -> NDArray[np.bool_]:
        """Mask of the features selected at another FDR level, or at a certified FDP, with no refit.

        The envelope covers any level, even one chosen after looking. The FDR holds only for one fixed before.
        """
        check_is_fitted(self)
        return self._contest.reselect(self._selected, alpha, max_fdp)[self._hypotheses.of_feature]

    def summary(self) -> pd.DataFrame:
        """A row for each feature, in the caller's order.

        `direction` is the sign of its effect on `y`, or on the later of two classes, and 0 where there is none to
        give. `fdp_bound` is the envelope's bound for the first set that holds it, and NaN if none does.
        `q_value` is the least `alpha` that selects it, and `certified_fdp` the least bound of any set that holds
        it; both are 1 if there is none. `effect` comes from a refit on the selection: the change in `y`, or in the
        log odds, for one unit of the feature. Selection inflates it.
        """
        selected, of_feature = self.select(), self._hypotheses.of_feature
        table = pd.DataFrame({"name": self._names, "W": self.W_, "direction": self._direction})
        table["selected"], table["fdp_bound"] = selected, self.envelope_.entry_bounds()[of_feature]
        if self.groups_ is not None:
            table["group"] = self._hypotheses.names[of_feature]
        table["q_value"] = self._contest.q_values(self.alpha)[of_feature]
        table["certified_fdp"], table["effect"] = least_bounds(self.envelope_)[of_feature], self._effect
        return table

    def plot(self, ax: Any = None) -> Any:
        """Draw the envelopes with the selection marked, and return the axes."""
        check_is_fitted(self)
        return plot_result(from_selector(self), ax)

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        bundle = super()._repr_mimebundle_(**kwargs)
        if hasattr(self, "W_"):
            bundle["text/html"] = result_html(from_selector(self))
        return bundle

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("_format_version")
        if version > _PICKLE_FORMAT:
            raise ValueError("This selector was saved by a newer kofdp. Upgrade kofdp to open it.")
        if version == 1:  # it had one knockoff of each feature, and kept no effects
            state["n_copies"] = None
            if "W_" in state:
                state |= {
                    "n_copies_": 1,
                    "_copies": [1] * len(state["_draws"]),
                    "_effect": np.full(len(state["W_"]), np.nan),
                }
        super().__setstate__(state)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        return self.select()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
