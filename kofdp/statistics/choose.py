"""From the selector's `statistic` argument to a function of the data."""

from dataclasses import dataclass
from typing import Any

from kofdp._base.checks import check_choice
from kofdp.knockoffs.plugins import knockpy_class
from kofdp.statistics.coefficients import lasso_coef
from kofdp.statistics.mlr import MaskedLikelihoodRatio
from kofdp.statistics.plugins import CallableStatistic, EstimatorStatistic, KnockpyStatistic
from kofdp.statistics.signed_max import lasso_signed_max
from kofdp.statistics.swap import Score

STATISTICS: dict[str, Score] = {
    "lasso-coef": lasso_coef,
    "lasso-signed-max": lasso_signed_max,
    "mlr": MaskedLikelihoodRatio(),
}


@dataclass(frozen=True)
class Statistic:
    """A function `(pair, groups, rng) -> Scores`, whether fixed-X allows it (None if that is unknown), and whether
    it can score several `copies`.
    """

    score: Score
    fixed_x: bool | None
    copies: bool = True


def choose_statistic(statistic: Any, *, n_jobs: int | None = None, show: bool = False) -> Statistic:
    """The statistic for a name, a scikit-learn estimator, a knockpy statistic or a callable.

    "mlr" runs its chains in `n_jobs` threads, and with `show` it has a progress bar.
    """
    plugin: EstimatorStatistic | KnockpyStatistic | CallableStatistic
    if isinstance(statistic, str):
        name = check_choice("statistic", statistic, STATISTICS)
        return Statistic(MaskedLikelihoodRatio(n_jobs, show) if name == "mlr" else STATISTICS[name], True)
    if isinstance(statistic, type):
        raise ValueError(f"statistic must be an instance, not a class: write {statistic.__name__}().")
    if knockpy_class(statistic, "FeatureStatistic"):
        plugin = KnockpyStatistic(statistic)
    elif hasattr(statistic, "fit") and hasattr(statistic, "get_params"):
        plugin = EstimatorStatistic(statistic)
    elif callable(statistic):
        plugin = CallableStatistic(statistic)
    else:
        raise ValueError(
            f"statistic must be {', '.join(map(repr, STATISTICS))}, a scikit-learn estimator, "
            f"a knockpy statistic or a callable (X, Xk, y) -> W; got {statistic!r}."
        )
    return Statistic(plugin, plugin.fixed_x, isinstance(plugin, EstimatorStatistic))
