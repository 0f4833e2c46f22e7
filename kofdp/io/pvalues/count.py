"""How many tests a column of adjusted p-values was made for, where the table lists only some of them."""

import math
import re
from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Floats
from kofdp.io.digits import slack

NEARLY_ALL = 1.05  # so many tests for each row still pass for a whole table
_OTHER_METHODS = re.compile(r"fwe|bonf|holm|sidak|hommel|max.?t|min.?p|perm|local", re.IGNORECASE)
_ROWS_JUDGED, _ROWS_TRIED, _HIGHEST_RANK = 30, 10, 2000
_CHANCE = 1e-3


@dataclass(frozen=True)
class Count:
    """A number of `tests`. Unless it is `exact`, there were at least so many."""

    tests: int
    exact: bool


def implied_tests(raw: Floats, adjusted: Floats, name: str) -> Count | None:
    """What the `adjusted` values in the column `name` show of the number of tests, if they follow the `raw` ones."""
    both = ~np.isnan(raw + adjusted)
    order = np.lexsort((adjusted[both], raw[both]))
    p, q, n = raw[both][order], adjusted[both][order], len(order)
    usable = (p > 1e-300) & (q > 0)
    if not usable.any() or (np.diff(q) < -1e-9).any():
        return None
    p, q, ranks = p[usable], q[usable], np.flatnonzero(usable) + 1
    p_error, q_error = slack(p), np.where(q < 1, slack(q), 0)
    # Bonferroni's factor is the number of tests. Benjamini and Hochberg's is at most that, over the rank.
    factors = (q - q_error) / (p + p_error)
    least = float(np.max(factors * ranks))
    yekutieli = n * np.sum(1 / np.arange(1, n + 1))
    if 0.9 * n <= factors.max() <= NEARLY_ALL * n or (q.min() < 1 and abs(least / yekutieli - 1) < 0.02):
        return Count(n, exact=True)
    if count := _familywise(p, q, ranks, factors, p_error / p + q_error / q):
        return count
    if least <= NEARLY_ALL * n:
        return Count(n, exact=True)
    if tests := _from_whole_ranks(p, q, ranks, p_error / p + q_error / q, least):
        return Count(tests, exact=True)
    # Other methods also raise p-values further than Benjamini and Hochberg's, but none by more than the tests.
    if _OTHER_METHODS.search(name) or n / 2 < factors.max() <= NEARLY_ALL * n:
        least = factors.max()
    return Count(math.floor(least), exact=False)


def _familywise(p: Floats, q: Floats, ranks: Floats, factors: Floats, errors: Floats) -> Count | None:
    """The count, if `q` is by Bonferroni, Holm or Sidak. These stay above Sidak's values for half of the tests."""
    tests = float(factors.max())
    sidak = -np.expm1(-np.maximum(tests - ranks, 0) / 2 * p)
    on_a_plateau = (q < 0.999) & (
        p > 1.25 * p[np.searchsorted(q, q)]
    )  # which only a step-up procedure leaves
    if on_a_plateau.any() or (q * (1 + errors) < 0.99 * sidak).any():
        return None
    best = int(np.argmax(factors))
    if q[best] == 1:
        return Count(math.floor(tests), exact=False)
    is_sidak = ((tests * p > 1.1) & (q < 0.99)).any()
    tests = np.log1p(-q[best]) / np.log1p(-p[best]) if is_sidak else q[best] / p[best]
    return Count(round(tests), exact=True)


def _from_whole_ranks(p: Floats, q: Floats, ranks: Floats, errors: Floats, least: float) -> int | None:
    """The number of tests `m` behind Benjamini and Hochberg's values `q`, whichever rows were left out.

    The last row of each distinct `q` in the whole table has `m p / q` equal to its rank there. So `m` is the number,
    from `least` up, that makes this whole in more rows than chance would.
    """
    last = np.flatnonzero((np.diff(q, append=np.inf) > 0) & (q < 1) & (ranks <= _HIGHEST_RANK))[:_ROWS_JUDGED]
    shares, ranks, errors = (p / q)[last], ranks[last], errors[last]
    orders = np.log([float(math.comb(len(last), hits)) for hits in range(len(last) + 1)])
    best, tried = (0.0, 0.0), 0
    for row in range(min(len(last), _ROWS_TRIED)):
        tests = np.arange(ranks[row], 10 * ranks[row] + 20) / shares[row]
        if not len(tests := tests[tests * (1 + errors[row]) >= least]):
            continue
        implied = np.outer(tests, shares)
        margin = implied * (errors + errors[row])
        whole = (np.abs(implied - np.rint(implied)) <= margin) & (np.rint(implied) >= ranks) & (margin < 0.25)
        whole[:, row] = False
        log_chance = np.sum(np.log(2 * margin) * whole, axis=1) + orders[whole.sum(axis=1)]
        best, tried = min(best, (log_chance.min(), tests[log_chance.argmin()])), tried + len(tests)
    return round(best[1]) if tried and best[0] < math.log(_CHANCE / tried) else None
