"""From a table and its layout to the tests and their envelope."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.memory import check_memory
from kofdp.association import recalibration, resampling
from kofdp.association.drift import weakened
from kofdp.association.families import Family, gathered, joined
from kofdp.association.layout import ModelLayout
from kofdp.association.resampling import Resamples
from kofdp.association.scan import N_LEVELS, Resampler, Scan, Slopes
from kofdp.association.shapes import Shapes
from kofdp.association.shifts import that_matter, unshifted
from kofdp.association.subjects import slopes_differ
from kofdp.association.testing.linear import FBootstrap, FScores, FTest
from kofdp.association.testing.welch import Welch, WelchBootstrap, WelchScores, fits_welch
from kofdp.bounds import Envelope
from kofdp.design.columns.encoding import Encoded
from kofdp.design.least_squares import LAX_LEVEL
from kofdp.topk.permutation import Tally

_SKEW_OF_T = 0.08  # from which it upsets the far tail of Welch's test
# Between groups this unequal that tail is too light for normal features too, and a few skewed ones cannot be told from
# the rest. With few features, the far tail is never read.
_LOPSIDED, _FEW_FEATURES = 0.1, 30
# How many times too many features may pass a level, before the p-values are raised. Sign flips overstate it in small
# samples, so they must show more, and much more if nothing else says that the rows' spreads are unequal.
_EXCESS, _EXCESS_IF_UNEQUAL, _EXCESS_OTHERWISE = 1.3, 2.0, 50.0
_LEAST_POOLED = 20  # features; with fewer, a real one's own residuals would set its p-value


@dataclass(frozen=True, kw_only=True)
class AssociationAnalysis:
    """The tests of a family's features, and how they were calibrated.

    Attributes
    ----------
    set_aside
        Name -> reason, for the features that cannot be tested.
    shifts, kept
        How far biases have moved each feature's z-score, and the share of its effect that is left without that.
    strata, units
        Rows were permuted within the first, and signs were flipped for each of the second.
    by_permutation
        How many features have a p-value from their own permutation distribution.
    excess
        If the p-values were raised, how many times too small they were at the least. Otherwise 0.
    is_skewed
        Whether the typical feature is so skewed, and the groups so unequal, that a t statistic is skewed too.
    """

    pvalues: Array
    slopes: Slopes
    set_aside: dict[str, str]
    shifts: Array
    kept: Array
    test: FTest | Welch
    shapes: Shapes
    n_permutations: int
    strata: Indices
    units: Indices
    by_permutation: int
    excess: float
    is_skewed: bool


def analyse(
    families: list[Family],
    delta: float,
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    show: bool,
) -> tuple[list[AssociationAnalysis], Envelope]:
    """Test each feature, and calibrate one envelope on `count` permutations and as many of each other resampling."""
    runs = [_run(family, delta, count, rng, n_jobs, show) for family in families]
    if all(np.isnan(run.scan.pvalues).all() for run in runs):
        raise ValueError(
            "Every feature is constant, given any covariates and clusters, or has too few values to be tested."
        )
    names = gathered(families, [np.array(family.table.names, dtype=object) for family in families])
    tails = gathered(families, [run.tails for run in runs])
    envelope = joined(families, [run.tally for run in runs]).envelope(tails, delta, names)
    return [_finished(run, family) for run, family in zip(runs, families, strict=True)], envelope


@dataclass(frozen=True)
class _Run:
    """A family's `scan`, with its `tally` and `tails` after the `shifts`."""

    scan: Scan
    tally: Tally
    tails: Array
    shifts: Array
    test: FTest | Welch
    shapes: Shapes
    n_permutations: int
    strata: Indices
    units: Indices


