"""The jobs of the selector's benchmarks: kofdp and each peer, on the same data and with their defaults."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp import datasets

ALPHA = 0.1

Outcome = tuple[float, float]


@dataclass(frozen=True)
class Size:
    """AR(0.6) features, and effects of `amplitude / sqrt(n)` with random signs."""

    n: int
    p: int
    signals: int
    amplitude: float

    def study(self, seed: int) -> datasets.Study:
        return datasets.linear_model(
            self.n, self.p, self.signals, self.amplitude, 0.6, seed, random_signs=True
        )

    def correlation(self) -> NDArray[np.float64]:
        return np.asarray(np.corrcoef(self.study(0).X.T))


def _kofdp(kind: str, seed: int, n_copies: int | str = 1) -> Callable[[Any, Any], Any]:
    from kofdp import KnockoffSelector

    return lambda X, y: (
        KnockoffSelector(ALPHA, knockoffs=kind, n_copies=n_copies, random_state=seed).fit(X, y).get_support()
    )


def _knockpy(kind: str, seed: int) -> Callable[[Any, Any], Any]:
    from knockpy import KnockoffFilter

    np.random.seed(seed)  # noqa: NPY002
    sampler = {"fixed-x": "fx", "model-x": "gaussian"}[kind]
    return lambda X, y: KnockoffFilter(ksampler=sampler, fstat="lasso").forward(X=X, y=y, fdr=ALPHA)


def _hidimstat(kind: str, seed: int) -> Callable[[Any, Any], Any]:
    from hidimstat import ModelXKnockoff

    def select(X: Any, y: Any) -> Any:
        model = ModelXKnockoff(random_state=seed)
        model.fit_importance(X, y)
        return model.fdr_selection(ALPHA)

    return select


_SELECTORS: dict[str, Callable[[str, int], Callable[[Any, Any], Any]]] = {
    "kofdp": _kofdp,
    "kofdp with copies": partial(_kofdp, n_copies="auto"),
    "knockpy": _knockpy,
    "hidimstat": _hidimstat,
}


def fit(package: str, kind: str, size: Size, seed: int) -> Callable[[], Outcome]:
    """A whole fit, from the data to the selection. The call returns its FDP and power."""
    warnings.simplefilter("ignore")
    study, select = size.study(seed), _SELECTORS[package](kind, seed)

    def call() -> Outcome:
        selected = np.asarray(select(study.X, study.y), dtype=bool)
        return np.sum(selected & study.is_null) / max(selected.sum(), 1), selected[~study.is_null].mean()

    return call


def solve_s(package: str, method: str, size: Size) -> Callable[[], NDArray[np.float64]]:
    """The diagonal of S for the sample correlation."""
    warnings.simplefilter("ignore")
    correlation = size.correlation()
    if package == "kofdp":
        from kofdp.knockoffs import s_matrix

        return lambda: s_matrix(correlation, method)
    from knockpy.smatrix import compute_smatrix

    return lambda: np.diag(compute_smatrix(correlation, method=method))


def loss(method: str, correlation: NDArray[np.float64], s: NDArray[np.float64]) -> float:
    """What each method minimises, from the eigenvalues of the joint covariance."""
    if method == "sdp":
        return -float(s.sum())
    eigenvalues = np.concatenate([s, np.linalg.eigvalsh(2 * correlation - np.diag(s))])
    return float(np.sum(1 / eigenvalues) if method == "mvr" else -np.log(eigenvalues).sum())


def sdp_upper_bound(correlation: NDArray[np.float64]) -> float:
    """A bound on the SDP's optimum that owes nothing to kofdp: the value of cvxpy's dual, made feasible."""
    import cvxpy

    s = cvxpy.Variable(len(correlation))
    constraint = 2 * correlation >> cvxpy.diag(s)
    cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(s)), [s >= 0, s <= 1, constraint]).solve(
        solver="SCS", eps=1e-6, max_iters=2500
    )
    values, vectors = np.linalg.eigh(constraint.dual_value)
    Y = (vectors * np.maximum(values, 0)) @ vectors.T
    return float(2 * np.sum(Y * correlation) + np.maximum(1 - np.diag(Y), 0).sum())
