"""The default selector beside what users would run instead, on the same simulated studies.

knockpy and hidimstat come with `pip install ".[benchmarks]"`, and are left out without it.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.random import Generator
from sklearn.linear_model import LassoCV
from sklearn.model_selection import GroupKFold, KFold
from sklearn.preprocessing import scale
from statsmodels.stats.multitest import fdrcorrection

from kofdp import Envelope, KnockoffSelector
from kofdp._base.arrays import Array, Mask
from pipelines.harness import Row, Run, grid, parser, run_imported
from pipelines.validity.envelopes import misses
from pipelines.validity.ordinary import Study, _autoregressive, visits
from pipelines.validity.planted import mixed, planted, real_design, sparse
from pipelines.validity.selector import ALPHA, DELTA

STUDIES: dict[str, Callable[[Generator], Study]] = {
    "few signals": partial(sparse, n=400, p=100, signals=4, amplitude=5),
    "mixed signals": lambda rng: mixed(rng, _autoregressive(rng, 400, 100, 0.5), 20, 5),
    "many signals": partial(sparse, n=400, p=100, signals=30, amplitude=6),
    "curves in tumours": lambda rng: planted(rng, real_design("breast_cancer", None), "hinges", 2),
    "visits": visits,
}


@dataclass(frozen=True)
class Answer:
    """A method's list; the list that it certifies at an FDP of `ALPHA`, if it has a bound; and any envelope."""

    selected: Mask
    certified: Mask | None = None
    envelope: Envelope | None = None
    failed: bool = False


def _kofdp(study: Study, seed: int) -> Answer:
    fit = KnockoffSelector(random_state=seed).fit(study.X, study.y, clusters=study.clusters)
    return Answer(fit.get_support(), fit.envelope_.select(ALPHA), fit.envelope_)


def _p_values(study: Study) -> Array:
    """Of least squares on all features, with cluster-robust errors where there are clusters."""
    robust = {} if study.clusters is None else {"cov_type": "cluster", "cov_kwds": {"groups": study.clusters}}
    return sm.OLS(study.y, sm.add_constant(study.X)).fit(**robust).pvalues[1:]


def holm(p: Array, level: float) -> Mask:
    """statsmodels' own collects the garbage, which would be most of its time."""
    order = np.argsort(p)
    passed = np.logical_and.accumulate(p[order] <= level / np.arange(len(p), 0, -1))
    return passed[np.argsort(order)]


def _holm(study: Study, seed: int) -> Answer:
    """Holm's list is its own bound: none of it is false."""
    selected = holm(_p_values(study), DELTA)
    return Answer(selected, certified=selected)


def _benjamini_hochberg(study: Study, seed: int) -> Answer:
    return Answer(fdrcorrection(_p_values(study), ALPHA)[0])


def _lasso(study: Study, seed: int) -> Answer:
    splitter = KFold if study.clusters is None else GroupKFold
    folds = splitter(shuffle=True, random_state=seed).split(study.X, groups=study.clusters)
    return Answer(LassoCV(cv=list(folds)).fit(scale(study.X), study.y).coef_ != 0)


def _knockpy(study: Study, seed: int) -> Answer:
    from knockpy import KnockoffFilter

    np.random.seed(seed)  # noqa: NPY002
    return Answer(KnockoffFilter().forward(X=scale(study.X), y=study.y, fdr=ALPHA) > 0)


def _hidimstat_knockoffs(study: Study, seed: int) -> Answer:
    """The lasso stops where scikit-learn's does. At hidimstat's own tolerance a fit is too slow to simulate."""
    from hidimstat import ModelXKnockoff

    model = ModelXKnockoff(LassoCV(cv=KFold(shuffle=True, random_state=seed)), random_state=seed)
    try:
        model.fit_importance(study.X, study.y)
    except ValueError:  # its penalties are negative if every column's product with y is
        return Answer(np.zeros_like(study.is_null), failed=True)
    return Answer(model.fdr_selection(ALPHA) != 0)


def _desparsified_lasso(study: Study, seed: int) -> Answer:
    from hidimstat import DesparsifiedLasso

    model = DesparsifiedLasso(random_state=seed)
    model.fit_importance(scale(study.X), study.y)
    return Answer(model.fdr_selection(ALPHA) != 0)


#: Name -> the package that it needs, and the method.
METHODS: dict[str, tuple[str, Callable[[Study, int], Answer]]] = {
    "kofdp": ("kofdp", _kofdp),
    "Holm": ("statsmodels", _holm),
    "Benjamini-Hochberg": ("statsmodels", _benjamini_hochberg),
    "lasso": ("sklearn", _lasso),
    "knockpy": ("knockpy", _knockpy),
    "hidimstat, knockoffs": ("hidimstat", _hidimstat_knockoffs),
    "hidimstat, desparsified lasso": ("hidimstat", _desparsified_lasso),
}


def score(answer: Answer, is_null: Mask) -> dict[str, float]:
    """`miss` and `certified` are NaN for a method with no bound."""
    selected, miss = answer.selected, np.nan
    if answer.envelope is not None:
        miss = any(misses(each, is_null) for each in (answer.envelope, *answer.envelope.parts))
    elif answer.certified is not None:
        miss = bool(np.any(answer.certified & is_null))
    return {
        "fdr": np.sum(selected & is_null) / max(selected.sum(), 1),
        "miss": float(miss),
        "power": selected[~is_null].mean(),
        "certified": np.nan if answer.certified is None else answer.certified[~is_null].mean(),
        "failed": answer.failed,
    }


def contest(rng: Generator, study: str, methods: list[str], twice: bool) -> Iterator[Row]:
    """Each of the `methods` on one data set and, if `twice`, again with another seed."""
    data, (seed, other_seed) = STUDIES[study](rng), rng.integers(2**31, size=2).tolist()
    for name in methods:
        _, method = METHODS[name]
        with warnings.catch_warnings(action="ignore"):
            start = time.process_time()
            answer = method(data, seed)
            row = {"method": name, "seconds": time.process_time() - start, **score(answer, data.is_null)}
            if twice:
                first, second = answer.selected, method(data, other_seed).selected
                row |= {"in_both": np.sum(first & second), "in_either": np.sum(first | second)}
        yield row


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Means, and the median time. `agreement` is the share of all selections that both seeds made."""
    groups = rows.groupby(["study", "method"], sort=False)
    means = groups[["fdr", "miss", "power", "certified"]].mean()
    return means.assign(
        agreement=groups["in_both"].sum() / groups["in_either"].sum(),
        seconds=groups["seconds"].median(),
        fdr_se=groups["fdr"].sem(),
        power_se=groups["power"].sem(),
        replicates=groups.size(),
        failures=groups["failed"].sum(),
    )


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--study", choices=STUDIES, action="append", help="run only these")
    arguments.add_argument(
        "--replicates", type=int, default=50, help="of each study; a fifth get two seeds (default: 50)"
    )
    args = arguments.parse_args(argv)
    run = Run.of(args)
    total = 1 if run.quick else args.replicates
    counts = {True: math.ceil(total / 5), False: total - math.ceil(total / 5)}
    methods = [name for name, (package, _) in METHODS.items() if find_spec(package)]
    settings = grid(study=args.study or STUDIES, methods=[methods], twice=counts)
    table = summary(run.replicates(contest, settings, lambda setting: counts[setting["twice"]]))
    run.save("peers", table.reset_index())
    print(table.round(3).to_string())


if __name__ == "__main__":
    run_imported("pipelines.peers")
