"""The uniform band of Ebadi, Luo, Freestone, Noble and Keich."""

import math
from functools import lru_cache

from kofdp.preordered.crossing import USABLE, Steps, tightest, upper_quantiles


@lru_cache(maxsize=32)
def uniform_steps(v_max: int, B: float, delta: float) -> Steps:
    """The upper `u` quantile of the heads before each of `v_max` tails, at the largest `u` within `delta`."""
    level = USABLE * delta
    bonferroni = math.log(level / v_max / 2)
    b = tightest(
        lambda log_u: upper_quantiles(math.exp(log_u), v_max, B), bonferroni, math.log(level), B, level
    )
    return Steps.of(b)
