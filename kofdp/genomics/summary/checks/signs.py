"""What the panel's LD tells of the z-scores' signs: whether they are right, and those that rounding has lost."""

from collections.abc import Sequence

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Cohort
from kofdp.genomics.ld.model import ld_shrinkage
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary.panel import Window, spaced, window_genotypes
from kofdp.numerics.linalg import inverse

_TWINS, _CLEAR = 0.9, 1.5  # the correlation of two variants, and the z-score of both, whose signs must agree
_WINDOWS = 12
_LEAST_REVERSED = 5
_SWEEPS = 5
# The agreement with LD that shows a table to keep the sign of a zero; and its standard errors above a half.
_BORNE_OUT, _SURE = 0.6, 4.0


def reversed_share(windows: Sequence[Window], z: Array, cohort: Cohort, workers: Workers) -> float:
    """Among pairs of variants in near-perfect LD, the share whose z-scores agree in size and not in sign.

    A panel of another population gets the sizes wrong too. A handful of such pairs counts as none.
    """
    tasks = [(window, z[window.piece.variants]) for window in spaced(windows, _WINDOWS)]
    reverse, pairs = np.sum(list(workers.map("Checking signs", _count_reversed, tasks, cohort)), axis=0)
    return float(reverse / pairs) if reverse >= _LEAST_REVERSED else 0.0


def _count_reversed(task: tuple[Window, Array], cohort: Cohort) -> tuple[int, int]:
    window, z = task
    correlation, z = sample_correlation(window_genotypes(window, cohort)[:, window.inner]), z[window.inner]
    clear = np.abs(z) > _CLEAR
    i, j = np.nonzero(np.triu(np.abs(correlation) > _TWINS, 1) & clear & clear[:, None])
    implied = np.sign(correlation[i, j]) * z[j]
    return int(np.sum(np.abs(z[i] + implied) < np.abs(z[i] - implied) / 4)), len(i)


def restore_signs(
    windows: Sequence[Window], z: Array, unsigned: Array, cohort: Cohort, workers: Workers
) -> Array:
    """`z`, in which each `unsigned` score has the sign that its neighbours make more likely.

    METAL writes -0.0000 for a small negative effect. Where LD bears out such signs of the table, they stay.
    """
    tasks = [
        (window, z[window.piece.variants], unsigned[window.piece.variants])
        for window in windows
        if unsigned[window.piece.variants[window.inner]].any()
    ]
    restored = z.copy()
    for (window, *_), own in zip(tasks, workers.map("Restoring signs", _restore, tasks, cohort), strict=True):
        restored[window.piece.variants[window.inner]] = own[window.inner]
    agreeing = (restored == z)[unsigned]
    chance = 0.5 + _SURE / np.sqrt(4 * max(len(agreeing), 1))
    return z if agreeing.sum() > max(chance, _BORNE_OUT) * len(agreeing) else restored


def _restore(task: tuple[Window, Array, Array], cohort: Cohort) -> Array:
    """Iterated conditional modes (Besag, 1986) for Gaussian z-scores, from their means given the signed ones."""
    window, z, unsigned = task
    correlation = sample_correlation(window_genotypes(window, cohort))
    precision = inverse(correlation + ld_shrinkage(cohort.n_samples) * np.eye(len(z)))[unsigned]
    sizes, z = np.abs(z[unsigned]), np.where(unsigned, 0, z)
    z[unsigned] = np.copysign(sizes, -np.linalg.solve(precision[:, unsigned], precision @ z))
    for _ in range(_SWEEPS):
        for j, row, size in zip(np.flatnonzero(unsigned), precision, sizes, strict=True):
            z[j] = np.copysign(size, row[j] * z[j] - row @ z)
    return z
