"""Studies whose rows depend on each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal
from scipy.spatial import distance

from kofdp._base.arrays import Array, Indices
from pipelines.validity.ordinary import Study, _autoregressive, _effects, _unit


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


def _with_noise(rng: Generator, values: Array) -> Study:
    """The first column of `values` is the noise."""
    study = _effects(rng, values[:, 1:], 4, 7)
    return replace(study, y=study.y + values[:, 0])


def run_order(rng: Generator, batches: int | None) -> Study:
    """The features and the noise drift along 400 rows, or shift between so many `batches`. No column says so."""
    place = np.arange(400)
    shifts = (
        np.outer(place / 200 - 1, rng.normal(size=21))
        if batches is None
        else 0.6 * rng.normal(size=(batches, 21))[place * batches // 400]
    )
    return _with_noise(rng, shifts + rng.normal(size=(400, 21)))


def _grouped(rng: Generator, *groupings: Indices, p: int = 20) -> Study:
    """Each of the `groupings` adds levels of its own to the features and to the noise."""
    values = 0.7 * _autoregressive(rng, len(groupings[0]), p + 1, 0.3)
    values[:, 0] = rng.normal(0, 0.7, len(values))
    for groups in groupings:
        values += rng.normal(0, 0.6, (groups.max() + 1, p + 1))[groups]
    return _with_noise(rng, values)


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


def series(rng: Generator, memory: float = 0.8) -> Study:
    return _with_noise(rng, _series(rng, 1, 500, 21, memory))


def changes(rng: Generator) -> Study:
    """From day to day, in levels that were measured with error. Each change opposes the one before."""
    return _with_noise(rng, np.diff(rng.normal(size=(501, 21)), axis=0) / 2**0.5)


def shuffled(make: Callable[[Generator], Study], rng: Generator, *, column: bool = False) -> Study:
    """The rows' first order is left only in the index, or in a `column` of days."""
    study = make(rng)
    rows = rng.permutation(len(study.y))
    study = Study(study.X[rows], study.y[rows], study.is_null)
    return _numbering(study, rows) if column else replace(study, X=pd.DataFrame(study.X, index=rows))


def by_time(rng: Generator, units: int = 12) -> Study:
    """Each of some `units` has a series of its own. The table is sorted by time, and names neither."""
    values = _series(rng, units, 480 // units, 21, 0.8).reshape(units, -1, 21)
    return _with_noise(rng, values.swapaxes(0, 1).reshape(480, 21))


def once_a_subject(rng: Generator) -> Study:
    """Only the noise and 3 of 40 features depend on other rows: 100 scattered subjects have those features once."""
    values, shared = rng.normal(size=(500, 41)), rng.normal(size=(100, 4))[rng.permutation(500) // 5]
    values[:, 0], values[:, 1:4] = 0.6 * values[:, 0] + 0.8 * shared[:, 0], shared[:, 1:]
    return _with_noise(rng, values)


def siblings(rng: Generator, size: int = 4, p: int = 100) -> Study:
    """Scattered families of this `size`, who share half of each feature and of the noise."""
    shared = rng.normal(size=(480 // size, p + 1))[rng.permutation(480) // size]
    return _with_noise(rng, (shared + rng.normal(size=shared.shape)) / 2**0.5)


def on_a_map(rng: Generator) -> Study:
    """Half of each feature and of the noise varies smoothly over 500 scattered places."""
    places = rng.random((500, 2))
    field = np.linalg.cholesky(np.exp(-distance.cdist(places, places) / 0.15)) @ rng.normal(size=(500, 21))
    study = _with_noise(rng, (field + rng.normal(size=(500, 21))) / 2**0.5)
    X = pd.DataFrame(study.X).add_prefix("f").assign(latitude=places[:, 0], longitude=places[:, 1])
    return Study(X, study.y, np.r_[study.is_null, False, False])
