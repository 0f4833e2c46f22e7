"""Studies on which a plain analysis prints a false bound or misses a plain signal: gaps, dependent rows and shapes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal, stats
from sklearn.datasets import load_breast_cancer, make_friedman1

from kofdp._base.arrays import Array, Indices, Mask
from pipelines.validity.ordinary import Study, _autoregressive, _effects, _unit, raw_abundances, visits

Maker = Callable[[Generator], Study]


def bystanders(rng: Generator, causes: int = 5, n: int = 600) -> Study:
    """Each cause has a null feature that is correlated with it at 0.7."""
    X = rng.normal(size=(n, 2 * causes))
    X[:, causes:] = 0.7 * X[:, :causes] + 0.51**0.5 * X[:, causes:]
    return Study(X, X[:, :causes].sum(axis=1) + rng.normal(size=n), np.arange(2 * causes) >= causes)


def _lacking(study: Study, gaps: Mask, code: float = np.nan, *, everywhere: bool = False) -> Study:
    return replace(study, X=np.where(gaps & (everywhere | ~study.is_null), code, study.X))


def at_random(
    rng: Generator, share: float = 0.25, code: float = np.nan, skewed: str = "", causes: int = 5, n: int = 600
) -> Study:
    """The causes have gaps. `skewed` says whether the "bystanders" or "all" the features are then exponentiated."""
    study = bystanders(rng, causes, n)
    exponentiated = (study.is_null & bool(skewed)) | (skewed == "all")
    study = replace(study, X=np.where(exponentiated, np.exp(study.X), study.X))
    return _lacking(study, rng.random(study.X.shape) < share, code)


def below_detection(rng: Generator) -> Study:
    study = bystanders(rng)
    return _lacking(study, np.quantile(study.X, 0.25, axis=0) > study.X)


def following_y(rng: Generator) -> Study:
    study = bystanders(rng)
    score = _unit(study.y)[:, None] + rng.normal(size=study.X.shape)
    return _lacking(study, score > np.quantile(score, 0.75))


def ordered_by_both(rng: Generator, n: int = 600, sign: float = 1) -> Study:
    """Two causes are measured where `y` is high and the first one's bystander is too; or is low, by the `sign`."""
    study = bystanders(rng, 3, n)
    score = (_unit(study.y) + sign * study.X[:, 3])[:, None] + rng.normal(size=study.X.shape)
    return _lacking(study, (score < -0.5) & (np.arange(6) < 2))


def ordered_covariates(rng: Generator) -> Study:
    """As `ordered_by_both`, with the two causes that have gaps as covariates."""
    study = ordered_by_both(rng, n=3000)
    return Study(study.X[:, 2:], study.y, study.is_null[2:], study.X[:, :2])


def in_covariate(rng: Generator, n: int = 600) -> Study:
    """A covariate lacks its lowest values. Four null features follow it."""
    X, marker = rng.normal(size=(n, 10)), rng.normal(size=(n, 1))
    X[:, 3:7] += marker
    y = 0.4 * X[:, :3].sum(axis=1) + marker[:, 0] + rng.normal(size=n)
    return Study(X, y, np.arange(10) >= 3, np.where(marker < -0.6, np.nan, marker))


def imputed(rng: Generator, fill: Callable[..., Array] = np.nanmean) -> Study:
    study = at_random(rng, causes=10)
    return replace(study, X=np.where(np.isnan(study.X), fill(study.X, axis=0), study.X))


def piled(rng: Generator, kind: str, causes: int = 5) -> Study:
    """The causes' gaps are "zeros" far below the other values, zeros "inside" their range, or "half a limit"."""
    study = bystanders(rng, causes)
    if kind == "half a limit":
        return _lacking(replace(study, X=np.exp(study.X)), study.X < -0.5, np.exp(-0.5) / 2)
    shifted = replace(study, X=study.X + {"zeros": 6, "inside": 0.5}[kind])
    return _lacking(shifted, rng.random(study.X.shape) < 0.2, 0)


def refilled(rng: Generator, how: str) -> Study:
    """A quarter of the causes' values were "carried" forward, "interpolated", or set to the means of four "groups"."""
    study = at_random(rng)
    table = pd.DataFrame(study.X)
    if how == "groups":
        return replace(
            study, X=table.fillna(table.groupby(rng.integers(4, size=600)).transform("mean")).to_numpy()
        )
    return replace(study, X=(table.ffill() if how == "carried" else table.interpolate()).bfill().to_numpy())


