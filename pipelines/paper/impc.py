"""LORD on the stream of the International Mouse Phenotyping Consortium (Karp et al. 2017)."""

from pathlib import Path

import numpy as np
import pandas as pd

from kofdp import online
from pipelines.paper.simulations import DELTA


def impc_curves(path: Path, alphas: list[float], points: int) -> pd.DataFrame:
    """The bounds after `m` tests, for about `points` values of `m`. The file has a column `pvalue`."""
    p = pd.read_csv(path, usecols=["pvalue"]).pvalue.to_numpy()
    times = np.unique(np.geomspace(1, len(p), points).round().astype(int))
    curves = []
    for alpha in alphas:
        levels = online.lord(p, alpha)
        for method in online.METHODS:
            envelope = online.envelope(p, levels, DELTA, method)
            counts = envelope.size[times - 1]
            formula = [online.lord_bound(count, alpha, DELTA, method) for count in counts]
            for variant, value in (("formula", formula), ("interpolated", envelope.fdp[times - 1])):
                curve = {"alpha": alpha, "method": method, "variant": variant, "m": times, "bound": value}
                curves.append(pd.DataFrame({**curve, "rejections": counts})[counts > 0])
    return pd.concat(curves, ignore_index=True)
