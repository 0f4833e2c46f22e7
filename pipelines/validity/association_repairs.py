"""Studies for `pipelines.validity.association` that need a repair, and sound ones that look like them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from kofdp._base.arrays import Array
from pipelines.validity.association_tables import REAL, Rng, Study

WIDTH = 200


def _study(rng: Rng, X: Array, risk: Array, outcome: str, n_real: int = REAL) -> Study:
    """Its `outcome` is a "measurement" of the `risk`, two "classes" or "survival"."""
    if outcome == "survival":
        times = rng.exponential(np.exp(-risk))
        end = np.quantile(times, 0.7)
        y = np.column_stack([np.minimum(times, end), times < end])
        return Study(X, y, n_real=n_real, parameters={"response": "survival"})
    y = risk + rng.normal(size=len(risk))
    return Study(X, (y > np.median(y)) * 1.0 if outcome == "classes" else y, n_real=n_real)


def _confounded(rng: Rng, effect: Array, outcome: str, size: float = 0.4) -> Study:
    """An `effect` acts on the outcome and on a third of the features. The real ones share another cause with it."""
    cause = rng.normal(size=len(effect))
    loadings = rng.normal(size=WIDTH) * (rng.random(WIDTH) < 1 / 3)
    X = rng.normal(size=(len(effect), WIDTH)) + np.outer(effect, loadings)
    X[:, :REAL] += size * cause[:, None]
    return _study(rng, X, cause + effect, outcome)


def clinic(rng: Rng, scores: int = 30, counted: bool = False, outcome: str = "classes") -> Study:
    """Symptoms follow a severity, as grades or as `counted` days. Twenty vital signs, in whole numbers, are null."""
    severity = rng.normal(size=300)
    felt = 0.7 * severity[:, None] + 0.7 * rng.normal(size=(300, scores))
    symptoms = rng.poisson(np.exp(1 + felt / 2)) if counted else np.clip(np.round(2 + 1.5 * felt), 0, 10)
    vitals = np.round(rng.uniform(30, 140, 20) * rng.normal(1, 0.12, (300, 20)))
    return _study(rng, np.hstack([symptoms, vitals]), severity, outcome, scores)


def _shares(counts: Array) -> Array:
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def _standardized(A: Array) -> Array:
    return np.asarray((A - A.mean(axis=0)) / np.maximum(A.std(axis=0), 1e-9))


def _log_ratios(counts: Array) -> Array:
    logs = np.log(counts + 0.5)
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))


FORMS: dict[str, Callable[[Array], Array]] = {
    "counts": lambda counts: counts,
    "logarithms of proportions": lambda counts: np.log(_shares(counts) + 1e-6),
    "logarithms of proportions, one added": lambda counts: np.log(_shares(counts + 1)),
    "roots of proportions": lambda counts: np.sqrt(_shares(counts)),
    "filtered proportions": lambda counts: _shares(counts)[:, : WIDTH - 30],
    "roots of counts": np.sqrt,
    "gaps for zeros": lambda counts: np.where(counts > 0, counts, np.nan),
    "proportions, gaps for zeros": lambda counts: np.where(counts > 0, _shares(counts), np.nan),
    "standardised counts": _standardized,
    "standardised logarithms": lambda counts: _standardized(np.log1p(counts)),
    "centred log-ratios": _log_ratios,
    "filtered log-ratios": lambda counts: _log_ratios(counts)[:, : WIDTH - 30],
}


def sequenced(rng: Rng, form: str, depth: float = 2.5) -> Study:
    """Thirty cases are deeper than 30 controls, and have three times as much of the real features, which are common."""
    y = np.repeat([1.0, 0.0], 30)
    levels = np.exp(np.r_[rng.normal(4, 0.5, REAL), rng.normal(2, 1.5, WIDTH - REAL)])
    means = np.outer(rng.lognormal(0, 0.3, 60) * depth**y, levels)
    means[:30, :REAL] *= 3
    return Study(FORMS[form](rng.poisson(means * rng.gamma(5, 0.2, means.shape)) * 1.0), y, n_real=REAL)


def beside_counts(rng: Rng, measurements: int = 5, n: int = 40, spread: float = 0.15) -> Study:
    """Cases are twice as deep, and the depth has this `spread` in each class. The last columns are `measurements`.

    Half of the real counts rise. The others fall as far as the depth rises, and so stand still as a measurement does.
    """
    y = np.arange(n) % 2 * 1.0
    means = np.outer(rng.lognormal(0, spread, n) * 2**y, rng.lognormal(3, 1, WIDTH))
    means[:, :REAL] *= 2 ** np.outer(y, np.resize([1, -1], REAL))
    measured = rng.uniform(20, 140, measurements) * rng.lognormal(
        0, rng.uniform(0.1, 0.4, measurements), (n, measurements)
    )
    counts = rng.poisson(means * rng.gamma(10, 0.1, means.shape))
    return Study(np.hstack([counts, measured.round()]), y, n_real=REAL)


def standardized_clinic(rng: Rng, counted: bool = False) -> Study:
    study = clinic(rng, 60, counted)
    return replace(study, X=_standardized(study.X))


def dense(rng: Rng, lengths: bool = False) -> Study:
    """Proportions of 60 features that are never zero, of which six triple. Each may be divided by one of `lengths`."""
    y = np.repeat([1.0, 0.0], 50)
    amounts = np.exp(np.r_[rng.normal(2, 0.5, 6), rng.normal(0, 1.5, 54)]) * rng.gamma(5, 0.2, (100, 60))
    amounts[:50, :6] *= 3
    return Study(
        1e6 * _shares(amounts) / np.linspace(0.5, 4, 60) if lengths else _shares(amounts), y, n_real=6
    )


def slopes_by_site(
    rng: Rng, sites: int = 12, as_strata: bool = True, spread: float = 0.6, outcome: str = "measurement"
) -> Study:
    """Age has a slope of its own at each site."""
    site, age = np.arange(360) % sites, rng.normal(size=360)
    study = _confounded(rng, rng.normal(0.3, spread, sites)[site] * age, outcome)
    if as_strata:
        return replace(study, covariates=age, strata=site)
    return replace(study, covariates=pd.DataFrame({"age": age, "site": pd.Categorical(site)}))


def slopes_in_small_sets(rng: Rng, size: int = 2, spread: float = 0.4, shared: bool = True) -> Study:
    """Age has a slope of its own in each set. If not `shared`, those differ from column to column too."""
    sets, age = np.arange(360) // size, rng.normal(size=360)
    slopes = rng.normal(0.3, spread, (360 // size, 1 + WIDTH))[sets] * age[:, None]
    study = _confounded(rng, slopes[:, 0] if shared else 0.3 * age, "measurement", size=0.5)
    if not shared:
        study = replace(study, X=study.X + slopes[:, 1:], y=study.y + slopes[:, 0])
    return replace(study, covariates=age, strata=sets)


def half_unknown(rng: Rng, hides: bool = True, label: str = "unknown") -> Study:
    """Half of a category has this `label`. Just one of six features follows it, which says little of the label."""
    level, pile = np.digitize(rng.normal(size=200), [-0.5, 0.5]), rng.random(200) < 0.5
    effect, cause = 0.8 * np.where(pile & (not hides), 0, level - 1), rng.normal(size=200)
    X = (
        rng.normal(size=(200, 6))
        + np.outer(cause, np.arange(6) < 2) * 0.35
        + np.outer(effect, np.arange(6) == 5)
    )
    given = pd.DataFrame({"smoking": np.where(pile, label, np.array(["never", "former", "current"])[level])})
    return Study(X, effect + cause + rng.normal(size=200) / 2, given, n_real=2)


def piled(rng: Rng, label: str = "", hides: bool = True, outcome: str = "measurement") -> Study:
    """A quarter of a confounder is 0, or has a `label`. That `hides` its values, or is a value like any."""
    values, pile = rng.normal(size=400), rng.random(400) < 0.25
    if label:
        level = np.digitize(values, [-0.5, 0.5])
        given = np.where(pile, label, np.array(["never", "former", "current"])[level])
        effect = np.where(pile & (not hides), 0, 1.2 * (level - 1))
    else:
        given = np.where(pile, 0, np.round(20 * np.exp(0.3 * values), 1))
        effect = (20 * np.exp(0.3 * values) - 20) / 6 if hides else stats.zscore(given)
    return replace(_confounded(rng, effect, outcome), covariates=pd.DataFrame({"smoking": given}))


def _risk(study: Study) -> Array:
    return np.asarray(stats.zscore(study.y if study.y.ndim == 1 else -study.y[:, 0]))


def ordered_covariate(rng: Rng, gaps: str = "both", outcome: str = "measurement") -> Study:
    """A confounder is measured by chance, or more often where it is low, or for "both" the sick and the frail.

    Frailty is a null feature, which the last twenty follow.
    """
    confounder, frailty = rng.normal(size=(2, 600))
    study = _confounded(rng, 0.7 * confounder, outcome, size=0.35)
    study.X[:, -20:] += frailty[:, None]
    study.X[:, -1] = frailty
    odds = {"both": 1.5 * (_risk(study) + frailty), "own": -1.5 * confounder, "random": 0 * frailty}[gaps]
    return replace(
        study, covariates=np.where(rng.random(600) < special.expit(0.7 + odds), confounder, np.nan)
    )


def ordered_features(rng: Rng, gaps: str = "both", outcome: str = "measurement") -> Study:
    """Forty features follow frailty, and are measured by chance, above a "limit", or for "both" the sick and the frail.

    Frailty is the last feature, unless it is "hidden". Then ten complete ones follow it.
    """
    frailty = rng.normal(size=600)
    study = _confounded(rng, np.zeros(600), outcome, size=0.35)
    tests = study.X[:, 10:50] + frailty[:, None]
    if gaps == "hidden":
        study.X[:, -10:] += frailty[:, None]
    else:
        study.X[:, -1] = frailty
    odds = {"limit": 10 * tests, "random": 0}.get(gaps, 1.5 * (_risk(study) + frailty)[:, None])
    study.X[:, 10:50] = np.where(rng.random(tests.shape) < special.expit(0.7 + odds), tests, np.nan)
    return study


def drifting(rng: Rng, patients: int = 20, as_strata: bool = False, spread: float = 0.5) -> Study:
    """Each patient's features drift over eight visits, at slopes whose mean is zero but for the real ones."""
    patient, time = np.divmod(np.arange(8 * patients), 8)
    levels, slopes = rng.normal(size=(2, patients, WIDTH))
    slopes = spread * slopes + 2.5 / np.sqrt(patients) * (np.arange(WIDTH) < REAL)
    X = levels[patient] + slopes[patient] * stats.zscore(time)[:, None] + rng.normal(size=(len(time), WIDTH))
    study = Study(X, time + rng.random(len(time)), n_real=REAL)
    if as_strata:
        return replace(study, strata=patient)
    return replace(study, covariates=pd.DataFrame({"patient": pd.Categorical(patient)}))


