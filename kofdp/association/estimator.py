"""The scikit-learn selector of associated features."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from kofdp import topk
from kofdp._base.checks import check_count, check_fraction, check_jobs
from kofdp._base.seeds import RandomState, generator
from kofdp._estimator import CertifiedSelector, checked_fit
from kofdp._stored import migrations
from kofdp.association.analysis import analyse
from kofdp.association.effects.regressions import model_of
from kofdp.association.effects.table import effects_of
from kofdp.association.families import gathered
from kofdp.association.guarantee import assess
from kofdp.association.plan import plan_tests
from kofdp.association.reading import Inputs, read_inputs
from kofdp.association.record import AssociationFit
from kofdp.association.result import from_association
from kofdp.filter.procedure import BenjaminiHochberg
from kofdp.findings import enforce, explained, warned
from kofdp.report.figures.plots import plot_result
from kofdp.report.result import Result
from kofdp.report.selections import explanation
from kofdp.report.terms import association_label
from kofdp.topk.permutation import check_enough

_UNIT = "associated feature"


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
    response : "auto", "continuous", "classes", "counts" or "survival"
        As for `KnockoffSelector`. Censored times are tested through their log-rank scores.
    missing : "auto", "impute" or "refuse"
        Unless gaps are refused, each feature is tested on the rows that have it, and never filled. Rows that lack a
        covariate are left out if it may be a confounder; other covariates are filled. "auto" sets aside a mostly
        empty feature with under 10 values, and "impute" keeps it.
    missing_values : number, text, list of those, "none" or None
        Further codes for a gap. The usual codes, an imputer's means and the zeros of a table of intensities are
        found unasked, unless this is "none".
    normalize : "auto" or bool
        Whether to test the logarithm of each count, proportion or intensity, less its sample's depth by the median
        of ratios. Counts are thinned at random if their depth follows the outcome. "auto" normalises counts whose
        depth differs, ten or more parts of a whole, and amounts that nearly all move with the outcome. `transform`
        still gives the columns as they were.
    insist : bool
        Whether to go on where the fit would be refused. The guarantee is then void.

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
        "exact", "approximate" or "void", and what that rests on.
    findings_ : list of `kofdp.Finding`
        All that the fit found, assumed and repaired.
    explanation_ : str
        The selection and its bound in words, or why it is empty; and any repair.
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
    _fit: AssociationFit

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
        missing_values: Any = None,
        normalize: bool | str = "auto",
        insist: bool = False,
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
        self.missing_values = missing_values
        self.normalize = normalize
        self.insist = insist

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
        """Test each feature, calibrate the bound and select.

        `X` is an array, a sparse matrix, an AnnData object or a table, whose categorical and text columns each count
        as one feature. `covariates` are adjusted for. `clusters` labels each row's subject, cage or family; if it is
        None they are looked for, and if it is "none" they are not. `strata` labels matched sets, or strata with a
        baseline of their own, and rows are compared only within those. For survival, `entry` is the time at which each
        row came under observation. Effects are against the first level of an ordered categorical `y`, or else a class
        called control or the like, or else the first in sorted order.
        """
        self._check_parameters()
        reading = {"kind": self.response, "missing": self.missing, "missing_values": self.missing_values}
        return self._fitted(self._run(read_inputs(X, y, covariates, clusters, strata, entry, **reading)), X)

    def _run(self, inputs: Inputs) -> AssociationFit:
        findings = enforce([*self._input_findings, *inputs.findings], insist=self.insist)
        rng, table = generator(self.random_state), inputs.table
        families, found = plan_tests(inputs, self.normalize, self.delta, rng)
        findings += enforce(found, insist=self.insist)
        main = families[0]

        analyses, envelope = analyse(
            families, self.delta, self.n_permutations, rng, self.n_jobs, self.verbose
        )
        pvalues = gathered(families, [each.pvalues for each in analyses])
        effects = gathered(families, [each.slopes.effects * each.kept for each in analyses])
        simes = topk.envelope(pd.Series(pvalues, table.names), self.delta, "simes", adaptive=False)
        procedure = BenjaminiHochberg(pvalues, {envelope.method: envelope, "simes": simes})
        selected = procedure.select(self.alpha, self.max_fdp)

        set_aside = {name: why for each in analyses for name, why in each.set_aside.items()}
        if untested := {name: why for name, why in set_aside.items() if name not in inputs.set_aside}:
            findings.append(warned("association.untested", reasons=untested))
        if selected.any():
            findings.append(explained("association.weaker"))
        else:
            findings += procedure.why_none(self.alpha, self.max_fdp, _UNIT)
        guarantee = assess(families, analyses).adding(findings)
        return AssociationFit(
            pvalues=pvalues,
            effects=effects,
            direction=np.sign(np.nan_to_num(effects)).astype(int) * (main.layout.outcome.shape[1] == 1),
            effect_label=association_label(inputs.study, main.normalized is not None),
            estimates=effects_of(families, analyses, selected, table.names),
            model=model_of(main.samples, main.layout),
            study=inputs.study,
            set_aside=set_aside | inputs.set_aside,
            n_permutations=analyses[0].n_permutations,
            envelopes=procedure.envelopes,
            alpha=self.alpha,
            max_fdp=self.max_fdp,
            selected=selected,
            guarantee=guarantee,
            explanation=explanation(procedure, self.alpha, self.max_fdp, _UNIT, guarantee),
        )

    def _check_parameters(self) -> None:
        check_fraction("alpha", self.alpha)
        if self.max_fdp is not None:
            check_fraction("max_fdp", self.max_fdp, zero=True, one=True)
        check_jobs(self.n_jobs)
        if not isinstance(self.normalize, bool | np.bool_) and str(self.normalize) != "auto":
            raise ValueError(f"normalize must be 'auto', True or False, got {self.normalize!r}.")
        count = check_count("n_permutations", self.n_permutations, minimum=1) + 1
        subject = f"There are {count:,} permutations, with the unpermuted data"
        check_enough(count, check_fraction("delta", self.delta), subject, "Ask for more")

    def _keep(self, fit: AssociationFit) -> None:
        super()._keep(fit)
        self.pvalues_, self.envelopes_, self.n_permutations_ = fit.pvalues, fit.envelopes, fit.n_permutations

    def summary(self) -> pd.DataFrame:
        """A row for each feature, in the caller's order.

        `effect` is in the feature's units, after the adjustment: a class's mean less the reference's, the
        range of the means of several classes, or the slope on `y`. `direction` is its sign, and 0 where there is
        none to give. `q_value` is the least `alpha` that selects the feature. `fdp_bound` is the envelope's bound for
        the first set that holds it, and `certified_fdp` the least for any.
        """
        check_is_fitted(self)
        return self._fit.summary()

    def effects(self) -> pd.DataFrame:
        """A row for each feature, or each level of a category against its reference, with a 95% interval.

        The columns are `feature`, `level`, `reference`, `estimate`, `ci_low`, `ci_high`, `scale`, `adjusted_for`,
        `shape` and `per`. Each effect is adjusted for the covariates, and not for the other features. It is a
        difference in `y`, or an odds, hazard or rate ratio, for one unit of the feature.

        In an omics table, which is normalised or has more features than rows, the feature is the response unless `y`
        is a time or a count. The same goes for several classes. The effect is then the difference in the feature's mean
        between the classes `level` and `reference`, or its slope on `y`.
        """
        check_is_fitted(self)
        if self._fit.estimates is None:
            raise ValueError(
                "This fit was stored by a release that kept no intervals. Fit it again to get them."
            )
        return self._fit.estimates.copy()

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
