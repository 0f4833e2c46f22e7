"""Taking each sample's depth or total out of a table of counts, proportions or their logarithms."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array, Mask
from kofdp.association.depth import scales
from kofdp.association.depth.checks import follows_outcome, pvalues_of, sign_of_depth
from kofdp.association.depth.disguises import untransformed, without_pseudocount, zeros_for_gaps
from kofdp.association.depth.scales import LEAST_FOR_MEDIAN
from kofdp.association.depth.steps import Steps, are_grades
from kofdp.association.layout import ModelLayout, sampled_features
from kofdp.association.testing.blocks import FeatureBlock, blocks_of
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.encoding import Encoded
from kofdp.findings import Finding, approximated, explained, noted, refused, repaired

_COMMON = 0.9  # the share of the samples in which a feature must be seen, to serve as a reference
_DOUBT = 0.02  # the chance of being of another kind, from which a column may not owe a finding to normalising


@dataclass(frozen=True)
class Normalized:
    """The `table` to test, and what was done to it. `columns` marks those that were normalised, if any were.

    `covariates` has, by name, what must be adjusted for where dividing is not enough.
    """

    table: Encoded
    findings: tuple[Finding, ...] = ()
    columns: Mask | None = None
    covariates: dict[str, Array] = field(default_factory=dict)


def as_asked(
    choice: bool | str, table: Encoded, layout: ModelLayout, outcome: Array, rng: np.random.Generator
) -> Normalized:
    """Normalise if the `choice` is True, or if it is "auto" and the table shows a sign of depth."""
    amounts, is_asked = untransformed(table), choice and choice != "auto"
    sign = sign_of_depth(amounts, layout, outcome)
    if not (sign or is_asked):
        count = len(scales.parts_of_a_whole(table))
        return Normalized(table, (noted("depth.shares", count=count),) if count else ())
    if not choice:
        return Normalized(table, (explained("depth.as_given", sign=sign),))
    if sign == "rescaled parts":
        return Normalized(table, (refused("depth.rescaled_parts"),))
    if sign == "rescaled":
        findings = repaired("depth.adjusted"), approximated("depth.estimated")
        return Normalized(table, findings, covariates={"depth": _standardized_level(table, layout, outcome)})
    # Where only the outcome speaks for a depth, any column may be of another kind.
    done = normalize(amounts, layout, outcome, rng, _DOUBT if sign == "shift" and not is_asked else 0)
    if amounts is not table and done.columns is not None:  # the others go back to what they were
        values = np.where(done.columns, done.table.values, table.values)
        done = replace(done, table=replace(table, values=values))
    return done if is_asked else replace(done, findings=(repaired("depth.found", sign=sign), *done.findings))


def normalize(
    table: Encoded, layout: ModelLayout, outcome: Array, rng: np.random.Generator, doubt: float = 0
) -> Normalized:
    """The logarithms of the amounts, less each sample's level. `outcome` has a row for each sample.

    `doubt` is the least prior chance that a column is of another kind.
    """
    parts, columns = scales.parts_of_a_whole(table), scales.amount_columns(table)
    columns = np.intersect1d(parts, columns) if len(parts) else columns
    if len(columns) < 3:
        raise ValueError(f"Normalising needs at least 3 numeric features that vary, got {len(columns)}.")
    X = zeros_for_gaps(table.values[:, columns])
    is_linear = len(parts) > 0 or scales.is_linear(X)
    if not is_linear and not scales.looks_like_logs(X):
        raise ValueError(
            "Normalising needs counts, proportions or their logarithms, but the features hold both negative and "
            "large values. Leave out any column that is something else, or do not normalise."
        )
    if not len(parts) and (others := _other_kinds(X, layout, outcome, doubt)).any():
        columns, X = columns[~others], X[:, ~others]

    findings, added = [approximated("depth.estimated")], None
    amounts = X if is_linear else scales.unlogged(X)
    counts = None if amounts is None else scales.as_counts(without_pseudocount(amounts))
    if counts is not None:
        amounts, kept = _thinned(counts, layout, outcome, rng)
        if filled := int(np.isnan(table.values[:, columns]).sum() - np.isnan(X).sum()):
            findings.append(repaired("depth.gaps", count=filled))
            amounts[amounts < counts[counts > 0].min()] = 0  # as in the samples that were not thinned
        if kept < 1:
            findings.append(noted("depth.thinned", kept=kept))
    if amounts is None:
        levels = np.nan_to_num(_levels(X, layout, outcome))
        logs = X - levels[:, None]
    else:
        levels = np.log(size_factors(amounts, layout, outcome))
        scaled = amounts / np.exp(levels)[:, None]
        added = 1.0 if counts is not None else _pseudocount(scaled)
        logs = np.log2(scaled + added)
    detection = None if counts is not None else _detection(X, amounts, levels, layout)
    if detection is not None:
        findings.append(repaired("depth.detection"))

    values, chosen = table.values.copy(), np.isin(np.arange(table.values.shape[1]), columns)
    values[:, columns] = logs
    form = "proportions" if len(parts) else "amounts" if is_linear else "logarithms"
    findings.insert(0, noted("depth.normalized", count=len(columns), form=form, added=added))
    if left := [table.label(j) for j in np.setdiff1d(scales.varying_columns(table), columns)]:
        findings.append(noted("depth.other_columns", names=left))
    covariates = {} if detection is None else {"share detected": detection}
    return Normalized(replace(table, values=values), tuple(findings), chosen, covariates)


def _other_kinds(X: Array, layout: ModelLayout, outcome: Array, doubt: float) -> Mask:
    """The columns that ignore the depth. One whose kind is in doubt may not owe a finding to the choice."""
    if X.shape[1] < 2 * LEAST_FOR_MEDIAN:
        return np.zeros(X.shape[1], dtype=bool)
    steps = Steps.of(X, outcome)
    others = steps.other_kinds(X)
    if np.sum(~others) < LEAST_FOR_MEDIAN:
        return np.zeros_like(others)
    # The largest parts of a whole seem to ignore the level too, since they depress the rest.
    is_sure = others & (steps.steady | are_grades(X))
    logs = scales.centred(scales.as_logs(X))
    level = logs[:, ~others].mean(axis=1)
    given, divided = (pvalues_of(logs - each, layout) for each in (0, level[:, None]))
    still = _owes(divided, given) & (divided < 0.05)
    doubtful = (steps.chances(X, others, still, doubt) >= _DOUBT) & ~is_sure
    if doubtful.any():
        by_depth = _owes(given[doubtful], divided[doubtful]) & (follows_outcome(level, layout) < 0.01)
        others[doubtful] = (others | still)[doubtful] & ~by_depth
    return others


def _owes(pvalues: Array, otherwise: Array) -> Mask:
    """Where the `pvalues` are far smaller than they would be `otherwise`, which would make no clear finding."""
    return (otherwise > 0.01 / len(otherwise)) & (pvalues < otherwise / 10)


def _standardized_level(table: Encoded, layout: ModelLayout, outcome: Array) -> Array:
    """Each sample's mean standardised value, tilted until the median feature has no effect beside it."""
    X = scales.centred(table.values[:, sampled_features(scales.amount_columns(table)[None])[0]])
    Z = Adjustment(X[:, :0]).standardize(X)[0]
    level = Z.mean(axis=1)
    terms = layout.adjustment.residualize(layout.rows.fold(np.column_stack([level, outcome])))
    slopes = np.median(np.linalg.lstsq(terms, layout.rows.fold(Z))[0], axis=1)
    return np.asarray(level + outcome @ slopes[1:] / max(slopes[0], 0.5))


