"""The scikit-learn selector of associated features."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from kofdp import topk
from kofdp._base.arrays import Indices
from kofdp._base.checks import check_count, check_fraction, check_jobs
from kofdp._base.seeds import RandomState, generator
from kofdp._base.words import counted
from kofdp._estimator import CertifiedSelector, checked_fit
from kofdp._stored import migrations
from kofdp.association.analysis import analyse
from kofdp.association.depth.normalization import Normalized, normalize
from kofdp.association.guarantee import assess, telling_gaps
from kofdp.association.layout import Layout, outcome_columns
from kofdp.association.notices import effect_label, notices
from kofdp.association.record import Fit
from kofdp.association.result import from_association
from kofdp.association.testing.welch import Welch
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.gaps.completed import Completed, complete
from kofdp.design.outcome.clusters import read_clusters
from kofdp.design.outcome.response import Response, read_response
from kofdp.filter.procedure import BenjaminiHochberg
from kofdp.io.study.counts import raw_counts
from kofdp.report.figures.plots import plot_result
from kofdp.report.result import Result
from kofdp.report.selections import explain
from kofdp.topk.permutation import check_enough


class AssociationSelector(CertifiedSelector):
    """Select the features that are associated with `y`, and bound the share of false ones in every set at once.

    Each feature is tested on its own. The bound is calibrated by permutation, so the features may be correlated in
    any way, and far outnumber the rows. That is a weaker claim than `KnockoffSelector` makes: a feature is
    associated with `y` even if it is only correlated with one that matters.

    Parameters
    ----------
    alpha : float
        The false discovery rate of Benjamini and Hochberg's procedure.
    delta : float
        The chance that the envelope fails anywhere.
    max_fdp : float or None
        If set, select the largest set whose FDP is certified at this level, and ignore `alpha`.
    n_permutations : int
        How many to draw. Any number from `1 / delta` is valid; more make the bound depend less on the seed.
    random_state : int, NumPy generator or None
        The seed.
    n_jobs : int or None
        Threads. The result is the same for any number.
    verbose : bool
        Whether to show a progress bar.
    response : "auto", "continuous", "classes" or "survival"
        As for `KnockoffSelector`. Censored times are tested through their log-rank scores.
    missing : "auto", "impute" or "refuse"
        Unless gaps are refused, each feature is tested on the rows that have it, gaps in the covariates are filled
        from the other columns, and columns whose gaps follow the outcome are named. "auto" sets aside a feature that
        lacks over half of its values, and "impute" keeps it. A feature is never filled: that would break the bound.
    normalize : bool
        For counts, proportions, intensities or their logarithms: test the logarithm of each numeric feature, less
        its sample's depth by the median of ratios. Counts are thinned at random if their depth follows the outcome.
        `transform` still gives the columns as they were.

    Attributes
    ----------
    pvalues_ : array of shape (n_features,)
        Of Welch's test for two classes, and otherwise of the t or F test of a linear model for the feature.
        They are corrected for rare, mostly zero or skewed features, and wherever the resamples show them to be too
        small.
    envelope_, fdp_bound_
        The envelope, and its bound for the selection.
    envelopes_ : dict
        Envelopes by method: "permutation" and "simes".
    guarantee_, assumptions_ : str
        "exact" or "approximate", and what that rests on.
    explanation_ : str
        The selection and its bound in words, or why it is empty; and any caution.
    n_permutations_ : int
        How many were used, which is fewer than were asked for if there are no more.
    set_aside_ : dict
        Name -> reason, for the features that cannot be tested. Their p-value is 1.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, case = rng.normal(size=(60, 2000)) + rng.normal(size=(60, 1)), np.arange(60) < 25
    >>> X[case, :100] += 2
    >>> selector = AssociationSelector(max_fdp=0.1, random_state=0).fit(X, case)
    >>> selector.guarantee_, int(selector.get_support()[:100].sum())
    ('exact', 100)
    """

    _stored_as = "AssociationSelector"
    _fit: Fit

    def __init__(
        self,
        alpha: float = 0.1,
        *,
        delta: float = 0.05,
        max_fdp: float | None = None,
        n_permutations: int = 1000,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        response: str = "auto",
        missing: str = "auto",
        normalize: bool = False,
    ) -> None:
        self.alpha = alpha
        self.delta = delta
        self.max_fdp = max_fdp
        self.n_permutations = n_permutations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.response = response
        self.missing = missing
        self.normalize = normalize

    @checked_fit
    def fit(self, X: Any, y: Any, covariates: Any = None, clusters: Any = None, *, entry: Any = None) -> Self:
        """Test each feature, calibrate the bound and select.

        `X` is an array, a sparse matrix, an AnnData object or a table, whose categorical and text columns each count
        as one feature. `covariates` are adjusted for. `clusters` labels each row's subject, cage or family. For
        survival, `entry` is the time at which each row came under observation. Rows are matched by position. Effects
        are against the first level of an ordered categorical `y`, or else a class called control or the like, or else
        the first in sorted order.
        """
        self._check_parameters()
        data = complete(X, covariates, self.missing, fill_features=False)
        if (n := len(data.covariates)) < 3:
            raise ValueError(f"A fit needs at least 3 rows, got {counted(n, 'sample')}.")
        response = read_response(y, self.response, None, Adjustment(data.covariates[:, :0]), entry)
        fit = self._run(data, response, read_clusters(clusters, n))
        messages = ["" if self.normalize else raw_counts(data.table.values), *notices(fit)]
        return self._fitted(fit, messages, X, y=y, covariates=covariates, clusters=clusters, entry=entry)

    def _run(self, data: Completed, response: Response, clusters: Indices | None) -> Fit:
        rng, scaled = generator(self.random_state), Normalized(data.table)
        layout = Layout.of(data.table.values, response, data.covariates, clusters)
        if self.normalize:
            scaled = normalize(data.table, layout, outcome_columns(response), rng)
            layout = Layout.of(scaled.table.values, response, data.covariates, clusters)
        table, gaps = scaled.table, telling_gaps(data.gaps(response, clusters), data.table.names)
        tests = analyse(table, layout, self.delta, self.n_permutations, rng, self.n_jobs, self.verbose)
        guarantee = assess(layout, tests, gaps, scaled, response)
        simes = topk.envelope(pd.Series(tests.pvalues, table.names), self.delta, "simes", adaptive=False)
        procedure = BenjaminiHochberg(tests.pvalues, {tests.envelope.method: tests.envelope, "simes": simes})
        explanation = explain(
            procedure, self.alpha, self.max_fdp, "associated feature", exact=guarantee.exact
        )
        return Fit(
            pvalues=tests.pvalues,
            effects=tests.effects,
            direction=np.sign(np.nan_to_num(tests.effects)).astype(int) * (layout.outcome.shape[1] == 1),
            effect_label=effect_label(response, self.normalize),
            set_aside=tests.set_aside | gaps.empty,
            n_permutations=tests.n_permutations,
            envelopes=procedure.envelopes,
            gaps=gaps,
            excess=tests.excess,
            skew_differs=isinstance(tests.test, Welch) and tests.test.shapes_differ,
            normalization=scaled.notes,
            alpha=self.alpha,
            max_fdp=self.max_fdp,
            selected=procedure.select(self.alpha, self.max_fdp),
            guarantee=guarantee,
            explanation=explanation + f" Caution: {guarantee.caution}" * bool(guarantee.caution),
        )

    def _check_parameters(self) -> None:
        check_fraction("alpha", self.alpha)
        if self.max_fdp is not None:
            check_fraction("max_fdp", self.max_fdp, zero=True, one=True)
        check_jobs(self.n_jobs)
        if not isinstance(self.normalize, bool | np.bool_):
            raise ValueError(f"normalize must be True or False, got {self.normalize!r}.")
        count = check_count("n_permutations", self.n_permutations, minimum=1) + 1
        subject = f"There are {count:,} permutations, with the unpermuted data"
        check_enough(count, check_fraction("delta", self.delta), subject, "Ask for more")

    def _keep(self, fit: Fit) -> None:
        """Keep the record, and show it as attributes."""
        self._fit, self.pvalues_, self.set_aside_ = fit, fit.pvalues, fit.set_aside
        self.envelope_, self.envelopes_ = fit.procedure.envelope, fit.envelopes
        self.fdp_bound_, self.explanation_ = self.envelope_.bound(fit.selected), fit.explanation
        self.guarantee_, self.assumptions_ = fit.guarantee.label, fit.guarantee.assumptions
        self.n_permutations_ = fit.n_permutations

    def summary(self) -> pd.DataFrame:
        """A row for each feature, in the caller's order.

        `effect` is in the feature's units, after the adjustment: a class's mean less the reference's, the
        range of the means of several classes, or the slope on `y`. `direction` is its sign, and 0 where there is
        none to give. `q_value` is the least `alpha` that selects the feature. `fdp_bound` is the envelope's bound for
        the first set that holds it, and `certified_fdp` the least for any.
        """
        check_is_fitted(self)
        return self._fit.summary()

    def plot(self, ax: Any = None, *, volcano: bool = False) -> Any:
        """Draw the envelopes with the selection marked, or else the `volcano` plot, and return the axes."""
        check_is_fitted(self)
        result = self._result()
        if volcano and not result.figures:
            raise ValueError("A volcano plot needs the effects of numeric features, and there are none.")
        return result.figures[0].draw(ax) if volcano else plot_result(result, ax)

    def _result(self) -> Result:
        return from_association(self)


migrations.admit("AssociationSelector")
