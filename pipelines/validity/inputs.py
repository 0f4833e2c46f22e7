"""How often the checks on dropped rows and on statistics W fire: on sound inputs, and on inputs with each fault.

    python -m pipelines.validity.inputs

For dropped rows, `missed` is the share of tables that pass while ordinary regression on the rows kept finds a null,
by Bonferroni at 0.05.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.special import expit

from kofdp import datasets
from kofdp._base.arrays import Array
from kofdp.design.study.distortion import distorted
from kofdp.findings import Action, having
from kofdp.preordered.losses import check_losses
from pipelines.harness import Run, grid, parser

# The chance that a row is kept. Features 0 to 3 act on y, and 0 has the gaps. Null 4 goes with 0, and 5 with nothing.
KEPT: dict[str, Callable[[Array, Array], Array]] = {
    "sound: at random": lambda X, y: np.full(len(y), 0.6),
    "sound: by y": lambda X, y: expit(2 * y),
    "sound: by a cause and a null": lambda X, y: expit(1.5 * X[:, 1] + 1.5 * X[:, 5]),
    "sound: below detection": lambda X, y: X[:, 0] > -0.3,
    "by y or a null": lambda X, y: (y > 0.7) | (X[:, 5] > 0.6),
    "by y and a null, strongly": lambda X, y: expit(1.5 * y + 1.5 * X[:, 5]),
    "by y and a null, weakly": lambda X, y: expit(0.7 * y + 0.7 * X[:, 5]),
    "by y and a correlated null": lambda X, y: expit(1.5 * y + 1.5 * X[:, 4]),
}


def _rows(rng: Generator, n: int, chance: Callable[[Array, Array], Array]) -> dict[str, bool]:
    X = rng.standard_normal((n, 10))
    X[:, 4] = 0.7 * X[:, 0] + 0.7 * X[:, 4]
    y = X[:, :3] @ [0.5, 0.5, 0.2] + 4 / np.sqrt(n) * X[:, 3] + rng.normal(0, 0.7, n)
    kept = rng.random(n) < chance(X, y)
    terms = np.c_[X, np.ones(n)][kept]
    coef, (squares,), *_ = np.linalg.lstsq(terms, y[kept])
    z = coef / np.sqrt(np.diag(np.linalg.inv(terms.T @ terms)) * squares / (len(terms) - 11))
    X[~kept, 0] = np.nan
    flagged = distorted(X, X[:, :0], y, kept, np.arange(n), marginal=False) is not None
    return {"flagged": flagged, "missed": not flagged and abs(z[4:10]).max() > stats.norm.isf(0.025 / 10)}


def _statistics(rng: Generator, m: int, share: float, effect: Any, penalty: float = 0.0) -> Array:
    """The difference of the lasso's coefficients in an orthogonal design."""
    means = np.outer([1, 0], effect * (np.arange(m) < share * m))
    own, copy = np.maximum(np.abs(rng.normal(means)) - penalty, 0)
    return own - copy


def _signed_max(rng: Generator, m: int, share: float) -> Array:
    own, copy = np.abs(rng.normal(np.outer([4, 0], np.arange(m) < share * m)))
    return np.maximum(own, copy) * np.sign(own - copy)


def _nulls(rng: Generator, m: int, kept: Callable[[Array], Any]) -> Array:
    W = rng.standard_normal(2 * m)
    return W[kept(W)]


LISTS: dict[str, Callable[[Generator, int], Array]] = {
    "sound: nulls": lambda rng, m: _statistics(rng, m, 0, 0),
    "sound: the paper's model": lambda rng, m: (
        np.where(datasets.knockoff_model(m, 0, rng).p <= 0.5, 1.0, -1.0) * np.arange(m, 0, -1)
    ),
    "sound: a fifth signals, lasso": lambda rng, m: _statistics(rng, m, 0.2, 4, 1.5),
    "sound: half signals, lasso": lambda rng, m: _statistics(rng, m, 0.5, 4, 1),
    "sound: half signals, graded": lambda rng, m: _statistics(rng, m, 0.5, rng.uniform(0, 10, m)),
    "sound: a fifth signals, signed maximum": lambda rng, m: _signed_max(rng, m, 0.2),
    "sound: half signals, signed maximum": lambda rng, m: _signed_max(rng, m, 0.5),
    "sound: 80% signals, graded": lambda rng, m: _statistics(rng, m, 0.8, rng.uniform(0, 10, m)),
    "sound: 80% signals": lambda rng, m: _statistics(rng, m, 0.8, 4),
    "sound: 95% signals": lambda rng, m: _statistics(rng, m, 0.95, 4),
    "sound: a fifth signals, strict lasso": lambda rng, m: _statistics(rng, m, 0.2, 4, 2.5),
    "sound: half signals, strict lasso": lambda rng, m: _statistics(rng, m, 0.5, 4, 2),
    "one loss left": lambda rng, m: np.r_[np.abs(rng.standard_normal(m)), -0.001],
    "a fiftieth of the losses left": lambda rng, m: _nulls(
        rng, m, lambda W: (W > 0) | (rng.random(2 * m) < 0.02)
    ),
    "half of the losses left": lambda rng, m: _nulls(rng, m, lambda W: (W > 0) | (rng.random(2 * m) < 0.5)),
    "cut at -0.1": lambda rng, m: _nulls(rng, m, lambda W: W > -0.1),
    "cut at -0.5": lambda rng, m: _nulls(rng, m, lambda W: W > -0.5),
}


def replicate(rng: Generator, size: int) -> Iterator[dict[str, Any]]:
    for name, chance in KEPT.items():
        yield {"check": "rows", "input": name, **_rows(rng, size, chance)}
    for name, model in LISTS.items():
        flagged = bool(having(check_losses(model(rng, size)), Action.REFUSED))
        yield {"check": "W", "input": name, "flagged": flagged, "missed": np.nan}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run.of(parser(__doc__).parse_args(argv))
    rows = run.replicates(replicate, grid(size=(100, 300, 3000)), 2 if run.quick else 300)
    shares = rows.astype({"missed": float}).groupby(["check", "input", "size"], as_index=False)
    run.save("validity-inputs", shares[["flagged", "missed"]].mean())


if __name__ == "__main__":
    main()