def _run(
    family: Family,
    delta: float,
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    show: bool,
) -> _Run:
    table, normalized, layout = family.table, family.normalized, family.layout
    n, q = layout.directions.shape
    needed = 4 * count * (n * (3 * q + 3) + 3 * N_LEVELS)
    check_memory(needed, f"Permuting {n:,} rows {count:,} times", "Use fewer permutations.")
    strata, units = resampling.choose_strata(layout, delta), resampling.flip_units(layout, delta)
    permuted = resampling.permutations(layout, resampling.refined(layout, strata), count, rng)
    flipped = resampling.flips(layout, units, count, rng)
    by_cluster = units is layout.rows.blocks
    exempt = _often_zero(table, None if by_cluster else normalized)
    shapes = Shapes.of(
        table.values[:, ~exempt[table.feature]] if exempt.any() else table.values, layout, permuted.directions
    )
    test = _choose_test(layout, shapes, len(table.names))
    kinds = _kinds(test, layout, permuted, flipped, by_cluster)
    if _needs_bootstrap(test, layout, shapes):
        draws, differ = resampling.bootstrap(layout, count, rng), shapes.tails_differ
        if isinstance(test, Welch):
            kinds.append(Resampler(WelchBootstrap(test, draws, tails_differ=differ), np.ones(n)))
        else:
            kinds.append(Resampler(FBootstrap(layout, draws, tails_differ=differ), np.ones(n)))

    scan = Scan(table, layout, test, kinds, exempt, n_jobs)
    tally, shifts = scan.run(show), that_matter(np.sum(family.shifts, axis=0), scan.pvalues)
    tails = weakened(unshifted(scan.tails, shifts, q)[0], family.variances, q)
    moved = (shifts > 0) | (tails > scan.tails)
    places = np.searchsorted(-tally.levels, -tails[moved], side="right") - 1
    tally.places[moved] = np.minimum(tally.places[moved], places)
    return _Run(scan, tally, tails, shifts, test, shapes, len(permuted.directions) - 1, strata, units)


def _finished(run: _Run, family: Family) -> AssociationAnalysis:
    scan, tally, test, shapes = run.scan, run.tally, run.test, run.shapes
    table, layout = family.table, family.layout
    untested, by_cluster = np.isnan(scan.pvalues), run.units is layout.rows.blocks
    pvalues, kept = unshifted(scan.pvalues, run.shifts, q := layout.directions.shape[1])
    pvalues = weakened(pvalues, family.variances, q)
    # The tally has stepped down, so it no longer counts the features that are surely real.
    m = max(int(tally.counts[0][0].sum()) - int(untested.sum()), 1)
    limits = _limits(shapes, int(np.sum(~untested)), by_cluster)
    has_slopes = by_cluster and np.bincount(run.units).max() > 2  # in pairs, a slope is no more than noise
    if has_slopes and slopes_differ(table.values, run.units, layout) < LAX_LEVEL:
        limits = [_EXCESS, 1.0]
    floor, excess = _floor(tally, test, limits, m)
    if shapes.tails_differ:  # a feature that lacks its outliers looks normal, so others must speak for it
        pooled = recalibration.pooled_pvalues([tally.counts[-1][1:]], tally.places, m)
        floor = np.maximum(floor, pooled)
    return AssociationAnalysis(
        pvalues=np.where(untested, 1, np.maximum(pvalues, floor)),
        slopes=scan.slopes,
        set_aside={table.names[j]: _why_untested(layout, scan.constant[j]) for j in np.flatnonzero(untested)},
        shifts=run.shifts,
        kept=kept,
        test=test,
        shapes=shapes,
        n_permutations=run.n_permutations,
        strata=run.strata,
        units=run.units,
        by_permutation=int(np.sum(scan.by_permutation & ~untested)),
        excess=excess,
        is_skewed=_is_skewed(layout, shapes),
    )


def _often_zero(table: Encoded, normalized: Mask | None) -> Mask:
    """The normalised features that are absent from a quarter of the samples. They need no guard for unequal spread.

    Their spread goes with their mean. Sign flips would treat a taxon that one site alone has as if it could lie as far
    below zero there, and no such taxon could then be found.
    """
    found = np.zeros(len(table.names), dtype=bool)
    if normalized is not None:
        at_floor = np.mean(table.values == np.fmin.reduce(table.values, axis=0)[normalized].min(), axis=0)
        found[table.feature[normalized & (at_floor >= 0.25)]] = True
    return found


