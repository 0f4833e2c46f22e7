"""Studies on which a plain analysis prints a false bound or misses a plain signal: gaps, dependent rows and shapes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import stats
from sklearn.datasets import make_friedman1
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from pipelines.validity import drifting, gappy, grouped
from pipelines.validity.ordinary import Study, _autoregressive, raw_abundances, visits

Maker = Callable[[Generator], Study]


def shapes(rng: Generator, product: bool, n: int = 500, p: int = 20, rho: float = 0.3) -> Study:
    """One straight signal, and two that have no slope: each is a U, or else they act only as a `product`."""
    X = _autoregressive(rng, n, p, rho)
    a, b, straight = X[:, [2, 9, 15]].T
    y = (0.4 * a * b if product else 0.3 * (a**2 + b**2)) + 0.3 * straight + rng.normal(size=n)
    return Study(X, y, np.isin(np.arange(p), [2, 9, 15], invert=True))


def friedman(rng: Generator) -> Study:
    X, y = make_friedman1(500, noise=1, random_state=int(rng.integers(2**32)))
    return Study(X, y, np.arange(10) >= 5)


def two_classes(make: Maker, rng: Generator) -> Study:
    study = make(rng)
    return replace(study, y=study.y > np.median(study.y))


def survival(make: Maker, rng: Generator) -> Study:
    """The times fall as `y` rises, and about three in ten are censored."""
    study = make(rng)
    times, ends = -np.log(stats.rankdata(study.y) / (len(study.y) + 1)), rng.exponential(2.5, len(study.y))
    return replace(study, y=np.rec.fromarrays([times <= ends, np.minimum(times, ends)]))


GAPS: dict[str, Maker] = {
    "beside skewed features": partial(gappy.at_random, skewed="bystanders"),
    "in abundances": partial(gappy.at_random, share=0.3, skewed="all", n=1500),
    "below detection": gappy.below_detection,
    "mostly empty": partial(gappy.at_random, share=0.6, causes=3),
    "coded 999": partial(gappy.at_random, share=0.1, code=999.0),
    "filled with means": gappy.imputed,
    "filled with medians": partial(gappy.imputed, fill=np.nanmedian),
    "below detection in a covariate": gappy.in_covariate,
    "filled with zeros": partial(gappy.piled, kind="zeros"),
    "filled with zeros inside the range": partial(gappy.piled, kind="inside"),
    "half a limit of detection": partial(gappy.piled, kind="half a limit"),
    "half a limit in one cause": partial(gappy.piled, kind="half a limit", causes=1),
    "carried forward": partial(gappy.refilled, how="carried"),
    "interpolated": partial(gappy.refilled, how="interpolated"),
    "filled with the means of groups": partial(gappy.refilled, how="groups"),
    "filled by regression": partial(gappy.modelled, imputer=IterativeImputer),
    "filled by regression, unrounded": partial(gappy.modelled, imputer=IterativeImputer, digits=20),
    "filled from neighbours": partial(gappy.modelled, imputer=KNNImputer),
    "answers filled with the median": partial(gappy.answers, code=3, share=0.2),
    "answers coded 0": partial(gappy.answers, code=0, share=0.1),
    "answers coded 8": partial(gappy.answers, code=8, share=0.05),
    "following y": gappy.following_y,
    "following y and a null": gappy.ordered_by_both,
    "following y and against a null": partial(gappy.ordered_by_both, n=3000, sign=-1),
    "following y and a null, in covariates": gappy.ordered_covariates,
    "everywhere in tumours": partial(gappy.gaps_everywhere, real=True),
    "everywhere in a wide table": partial(gappy.gaps_everywhere, real=False),
}
CLUSTERS: dict[str, Maker] = {
    "a diary": grouped.diary,
    "a diary of 8 subjects": partial(grouped.diary, subjects=8, days=60, p=30, memory=0.9),
    "random slopes": grouped.random_slopes,
    "a drift": partial(grouped.run_order, batches=None),
    "eight batches": partial(grouped.run_order, batches=8),
    "years beside firms": grouped.panel,
    "years beside firms, some lost": partial(grouped.panel, lost=0.1),
    "years in a column of numbers": partial(grouped.panel, firms=25, years=30, lost=0.1, column=True),
    "twelve sites above patients": grouped.nested,
    "forty sites above patients": partial(grouped.nested, sites=40),
    "numbered sites": grouped.numbered_sites,
    "seasons": partial(grouped.cycle, period=12),
    "subjects sorted by visit": partial(grouped.cycle, period=120),
    "undeclared visits": lambda rng: replace(visits(rng), clusters=None),
    "a series, shuffled with its index": partial(grouped.shuffled, grouped.series),
    "a series, shuffled with its days": partial(grouped.shuffled, grouped.series, column=True),
    "changes in a noisy series": grouped.changes,
    "twelve series, sorted by time": grouped.by_time,
    "three series among 40 features": partial(
        drifting.along, course=drifting.wandering, features=1, noise=0.64
    ),
    "three series, and one in a fifth of the noise": partial(
        drifting.along, course=drifting.wandering, features=1, noise=0.2
    ),
    "three trends": partial(drifting.along, course=drifting.trend, features=0.3, noise=0.2),
    "three seasonal features": partial(drifting.along, course=drifting.season, features=0.5, noise=0.2),
    "three series across subjects": drifting.among_subjects,
    "three of 40 features once a subject": grouped.once_a_subject,
    "scattered siblings": grouped.siblings,
    "places on a map": grouped.on_a_map,
}
SHAPES: dict[str, Maker] = {
    "two Us": partial(shapes, product=False),
    "a product": partial(shapes, product=True),
    "two Us, correlated at 0.8": partial(shapes, product=False, rho=0.8),
    "a product among 200, correlated at 0.8": partial(shapes, product=True, p=200, rho=0.8),
    "Friedman's first function": friedman,
    "logarithms of 80 abundances": partial(raw_abundances, n=800, p=80, rho=0.7),
    "logarithms of 40 abundances": partial(raw_abundances, n=1000, p=40, rho=0.8, amplitude=6),
}


def studies() -> dict[str, Maker]:
    """By name. Those with gaps or clusters also come with two classes, and with survival."""
    found = {f"shapes: {name}": make for name, make in SHAPES.items()}
    for part, makers in ("gaps", GAPS), ("clusters", CLUSTERS):
        for name, make in makers.items():
            found[f"{part}: {name}"] = make
            found[f"classes: {name}"], found[f"times: {name}"] = (
                partial(two_classes, make),
                partial(survival, make),
            )
    return found | {
        "clusters: cases sampled more": grouped.cases_sampled_more,
        "gaps: real zeros": gappy.real_zeros,
        "gaps: real answers": gappy.real_answers,
        "gaps: real heaps": gappy.real_heaps,
        "classes: filled by class": gappy.filled_by_class,
    }