def _detection(X: Array, amounts: Array | None, levels: Array, layout: ModelLayout) -> Array | None:
    """Each sample's share of features that were seen, if it follows the outcome as a shallow sample's would."""
    zeros = np.zeros(X.shape, dtype=bool) if amounts is None else amounts == 0
    # Gaps may follow the outcome for other reasons, and then they do no harm.
    lacking = zeros | np.isnan(X) if follows_outcome(levels, layout) < 0.05 else zeros
    shares = 1 - lacking.mean(axis=1)
    return shares if lacking.mean() > 0.01 and follows_outcome(shares, layout) < 0.01 else None


def size_factors(amounts: Array, layout: ModelLayout, outcome: Array) -> Array:
    """Each sample's median ratio to the features' geometric means (Anders and Huber, 2010), at a geometric mean of 1.

    Where most features are often zero, no median can be had, and it is the mean ratio to the features' means.
    """
    is_seen = amounts > 0
    if not is_seen.any(axis=1).all():
        raise ValueError(
            f"The sample at row index {np.argmin(is_seen.any(axis=1))} has no counts, so it cannot be normalised. "
            "Drop it, or pass --no-normalize or normalize=False."
        )
    prevalence = is_seen.sum(axis=0) / np.sum(~np.isnan(amounts), axis=0)
    common = prevalence >= _COMMON
    levels = np.array([np.nan])
    if common.sum() >= min(LEAST_FOR_MEDIAN, len(common)):
        logs = np.log(np.where(is_seen, amounts, np.nan)[:, common])
        levels = _levels(logs, layout, outcome)
    if np.isnan(levels).any():
        weights = prevalence * ~np.isnan(amounts)
        ratios = np.nan_to_num(amounts / np.maximum(np.nanmean(amounts, axis=0), 1e-300))
        levels = np.log(np.sum(weights * ratios, axis=1) / weights.sum(axis=1))
    return np.exp(levels - levels.mean())


