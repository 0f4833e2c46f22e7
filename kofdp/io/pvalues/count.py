"""How many tests a column of adjusted p-values was made for, where the table lists only some of them."""

import math
import re
from typing import NamedTuple

import numpy as np

from kofdp._base.arrays import Floats, Indices
from kofdp.io.digits import slack

NEARLY_ALL = 1.05  # so many tests for each row still pass for a whole table
_OTHER_METHODS = re.compile(r"fwe|bonf|holm|sidak|hommel|max.?t|min.?p|perm|local", re.IGNORECASE)
_ROWS_JUDGED, _ROWS_TRIED, _HIGHEST_RANK = 30, 10, 2000
_CHANCE = 1e-3


class Count(NamedTuple):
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
    errors = slack(p) / p + np.where(q < 1, slack(q), 0) / q
    # Bonferroni's factor is the number of tests. Benjamini and Hochberg's is at most that, over the rank.
    factors = q / p / (1 + errors)
    least, whole = float(np.max(factors * ranks)), Count(n, exact=True)
    if q.min() < 1 and abs(least / (n * np.sum(1 / np.arange(1, n + 1))) - 1) < 0.02:  # Benjamini-Yekutieli
        return whole
    # Values that control the family-wise error stay above Sidak's for half of the tests.
    sidak = -0.99 * np.expm1(-np.maximum(factors.max() - ranks, 0) / 2 * p) / (1 + errors)
    on_a_plateau = (q < 1) & (p > 1.25 * p[np.searchsorted(q, q)])  # which only a step-up procedure leaves
    if (q >= sidak).all() and not on_a_plateau.any():
        return _familywise(p, q, int(np.argmax(factors)))
    is_hochberg = (q >= np.minimum(sidak, 0.5)).all() and factors.max() <= NEARLY_ALL * n
    if least <= NEARLY_ALL * n or is_hochberg:
        return whole
    if tests := _from_whole_ranks(p, q, ranks, errors, least):
        return Count(tests, exact=True)
    # Other methods may raise p-values further than Benjamini and Hochberg's, but none by more than the tests.
    return Count(math.floor(factors.max() if _OTHER_METHODS.search(name) else least), exact=False)


def _familywise(p: Floats, q: Floats, best: int) -> Count:
    """The count behind values `q` by Bonferroni, Holm or Sidak, from the row that shows it `best`."""
    tests = q[best] / p[best]
    if q[best] == 1:
        return Count(math.floor(tests), exact=False)
    is_sidak = ((tests * p > 1.1) & (q < 0.99)).any()
    return Count(round(np.log1p(-q[best]) / np.log1p(-p[best]) if is_sidak else tests), exact=True)


def _from_whole_ranks(p: Floats, q: Floats, ranks: Indices, errors: Floats, least: float) -> int | None:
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
