"""Whether a column rises in step with its sample's level. A depth multiplies every amount alike, and nothing else."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from kofdp._base.arrays import Array, Mask
from kofdp.association.depth import scales
from kofdp.design.columns.adjustment import Adjustment, column_norms
from kofdp.design.least_squares import LAX_LEVEL

#: The columns from which a table is taken for an omics assay. There, biology makes many stray from the level.
WIDE = 200
_SLOW = 1 / 3  # the slope on the level below which a column ignores it
_STRAYS = 0.01  # a share of other columns that casts no doubt on the rest
_SHARES = special.expit(np.linspace(-6, 3, 19))  # of other columns, with an equal prior chance each
_SHOWN, _SURE = np.log(5), 20.0  # log Bayes factors
_QUIET = 3  # standard deviations
_LEAST_DISPERSION = 0.75  # a count's variance is at least its mean


@dataclass(frozen=True)
class Steps:
    """How each column follows the level of its row, which is measured in the other half of the columns.

    Attributes
    ----------
    slopes, errors
        On a log scale. An amount has a slope of 1, and a column of another kind one of 0.
    given, divided
        The z-scores of the level's correlation with the column as it is given, and once it is divided by the level.
    dense
        Whether the column has no zeros.
    steady
        Whether it varies less than the level does, and so cannot hold it.
    telling
        Whether a low slope would mark it: zeros make a slope too erratic. Classes hold a count's cause fixed. Under any
        other outcome that cause may offset the depth, so the column must also have clearly less noise than most.
    is_shared
        Whether the halves agree on the level. Otherwise there is none to follow.
    """

    slopes: Array
    errors: Array
    given: Array
    divided: Array
    dense: Mask
    steady: Mask
    telling: Mask
    is_shared: bool

    @classmethod
    def of(cls, X: Array, outcome: Array) -> "Steps":
        """Among rows with the same `outcome`, so that a real effect does not count as a slope."""
        adjustment, A = Adjustment(outcome), scales.as_amounts(X)
        ratios = np.nan_to_num(A / np.nanmean(A, axis=0), nan=1)
        seen = np.mean(ratios > 0, axis=0)
        sizes = np.column_stack([ratios[:, k::2] @ seen[k::2] / seen[k::2].sum() for k in (0, 1)])
        sizes = np.maximum(sizes, sizes[sizes > 0].min())
        half, dense, levels = np.arange(X.shape[1]) % 2, seen == 1, np.log(sizes)
        # Logarithms are less noisy. Only amounts keep a slope of 1 where there are zeros.
        given = np.log(ratios, out=ratios.copy(), where=dense)
        divided = np.where(dense, given - levels[:, half], ratios / sizes[:, half])
        steady = dense & (given.std(axis=0) < levels.std(axis=0).min())
        own, root = adjustment.standardize(levels)[0], max(adjustment.dof, 1) ** 0.5
        products, norms = np.empty((2, 2, X.shape[1]))
        for k, left in enumerate(map(adjustment.residualize, (given, divided))):
            products[k] = (own.T @ left)[1 - half, np.arange(len(half))]
            norms[k] = np.maximum(column_norms(left), 1e-9)
        rise = np.maximum(products[0] - products[1], 1e-9)
        is_shared = bool(own[:, 0] @ own[:, 1] / root > -special.ndtri(LAX_LEVEL))
        z, noise = products / norms, np.log(norms.min(axis=0))
        is_quiet = noise < np.median(noise) - _QUIET * stats.iqr(noise, scale="normal")
        telling = dense & (is_quiet | np.isin(outcome, (0, 1)).all())
        return cls(products[0] / rise, np.exp(noise) / rise, z[0], z[1], dense, steady, telling, is_shared)

    def other_kinds(self, X: Array) -> Mask:
        """The columns of `X` that are no amounts, such as a sex or an age. Dividing would give them the depth.

        A grade varies less than any count does. A measurement does not rise with the level.
        """
        is_slow = (self.slopes < _SLOW) & (self.divided < special.ndtri(LAX_LEVEL / X.shape[1]))
        is_slow &= self.dense | (np.abs(self.given) < -self.divided / 2)
        return are_grades(X) | (is_slow & self.is_shared & (self.steady | (X.shape[1] < WIDE)))

    def chances(self, X: Array, others: Mask, still: Mask, least: float) -> Array:
        """That each column is of another kind, if the `others` surely are. The prior chance is at `least` so much.

        It is their share among the columns that are alike: in holding whole numbers or not, and in standing `still`
        while the depth moves with the outcome, as all measurements but few counts do. That share is its posterior mean.
        It is 0 unless the slopes clearly show some.
        """
        evidence = np.where(others, _SURE, (self.divided**2 - self.given**2) / 2 * self.is_shared)
        marks = np.where(self.telling | others, evidence, 0)
        kinds, priors = 2 * are_whole(X) + (still & self.dense), np.empty(len(others))
        for kind in np.unique(kinds):
            own = kinds == kind
            is_shown = special.logsumexp(_fits(marks[own]), b=1 / len(_SHARES)) > _SHOWN
            share = special.softmax(_fits(evidence[own])) @ _SHARES
            priors[own] = max(share * (is_shown and share > _STRAYS), least)
        return np.where(others, 1, special.expit(special.logit(priors) + evidence))


def _fits(evidence: Array) -> Array:
    """The log-likelihood of each of the `_SHARES`, from the columns' log-likelihood ratios."""
    return np.asarray(np.logaddexp(np.log1p(-_SHARES), np.log(_SHARES) + evidence[:, None]).sum(axis=0))


def are_whole(X: Array) -> Mask:
    return np.asarray(~(np.floor(X) < X).any(axis=0))


def are_grades(X: Array) -> Mask:
    if not scales.is_linear(X):
        return np.zeros(X.shape[1], dtype=bool)
    n, dispersion = np.sum(~np.isnan(X), axis=0), np.nanvar(X, axis=0) / np.nanmean(X, axis=0)
    return (
        are_whole(X)
        & (dispersion < _LEAST_DISPERSION)
        & (special.chdtr(n - 1, n * dispersion) < 2 * LAX_LEVEL)
    )
