"""From replicates to medians, and from medians to the agreement with the paper and to m-consistency."""

import numpy as np
import pandas as pd

_AUTHORS_REPLICATES = 1000


def medians(rows: pd.DataFrame) -> pd.DataFrame:
    """Quartiles of each bound, and the median's standard error.

    An empty selection counts as 0, as in the authors' results.
    """
    rows = rows.assign(selecting=rows.value.notna(), value=rows.value.fillna(0))
    groups = rows.groupby(["setting", "alpha", "method", "variant", "m"], dropna=False, sort=False)
    return (
        groups.value.agg(
            replicates="size",
            lower_quartile=lambda x: x.quantile(0.25),
            median="median",
            upper_quartile=lambda x: x.quantile(0.75),
            standard_error=_median_error,
        )
        .assign(selecting=groups.selecting.sum())
        .reset_index()
    )


def _median_error(values: pd.Series) -> float:
    """A quarter of the span of the order statistics that hold the true median 95% of the time."""
    reach = min(0.5, 1 / np.sqrt(len(values)))
    return float(values.quantile(0.5 + reach) - values.quantile(0.5 - reach)) / 4


def agreement(table: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our medians beside the authors'. They agree within 0.01, or three standard errors of the difference."""
    keys = ["setting", "alpha", "method", "m"]
    both = table.query("variant == 'formula'").merge(published[[*keys, "median_bound"]], on=keys)
    both = both.rename(columns={"median_bound": "published"})
    both["difference"] = both["median"] - both.published
    both["tolerance"] = np.maximum(
        0.01, 3 * both.standard_error * np.sqrt(1 + both.replicates / _AUTHORS_REPLICATES)
    )
    both["agrees"] = both.difference.abs() <= both.tolerance
    return both[[*keys, "median", "published", "difference", "tolerance", "agrees"]]


def consistency(table: pd.DataFrame) -> pd.DataFrame:
    """Each median's excess over the largest alpha, at the largest `m` and at a hundredth of it.

    A bound counts as m-consistent if the excess at least halves in between. It is the closed form where there
    is one, and otherwise the interpolated envelope.
    """
    table = table[table.alpha == table.alpha.max()].drop_duplicates(["setting", "method", "m"])
    large = table.m.max()
    small = max(table.m.min(), large // 100)
    excess = table.assign(excess=table["median"] - table.alpha).pivot_table(
        "excess", ["setting", "method"], "m", sort=False
    )
    before, after = excess[small], excess[large]
    columns = {
        f"excess_at_{small}": before,
        f"excess_at_{large}": after,
        "consistent": after <= before.clip(0) / 2,
    }
    return pd.DataFrame(columns).reset_index()
