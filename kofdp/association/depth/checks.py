"""Signs that features would be selected for their samples' depth, or for the other parts of a whole."""

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array
from kofdp.association.depth import scales
from kofdp.association.depth.disguises import tie_only_at_zero, were_counts, were_parts, zeros_for_gaps
from kofdp.association.depth.steps import WIDE, Steps, are_whole
from kofdp.association.layout import ModelLayout, sampled_features
from kofdp.association.testing.blocks import FeatureBlock
from kofdp.association.testing.linear import FTest
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.encoding import Encoded
from kofdp.design.least_squares import LAX_LEVEL
from kofdp.topk.bh import benjamini_hochberg

# From so many features, a table of like columns is taken for one assay. Fewer may be a player's runs, hits and walks.
_SOME, _MANY = 20, 40
_LEAST_SHIFT = 0.6  # of the median feature, in standard errors
_FEW_OTHERS = 0.1  # the share of columns of other kinds, such as an age, that any assay may have beside it
_LEAST_GROWTH = 0.6  # of the noise's variance with the level: it is 1 to 2 for counts, and 0 for scores
_MOST_DIFFERING = 1 / 3  # the share of the features that may differ, once the depth is out
_MOST_UNMOVED = 0.07  # the share that may differ then by standing still: what chance gives, and a little
_WIDE_RANGE = 0.7  # the deviation of the features' log means, in a table of abundances


def sign_of_depth(table: Encoded, layout: ModelLayout, outcome: Array) -> str:
    """Why the `table` should be normalised: "proportions", "counts", "shift" or "rescaled". Empty if it should not.

    "rescaled parts" need it too, but cannot be.
    """
    if len(scales.parts_of_a_whole(table)) >= scales.LEAST_FOR_MEDIAN:
        return "proportions"
    X = table.values[:, sampled_features(scales.amount_columns(table)[None])[0]]
    if X.shape[1] < _SOME:
        return ""
    if _may_be_amounts(X) and ((sign := _sign(X, layout, outcome)) or not scales.have_one_spread(X)):
        return sign
    return "" if are_whole(X).mean() >= 0.5 else _sign_if_rescaled(X, layout, outcome)


def _sign_if_rescaled(X: Array, layout: ModelLayout, outcome: Array) -> str:
    """For columns that have lost their units, and perhaps their zero. Only ties and exact sums still tell of those."""
    if _median_shift(X, layout)[0] < _LEAST_SHIFT:
        return ""
    if were_parts(X):
        return "rescaled parts"
    if not (_move_together(X, layout) and were_counts(X) and _follow_level(X, outcome)):
        return ""
    if not tie_only_at_zero(X):
        return "rescaled"
    return "rescaled parts" if X.shape[1] >= _MANY else ""


def _follow_level(X: Array, outcome: Array) -> bool:
    """Whether few graded columns clearly ignore their sample's level, as vital signs do beside symptoms.

    In a table that is too narrow to be surely one assay, none may.
    """
    adjustment = Adjustment(outcome)
    Z = adjustment.standardize(scales.centred(X))[0]
    level = adjustment.standardize(Z.mean(axis=1, keepdims=True))[0][:, 0]
    steps = np.count_nonzero(np.diff(np.sort(X, axis=0), axis=0) > 0, axis=0)
    z = (level @ Z)[steps >= min(scales.CODES, np.median(steps))] / max(adjustment.dof, 1) ** 0.5
    return bool(np.mean(z + 2 < np.quantile(z, 0.75) / 2) <= (_FEW_OTHERS if X.shape[1] >= _MANY else 0))


def _sign(X: Array, layout: ModelLayout, outcome: Array) -> str:
    is_large = X.shape[1] >= _MANY
    X = zeros_for_gaps(X)
    are_counts = scales.are_counts(X) and _share_a_level(scales.as_logs(X))
    if not (are_counts or (is_large and _move_together(X, layout))):
        return ""
    others, whole = Steps.of(X, outcome).other_kinds(X), are_whole(X).mean()
    is_mixed = others.mean() > _FEW_OTHERS or (X.shape[1] < WIDE and _FEW_OTHERS < whole < 1 - _FEW_OTHERS)
    if not _may_be_amounts(X := X[:, ~others]):
        return ""
    logs, steps = scales.as_logs(X), Steps.of(X, outcome)
    if (is_mixed and not (are_counts and _hold_an_assay(X, logs))) or not _scale_alike(X, steps):
        return ""
    if are_counts:
        return "counts" if X.shape[1] >= _MANY or _grow_in_step(X, logs) else ""
    # Most features may also really differ, as the lengths of large and small animals do.
    return "shift" if (steps.is_shared and _range_widely(logs)) or _all_shift(logs, layout) else ""


def _hold_an_assay(X: Array, logs: Array) -> bool:
    """Whether many large counts, and nearly all, have the slope of 1 that a depth gives."""
    steps, are_large = Steps.of(X, X[:, :0]), are_whole(X) & (np.fmax.reduce(X, axis=0) > scales.CODES)
    fit = (np.abs(steps.slopes - 1) < 0.5 + 2 * steps.errors)[are_large]
    return bool(fit.sum() >= 0.75 * max(len(fit), _MANY)) and _range_widely(logs)


