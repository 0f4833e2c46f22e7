"""Signs that features would be selected for their samples' depth, or for the other parts of a whole."""

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array
from kofdp.association.depth import scales
from kofdp.association.layout import ModelLayout, sampled_features
from kofdp.association.testing.blocks import FeatureBlock
from kofdp.association.testing.linear import FTest
from kofdp.design.columns.encoding import Encoded
from kofdp.design.least_squares import LAX_LEVEL
from kofdp.topk.bh import benjamini_hochberg

# From so many features, a table of like columns is taken for one assay. Fewer may be a player's runs, hits and walks.
_SOME, _MANY = 20, 40
_LEAST_SHIFT = 0.6  # of the median feature, in standard errors
_CODES = 9  # whole numbers up to this may be genotypes, grades or answers
_MOST_DIFFERING = 1 / 3  # the share of the features that may differ, once the depth is out
_MOST_UNMOVED = 0.07  # the share that may differ then by standing still: what chance gives, and a little
_WIDE_RANGE = 0.7  # the deviation of the features' log means, in a table of abundances


def sign_of_depth(table: Encoded, layout: ModelLayout) -> str:
    """Why the `table` should be normalised: "proportions", "counts" or "shift". Empty if it should not."""
    if len(scales.parts_of_a_whole(table)) >= scales.LEAST_FOR_MEDIAN:
        return "proportions"
    X = table.values[:, sampled_features(scales.amount_columns(table)[None])[0]]
    if not _may_be_amounts(X):
        return ""
    logs, is_large = scales.as_logs(X), X.shape[1] >= _MANY
    if _are_counts(X) and _share_a_level(logs) and (is_large or _grow_in_step(logs)):
        return "counts"
    # Most features may also really differ, as the lengths of large and small animals do.
    if is_large and _move_together(X, layout) and (_range_widely(logs) or _all_shift(logs, layout)):
        return "shift"
    return ""


def follows_outcome(values: Array, layout: ModelLayout) -> float:
    """The p-value of one column, which has a value for each sample."""
    return float(_pvalues(FeatureBlock(layout, values[:, None]))[0])


def _pvalues(block: FeatureBlock) -> Array:
    return np.nan_to_num(FTest(block.layout).pvalues(block), nan=1)


def _may_be_amounts(X: Array) -> bool:
    if X.shape[1] < _SOME:
        return False
    values = X[~np.isnan(X)]
    if np.mean(values < 0) >= 0.25 or not (values.max() > _CODES or (values % 1).any()):
        return False
    # Answers, pixels and percentages end at the top of their scale, and amounts have none.
    has_ceiling = np.sum((values.max() == X).any(axis=0)) > max(X.shape[1] / 10, 2)
    return not has_ceiling and (scales.is_linear(X) or scales.looks_like_logs(X))


def _are_counts(X: Array) -> bool:
    """Or their logarithms. Counts that were estimated, as for a gene's transcripts, are whole only in part."""
    if scales.is_linear(X):
        return bool(np.mean(X[X > 0] % 1 == 0) > 0.3)
    amounts = scales.unlogged(X)
    return amounts is not None and scales.whole_share(amounts) > 0.3


def _share_a_level(logs: Array) -> bool:
    """Whether a sample that is high in one half of the features is high in the other. The outcome has no say."""
    first, second = (half.mean(axis=1) for half in np.array_split(scales.centred(logs), 2, axis=1))
    if not (np.ptp(first) and np.ptp(second)):
        return False
    return bool(stats.pearsonr(first, second, alternative="greater").pvalue < LAX_LEVEL)


def _grow_in_step(logs: Array) -> bool:
    """Whether three features in four rise at least half as fast as their sample's level."""
    centred = scales.centred(logs)
    level = np.median(centred, axis=1)
    return bool(np.quantile(level @ centred, 0.25) > level @ level / 2)


def _range_widely(logs: Array) -> bool:
    """Whether the features are of very different sizes but of like spread, as genes are on a log scale."""
    means, spreads = np.nanmean(logs, axis=0), np.nanstd(logs, axis=0)
    return bool(stats.iqr(means, scale="normal") > max(_WIDE_RANGE, np.median(spreads)))


def _move_together(X: Array, layout: ModelLayout) -> bool:
    """Whether the samples' mean level follows the outcome, and the median feature with it."""
    centred = scales.centred(X / np.fmax.reduce(np.abs(X), axis=None))
    scaled = centred / np.maximum(centred.std(axis=0), 1e-150)
    block = FeatureBlock(layout, scaled)
    t = (layout.directions.T @ block.Z[:, block.norms > 0]) * layout.dof**0.5
    if not t.size or np.linalg.norm(np.median(t, axis=1)) < _LEAST_SHIFT:
        return False
    # A few samples give weak evidence of their own, and then a long list of findings adds to it.
    is_long = benjamini_hochberg(_pvalues(block), 0.1).mean() > 0.25
    return follows_outcome(scaled.mean(axis=1), layout) < (0.1 if is_long else 0.01)


def _all_shift(logs: Array, layout: ModelLayout) -> bool:
    """Whether one level for each sample explains the shift, and leaves no group of features that stood still."""
    centred = scales.centred(logs)
    relative = centred - np.median(centred, axis=1, keepdims=True)
    moves, differs = (_pvalues(FeatureBlock(layout, A)) < 0.05 for A in (centred, relative))
    return bool(differs.mean() < _MOST_DIFFERING and np.mean(differs & ~moves) < _MOST_UNMOVED)