def filled_by_class(rng: Generator) -> Study:
    """No feature matters, but each class's gaps got its own medians."""
    y, X = rng.random(400) < 0.3, rng.normal(size=(400, 10))
    table = pd.DataFrame(np.where(rng.random(X.shape) < 0.4, np.nan, X))
    return Study(table.fillna(table.groupby(y).transform("median")).to_numpy(), y, np.ones(10, dtype=bool))


def answers(rng: Generator, code: float, share: float) -> Study:
    """On a scale from 1 to 5. A `share` of the causes' answers were lost, and stand as a `code`."""
    study = bystanders(rng)
    X = np.clip(np.round(3 + 1.1 * study.X), 1, 5)
    study = replace(study, X=X, y=X[:, :5].sum(axis=1) + rng.normal(size=600))
    return _lacking(study, rng.random(X.shape) < share, code)


def real_answers(rng: Generator) -> Study:
    """Thirty correlated answers from 0 to 4, none of them lost."""
    study = _effects(rng, np.clip(np.round(1.8 + 1.2 * _autoregressive(rng, 500, 30, 0.6)), 0, 4), 8, 5.5)
    return replace(study, y=study.y + rng.normal(size=500))


def real_heaps(rng: Generator) -> Study:
    """Half of all answers are rounded to tens, and `y` follows them as they stand."""
    X = np.round(40 + 8 * _autoregressive(rng, 500, 20, 0.6))
    study = _effects(rng, np.where(rng.random(X.shape) < 0.5, np.round(X, -1), X), 5, 5)
    return replace(study, y=study.y + rng.normal(size=500))


def real_zeros(rng: Generator) -> Study:
    """Half of all values are 0, and `y` follows the values as they stand."""
    logs = _autoregressive(rng, 500, 30, 0.6)
    study = _effects(rng, np.exp(logs / 2) * (logs > 0), 8, 5.5)
    return replace(study, y=study.y + rng.normal(size=500))


def gaps_everywhere(rng: Generator, real: bool) -> Study:
    """A tenth of all values are missing: among 30 real measurements of tumours, or 400 features in 200 rows."""
    study = (
        _effects(rng, load_breast_cancer().data, 3, 25)
        if real
        else _effects(rng, _autoregressive(rng, 200, 400, 0.6), 8, 10)
    )
    study = replace(study, y=study.y + rng.normal(size=len(study.y)))
    return _lacking(study, rng.random(study.X.shape) < 0.1, everywhere=True)


def _series(rng: Generator, subjects: int, days: int, width: int, memory: float) -> Array:
    shocks = rng.normal(size=(subjects, days, width))
    shocks[:, 1:] *= (1 - memory**2) ** 0.5
    return signal.lfilter([1], [1, -memory], shocks, axis=1).reshape(-1, width)