def _is_skewed(layout: ModelLayout, shapes: Shapes) -> bool:
    return shapes.skewness * _lopsidedness(layout) > _SKEW_OF_T


def _lopsidedness(layout: ModelLayout) -> float:
    """The share of a feature's skewness that its estimate keeps: 0 for equal groups, and 0.24 for 10 against 60."""
    return float(abs(np.sum(layout.directions**3)))


def _choose_test(layout: ModelLayout, shapes: Shapes, m: int) -> FTest | Welch:
    """For a table of `m` features."""
    if not fits_welch(layout):
        return FTest(layout)
    first, second = np.bincount(layout.values, shapes.spread) / np.bincount(layout.values)
    ratio = float(second / first) ** 2
    is_skewed = _is_skewed(layout, shapes)
    few_skewed = not is_skewed and _lopsidedness(layout) >= _LOPSIDED and m > _FEW_FEATURES
    return Welch(
        layout,
        guards_all=is_skewed or few_skewed or shapes.skew_differs,
        shapes_differ=shapes.skew_differs,
        few_skewed=few_skewed,
        ratio=ratio if shapes.skew_differs or (few_skewed and shapes.spread_differs) else 1.0,
    )


def _kinds(
    test: FTest | Welch, layout: ModelLayout, permuted: Resamples, flipped: Resamples, by_cluster: bool
) -> list[Resampler]:
    """The permutations, and the sign flips that keep each row's spread.

    Flips of rows meet the features' residuals, since a small group's signal would survive many of them.
    """
    if isinstance(test, Welch):
        flips = Resampler(WelchScores(test, flipped, permuted=False), np.ones(len(layout.outcome)))
        return [Resampler(WelchScores(test, permuted, permuted=True)), flips]
    # The fit shrinks the residuals of the rows that weigh most (MacKinnon and White's HC3).
    free = np.maximum(1 - layout.leverage - layout.weights, 0.5)
    return [
        Resampler(FScores(permuted)),
        Resampler(FScores(flipped), None if by_cluster else free.mean() / free),
    ]


def _needs_bootstrap(test: FTest | Welch, layout: ModelLayout, shapes: Shapes) -> bool:
    if layout.rows.within:
        return False
    return shapes.skew_differs or shapes.tails_differ or (isinstance(test, Welch) and shapes.spread_differs)


def _limits(shapes: Shapes, m: int, by_cluster: bool) -> list[float]:
    """For the first kinds of resampling, the excess from which they raise the p-values of `m` features."""
    if by_cluster:
        return [_EXCESS, _EXCESS_IF_UNEQUAL]
    if m < _LEAST_POOLED:
        return [_EXCESS]
    is_unequal = shapes.spread_varies or shapes.skew_differs
    limits = [_EXCESS, _EXCESS_IF_UNEQUAL if is_unequal else _EXCESS_OTHERWISE]
    # Welch's p-values allow for unequal spreads, so the bootstrap has a say in them only if the skew differs.
    return [*limits, _EXCESS_IF_UNEQUAL] if shapes.skew_differs else limits


def _floor(tally: Tally, test: FTest | Welch, limits: list[float], m: int) -> tuple[Array | float, float]:
    """The least p-values that the kinds of resampling with an excess over their `limits` allow, and that excess."""
    kinds = [counts[1:] for counts in tally.counts[: len(limits)]]
    excesses = [recalibration.excess(counts, tally.levels, m, test.chance) for counts in kinds]
    telling = [k for k, excess in enumerate(excesses) if excess > limits[k]]
    if not telling:
        return 0.0, 0.0
    pooled = recalibration.pooled_pvalues([kinds[k] for k in telling], tally.places, m)
    return pooled, max(excesses[k] for k in telling)


def _why_untested(layout: ModelLayout, is_constant: bool) -> str:
    if not is_constant:
        return "too few values to compare"
    reason = "constant within clusters" if layout.rows.within else "constant"
    return f"{reason}, given the covariates" if layout.adjustment.has_covariates else reason