def _levels(logs: Array, layout: ModelLayout, outcome: Array) -> Array:
    """Each row's median difference from the columns' means, or NaN if it has no values.

    Real effects in one direction pull each row's median along, which gives all other features an effect. So the levels
    are then tilted until the median feature has none, which is far less disturbed.
    """
    # The median of a few would be one of them, and leave that one constant.
    typical = np.nanmedian if logs.shape[1] >= LEAST_FOR_MEDIAN else np.nanmean
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        levels = typical(logs - np.nanmean(logs, axis=0), axis=1)
    blocks = blocks_of(layout, sampled_features(logs) - levels[:, None])
    slopes = np.hstack([block.slopes()[:, block.is_testable] for block in blocks])
    return levels + (outcome - outcome.mean(axis=0)) @ np.median(slopes, axis=1) if slopes.size else levels


def _pseudocount(amounts: Array) -> float:
    """A typical sample's least amount, if any amount is zero."""
    if not np.any(amounts == 0):
        return 0.0
    return float(np.median(np.where(amounts > 0, amounts, np.inf).min(axis=1)))


def _thinned(
    counts: Array, layout: ModelLayout, outcome: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """The counts at a depth that no longer follows the outcome, and the least share that a sample keeps.

    Dividing cannot do that, since a shallow sample has more zeros, and its logarithms a lower mean.
    """
    depths = np.log(size_factors(counts, layout, outcome))
    if follows_outcome(depths, layout) >= 0.05:
        return counts, 1.0
    slopes = FeatureBlock(layout, depths[:, None]).slopes()
    trends = [outcome @ slopes]
    if outcome.shape[1] == 1:
        # All are thinned to the low end of the trend, which one long survivor can put far below any real depth.
        # A trend in the outcome's ranks takes out the same slope, and has no such tail.
        ranks = stats.rankdata(outcome, axis=0)
        if (rise := FeatureBlock(layout, ranks).slopes().item()) > 0:
            trends.append(ranks @ slopes / rise)
    trend = min(trends, key=lambda each: each.mean() - each.min())
    shares = np.exp(trend.min() - trend)
    fractions, whole = np.modf(np.nan_to_num(counts))
    kept = rng.binomial(whole.astype(np.int64), shares) + fractions * (rng.random(counts.shape) < shares)
    return np.where(np.isnan(counts), np.nan, kept), float(shares.min())