def measured_once(rng: Rng, every: int = 3, visits: int = 4) -> Study:
    """Of 80 subjects with several `visits`. One in `every` few features is the same at all of them, as a gene is."""
    subject = np.arange(80 * visits) // visits
    own, passing = rng.normal(size=80), rng.normal(size=len(subject))
    lasting, changing = (
        rng.normal(size=(len(cause), WIDTH))
        + np.outer(rng.normal(size=len(cause)), rng.normal(size=WIDTH) / 2)
        + np.outer(cause, np.arange(WIDTH) < REAL) * 6 / np.sqrt(len(cause))
        for cause in (own, passing)
    )
    X = lasting[subject] + changing * (np.arange(WIDTH) % every > 0)
    return Study(X, own[subject] + passing, clusters=subject, n_real=REAL)


Studies = dict[str, Callable[[Rng], Study]]


def _with_outcomes(studies: dict[str, Callable[..., Study]]) -> Studies:
    return {
        name + suffix: partial(make, outcome=outcome)
        for name, make in studies.items()
        for outcome, suffix in [("measurement", ""), ("classes", ", two classes"), ("survival", ", survival")]
    }


FAULTY: Studies = {
    "clinic, grades": clinic,
    "clinic, counted symptoms": partial(clinic, scores=60, counted=True),
    **{f"depth, {form}": partial(sequenced, form=form) for form in FORMS if form != "counts"},
    "depth, standardised counts, a little deeper": partial(sequenced, form="standardised counts", depth=1.3),
    **_with_outcomes(
        {
            "slopes by stratum": slopes_by_site,
            "slopes by level": partial(slopes_by_site, as_strata=False),
            "pile of unknowns": partial(piled, label="unknown"),
            "pile of zeros": piled,
            "collider in a covariate": ordered_covariate,
            "collider in features": ordered_features,
        }
    ),
    "measurements beside counts": beside_counts,
    "measurements beside counts, 20 samples": partial(beside_counts, n=20),
    "pile of unknowns in half the rows": half_unknown,
    "pile of others in half the rows": partial(half_unknown, label="other"),
    "pile under any label": partial(piled, label="pipe"),
    "slopes by pair": slopes_in_small_sets,
    "slopes by set of three": partial(slopes_in_small_sets, size=3),
    "slopes by stratum, 45 of them": partial(slopes_by_site, sites=45),
    "collider in features, hidden": partial(ordered_features, gaps="hidden"),
    "drift, patient as covariate": drifting,
    "drift, patient as stratum": partial(drifting, as_strata=True),
    "drift, 50 patients as strata": partial(drifting, patients=50, as_strata=True),
    "measured once, a third": measured_once,
    "measured once, a third, in pairs": partial(measured_once, visits=2),
    "measured once, all": partial(measured_once, every=1),
}
SOUND: Studies = {
    "sound: raw counts": partial(sequenced, form="counts"),
    "sound: raw counts of equal depth": partial(sequenced, form="counts", depth=1),
    "sound: proportions without zeros": dense,
    "sound: proportions over lengths": partial(dense, lengths=True),
    "sound: one slope at all sites": partial(slopes_by_site, spread=0),
    "sound: a real unknown": partial(piled, label="unknown", hides=False),
    "sound: a real unknown in half the rows": partial(half_unknown, hides=False),
    "sound: a real level": partial(piled, label="pipe", hides=False),
    "sound: one slope in all pairs": partial(slopes_in_small_sets, spread=0),
    "sound: pairs whose features each drift": partial(slopes_in_small_sets, shared=False),
    "sound: counts that fall as the depth rises": partial(beside_counts, measurements=0),
    "sound: standardised grades": standardized_clinic,
    "sound: standardised symptoms beside vital signs": partial(standardized_clinic, counted=True),
    "sound: real zeros": partial(piled, hides=False),
    "sound: a covariate's gaps at random": partial(ordered_covariate, gaps="random"),
    "sound: a covariate's gaps follow it": partial(ordered_covariate, gaps="own"),
    "sound: features' gaps at random": partial(ordered_features, gaps="random"),
    "sound: features' gaps below a limit": partial(ordered_features, gaps="limit"),
    "sound: patients without drift": partial(drifting, spread=0),
}