def _scale_alike(X: Array, steps: Steps) -> bool:
    """Whether the samples' level is one factor for all columns, and not a trait that each reflects in its own way."""
    is_linear = scales.is_linear(X)
    if is_linear and not (X[X > 0] % 1).any():
        # Beside many small codes, the columns that could be counts must show it.
        are_large = np.fmax.reduce(X, axis=0) > scales.CODES
        if are_large.sum() < 3 or np.median(Steps.of(X, X[:, :0]).slopes[are_large]) < 0.5:
            return False
    if is_linear and not _noise_grows(X):
        return False
    if X.shape[1] >= WIDE or steps.dense.mean() < 0.5 or not steps.is_shared:
        return True
    slopes, errors = steps.slopes[steps.dense], steps.errors[steps.dense]
    # The spread of the slopes beyond their noise, against the typical one.
    excess = stats.iqr(slopes, scale="normal") ** 2 - 3 * np.median(errors) ** 2
    return bool(excess < (np.median(slopes) / 4) ** 2)


def _noise_grows(X: Array) -> bool:
    """Whether it may grow with the samples' level, as that of amounts does. A score's is the same at any level."""
    ratios = X / np.nanmean(X, axis=0)
    sizes = np.nan_to_num(ratios, nan=1).mean(axis=1)
    squares = (ratios - sizes[:, None]) ** 2
    noise = np.nan_to_num(squares / np.maximum(np.nanmean(squares, axis=0), 1e-300), nan=1).mean(axis=1)
    if (rows := (sizes > 0) & (noise > 0)).sum() < 3 or not np.ptp(sizes[rows]):
        return True
    fit = stats.linregress(np.log(sizes[rows]), np.log(noise[rows]))
    return bool(fit.slope + 2 * fit.stderr > _LEAST_GROWTH)


def follows_outcome(values: Array, layout: ModelLayout) -> float:
    """The p-value of one column, which has a value for each sample."""
    return float(_pvalues(FeatureBlock(layout, values[:, None]))[0])


def pvalues_of(X: Array, layout: ModelLayout) -> Array:
    """Of columns that may have gaps, for a check."""
    return _pvalues(FeatureBlock(layout, scales.centred(X)))


def _pvalues(block: FeatureBlock) -> Array:
    return np.nan_to_num(FTest(block.layout).pvalues(block), nan=1)


def _may_be_amounts(X: Array) -> bool:
    if X.shape[1] < _SOME:
        return False
    values = X[~np.isnan(X)]
    if np.mean(values < 0) >= 0.25 or not (values.max() > scales.CODES or (values % 1).any()):
        return False
    # Answers, pixels and percentages end at the top of their scale, and amounts have none.
    has_ceiling = np.sum((values.max() == X).any(axis=0)) > max(X.shape[1] / 10, 2)
    return not has_ceiling and (scales.is_linear(X) or scales.looks_like_logs(X))


def _share_a_level(logs: Array) -> bool:
    """Whether a sample that is high in one half of the features is high in the other. The outcome has no say."""
    first, second = (half.mean(axis=1) for half in np.array_split(scales.centred(logs), 2, axis=1))
    if not (np.ptp(first) and np.ptp(second)):
        return False
    return bool(stats.pearsonr(first, second, alternative="greater").pvalue < LAX_LEVEL)


def _grow_in_step(X: Array, logs: Array) -> bool:
    """Whether three features in four are counts that rise at least half as fast as their sample's level."""
    if scales.is_linear(X) and are_whole(X).mean() < 0.75:
        return False
    centred = scales.centred(logs)
    level = np.median(centred, axis=1)
    return bool(np.quantile(level @ centred, 0.25) > level @ level / 2)


def _range_widely(logs: Array) -> bool:
    """Whether the features are of very different sizes but of like spread, as genes are on a log scale."""
    means, spreads = np.nanmean(logs, axis=0), np.nanstd(logs, axis=0)
    return bool(stats.iqr(means, scale="normal") > max(_WIDE_RANGE, np.median(spreads)))


def _median_shift(X: Array, layout: ModelLayout) -> tuple[float, Array]:
    """The median feature's z-score for the outcome, and the standardised features."""
    centred = scales.centred(X / np.fmax.reduce(np.abs(X), axis=None))
    scaled = centred / np.maximum(centred.std(axis=0), 1e-150)
    block = FeatureBlock(layout, scaled)
    t = (layout.directions.T @ block.Z[:, block.norms > 0]) * layout.dof**0.5
    return float(np.linalg.norm(np.median(t, axis=1))) if t.size else 0.0, scaled


def _move_together(X: Array, layout: ModelLayout) -> bool:
    """Whether the samples' mean level follows the outcome, and the median feature with it."""
    shift, scaled = _median_shift(X, layout)
    if shift < _LEAST_SHIFT:
        return False
    # A few samples give weak evidence of their own, and then a long list of findings adds to it.
    is_long = benjamini_hochberg(_pvalues(FeatureBlock(layout, scaled)), 0.1).mean() > 0.25
    return follows_outcome(scaled.mean(axis=1), layout) < (0.1 if is_long else 0.01)


def _all_shift(logs: Array, layout: ModelLayout) -> bool:
    """Whether one level for each sample explains the shift, and leaves no group of features that stood still."""
    centred = scales.centred(logs)
    relative = centred - np.median(centred, axis=1, keepdims=True)
    moves, differs = (pvalues_of(A, layout) < 0.05 for A in (centred, relative))
    return bool(differs.mean() < _MOST_DIFFERING and np.mean(differs & ~moves) < _MOST_UNMOVED)