def diary(rng: Generator, subjects: int = 20, days: int = 30, p: int = 60, memory: float = 0.7) -> Study:
    """A subject's features and noise each remember the day before."""
    series, labels = _series(rng, subjects, days, p + 1, memory), np.arange(subjects * days) // days
    study = _effects(rng, series[:, 1:], p // 3, 7)
    return replace(study, y=study.y + series[:, 0] + rng.normal(0, 0.5, subjects)[labels], clusters=labels)


def random_slopes(rng: Generator, subjects: int = 40, times: int = 10, p: int = 100) -> Study:
    """Each subject has a level and a trend of its own, in each feature and in the noise."""
    labels, time = np.arange(subjects * times) // times, _unit(np.arange(subjects * times) % times)
    X = 0.7**0.5 * _autoregressive(rng, subjects, p, 0.3)[labels] + 0.3**0.5 * _autoregressive(
        rng, len(time), p, 0.3
    )
    study = _effects(rng, X + time[:, None] * rng.normal(size=(subjects, p))[labels], p // 4, 9)
    level, slope = rng.normal(size=(2, subjects))[:, labels]
    return replace(
        study, y=study.y + level + slope * time + rng.normal(size=len(time)), clusters=labels, covariates=time
    )


def run_order(rng: Generator, batches: int | None) -> Study:
    """The features and the noise drift along 400 rows, or shift between so many `batches`. No column says so."""
    place = np.arange(400)
    shifts = (
        np.outer(place / 200 - 1, rng.normal(size=21))
        if batches is None
        else 0.6 * rng.normal(size=(batches, 21))[place * batches // 400]
    )
    values = shifts + rng.normal(size=(400, 21))
    study = _effects(rng, values[:, 1:], 4, 7)
    return replace(study, y=study.y + values[:, 0])


def _grouped(rng: Generator, *groupings: Indices, p: int = 20) -> Study:
    """Each of the `groupings` adds levels of its own to the features and to the noise."""
    values = 0.7 * _autoregressive(rng, len(groupings[0]), p + 1, 0.3)
    values[:, 0] = rng.normal(0, 0.7, len(values))
    for groups in groupings:
        values += rng.normal(0, 0.6, (groups.max() + 1, p + 1))[groups]
    study = _effects(rng, values[:, 1:], 4, 7)
    return replace(study, y=study.y + values[:, 0])


def _numbering(study: Study, groups: Indices) -> Study:
    return replace(study, X=np.c_[study.X, groups + 1], is_null=np.r_[study.is_null, False])


def panel(rng: Generator, firms: int = 40, years: int = 20, lost: float = 0, column: bool = False) -> Study:
    """The firms are declared. The years, which they share, are in a `column` of numbers or in none."""
    firm, year = np.divmod(np.flatnonzero(rng.random(firms * years) >= lost), years)
    study = replace(_grouped(rng, firm, year), clusters=firm)
    return _numbering(study, year) if column else study


def nested(rng: Generator, sites: int = 12) -> Study:
    """240 declared patients, with three visits each, are listed site by site."""
    patient = np.arange(720) // 3
    return replace(_grouped(rng, patient, patient * sites // 240), clusters=patient)


def numbered_sites(rng: Generator) -> Study:
    site = rng.integers(12, size=600)
    return _numbering(_grouped(rng, site), site)


def cycle(rng: Generator, period: int) -> Study:
    """480 rows: the months of 40 years or, with a long `period`, subjects in a table that is sorted by visit."""
    return _grouped(rng, np.arange(480) % period)


def cases_sampled_more(rng: Generator) -> Study:
    """Each of 40 cases gave four samples, and each of 40 controls one. No feature differs."""
    labels = np.append(np.arange(160) // 4, 40 + np.arange(40))
    return Study(rng.lognormal(size=(200, 30)), labels < 40, np.ones(30, dtype=bool), clusters=labels)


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
    "beside skewed features": partial(at_random, skewed="bystanders"),
    "in abundances": partial(at_random, share=0.3, skewed="all", n=1500),
    "below detection": below_detection,
    "mostly empty": partial(at_random, share=0.6, causes=3),
    "coded 999": partial(at_random, share=0.1, code=999.0),
    "filled with means": imputed,
    "filled with medians": partial(imputed, fill=np.nanmedian),
    "below detection in a covariate": in_covariate,
    "filled with zeros": partial(piled, kind="zeros"),
    "filled with zeros inside the range": partial(piled, kind="inside"),
    "half a limit of detection": partial(piled, kind="half a limit"),
    "half a limit in one cause": partial(piled, kind="half a limit", causes=1),
    "carried forward": partial(refilled, how="carried"),
    "interpolated": partial(refilled, how="interpolated"),
    "filled with the means of groups": partial(refilled, how="groups"),
    "answers filled with the median": partial(answers, code=3, share=0.2),
    "answers coded 0": partial(answers, code=0, share=0.1),
    "answers coded 8": partial(answers, code=8, share=0.05),
    "following y": following_y,
    "following y and a null": ordered_by_both,
    "following y and against a null": partial(ordered_by_both, n=3000, sign=-1),
    "following y and a null, in covariates": ordered_covariates,
    "everywhere in tumours": partial(gaps_everywhere, real=True),
    "everywhere in a wide table": partial(gaps_everywhere, real=False),
}
CLUSTERS: dict[str, Maker] = {
    "a diary": diary,
    "a diary of 8 subjects": partial(diary, subjects=8, days=60, p=30, memory=0.9),
    "random slopes": random_slopes,
    "a drift": partial(run_order, batches=None),
    "eight batches": partial(run_order, batches=8),
    "years beside firms": panel,
    "years beside firms, some lost": partial(panel, lost=0.1),
    "years in a column of numbers": partial(panel, firms=25, years=30, lost=0.1, column=True),
    "twelve sites above patients": nested,
    "forty sites above patients": partial(nested, sites=40),
    "numbered sites": numbered_sites,
    "seasons": partial(cycle, period=12),
    "subjects sorted by visit": partial(cycle, period=120),
    "undeclared visits": lambda rng: replace(visits(rng), clusters=None),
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
        "clusters: cases sampled more": cases_sampled_more,
        "gaps: real zeros": real_zeros,
        "gaps: real answers": real_answers,
        "gaps: real heaps": real_heaps,
        "classes: filled by class": filled_by_class,
    }
