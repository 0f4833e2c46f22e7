"""Studies in which a few features follow the order of the rows, and the noise may too."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from kofdp._base.arrays import Array
from pipelines.validity.grouped import _series, _with_noise
from pipelines.validity.ordinary import Study, _unit

Course = Callable[[Generator, int, int], Array]  # so many rows and columns of variance 1


def wandering(rng: Generator, n: int, count: int, memory: float = 0.9) -> Array:
    return _series(rng, 1, n, count, memory)


def trend(rng: Generator, n: int, count: int) -> Array:
    return np.outer(_unit(np.arange(n)), rng.choice([-1, 1], count))


def season(rng: Generator, n: int, count: int) -> Array:
    """Of twelve rows. The columns' peaks lie within two rows of each other."""
    return 2**0.5 * np.sin(np.pi / 6 * np.arange(n)[:, None] + rng.random(count))


def along(rng: Generator, course: Course, features: float, noise: float, n: int = 500, p: int = 40) -> Study:
    """The `course` makes up these shares of the variance of three `features`, and of the `noise`."""
    values, shares = rng.normal(size=(n, p + 1)), np.array([noise, features, features, features])
    values[:, :4] = np.sqrt(1 - shares) * values[:, :4] + np.sqrt(shares) * course(rng, n, 4)
    return _with_noise(rng, values)


def among_subjects(rng: Generator) -> Study:
    """Each of 150 declared subjects has three features once. Those and the noise wander from one to the next."""
    subject, values = np.arange(600) // 4, rng.normal(size=(600, 41))
    values[:, :4] = wandering(rng, 150, 4)[subject]
    values[:, 0] = 0.7 * (values[:, 0] + rng.normal(size=600))
    return replace(_with_noise(rng, values), clusters=subject)
