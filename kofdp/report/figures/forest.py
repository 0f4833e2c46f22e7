"""The figures of a result's effects: the forest plot, and the fitted curves."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from kofdp._base.arrays import Indices
from kofdp.report.effects import DIFFERENCE, RATIOS, FittedCurve
from kofdp.report.figures import plots
from kofdp.report.result import Figure, Result
from kofdp.report.text import wording
from kofdp.report.text.effects import REFERENCE, Line, effect_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FEATURES = 16
_MOST_BARS = 48
MOST_CURVES = 8
_Z = float(ndtri(0.975))
_BLANK = (np.nan, np.nan, np.nan)


class _Bar(NamedTuple):
    """A row of the plot: an estimate with the ends of its interval, or `words` in their place."""

    label: str
    numbers: tuple[float, ...] = _BLANK
    words: str = ""
    is_level: bool = False


def forest_figures(result: Result) -> list[Figure]:
    """The plot, if any of the selection has an effect with an interval."""
    rows = result.chosen[:_MOST_FEATURES]
    while len(bars := _bars(result, rows)) > _MOST_BARS and len(rows) > 1:
        rows = rows[:-1]
    if not any(np.isfinite(bar.numbers[1:]).any() for bar in bars):
        return []
    caption = (
        "Each bar is an ordinary 95% interval. It does not allow for the selection, which inflates effects."
    )
    if any(_ends(bar, _is_ratio(result)).count(True) == 1 for bar in bars):
        caption += " An arrow is an interval with one end."
    if result.effect_scales is not None:
        caption += (
            " So that they can be compared, slopes are for one standard deviation here, and not for one unit."
        )
    if len(rows) < result.n_selected or len(bars) > _MOST_BARS:
        caption += " These are only the first of the selection."
    return [Figure("Effects", caption, partial(_draw, result, rows, min(len(bars), _MOST_BARS)))]


def _draw(result: Result, rows: Indices, n_bars: int, ax: Any) -> None:
    """The page's figure, as high as its rows need."""
    ax.figure.set_figheight(1.2 + 0.2 * n_bars)
    plot_effects(result, rows, ax)


def plot_effects(result: Result, rows: Indices, ax: Axes | None = None) -> Axes:
    """Draw the effects of these rows, the first at the top, each with its 95% interval."""
    ax, bars, is_ratio = plots.axes(ax), _bars(result, rows)[:_MOST_BARS], _is_ratio(result)
    numbers = np.array([bar.numbers for bar in bars]).reshape(-1, 3)
    null, places = float(is_ratio), np.arange(len(bars))
    drawn = np.isfinite(numbers) & ((numbers > 0) | (not is_ratio))
    left, right = _limits(np.append(numbers[drawn], null), is_ratio)
    has_bar = drawn[:, 1:].any(axis=1)
    ends = np.where(drawn[:, 1:], numbers[:, 1:], (left, right))
    ax.hlines(places[has_bar], *ends[has_bar].T, color=plots.COLOURS[0])
    style: dict[str, Any] = {"color": plots.COLOURS[0], "markersize": 4, "linestyle": "", "clip_on": False}
    style["in_layout"] = False
    ax.plot(numbers[drawn[:, 0], 0], places[drawn[:, 0]], marker="s", **style)
    for side, arrow in enumerate("<>"):
        is_open = has_bar & ~drawn[:, 1 + side]
        ax.plot(ends[is_open, side], places[is_open], marker=arrow, **style)
    ax.axvline(null, color="black", linewidth=0.6)
    if is_ratio:
        _ratio_axis(ax, "x", left, right)
    ax.set(xlim=(left, right), ylim=(len(bars) - 0.4, -0.6))
    _label_bars(ax, bars)
    title = _axis_title(result)
    title = plots.literal(wording.shortened(title[0].upper() + title[1:], 120))
    ax.set_xlabel(textwrap.fill(title, int(7 * ax.bbox.width / ax.figure.dpi)))
    return ax


def _label_bars(ax: Axes, bars: list[_Bar]) -> None:
    longest = 36 if ax.bbox.width > 5 * ax.figure.dpi else 22
    ax.set_yticks(range(len(bars)), [plots.literal(wording.shortened(bar.label, longest)) for bar in bars])
    ax.tick_params(axis="y", length=0)
    for place, (bar, label) in enumerate(zip(bars, ax.get_yticklabels(), strict=True)):
        label.set(fontsize=8 if bar.is_level else 9, color="#56606B" if bar.is_level else "black")
        if bar.words:
            ax.annotate(
                plots.literal(wording.shortened(bar.words, longest + 6)),
                (0.02, place),
                xycoords=("axes fraction", "data"),
                va="center",
                fontsize=8,
                style="italic",
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
                in_layout=False,
            )


def _bars(result: Result, rows: Indices) -> list[_Bar]:
    names = list(map(str, np.asarray(result.names)[rows]))
    scales = np.ones(len(rows)) if result.effect_scales is None else result.effect_scales[rows]
    bars = []
    if effects := effect_lines(result):
        for name, scale, lines in zip(names, scales, effects.of_hypotheses(rows.tolist()), strict=True):
            if lines and lines[0].label:
                bars.append(_Bar(name))
            bars += [_bar(name, line, scale) for line in lines]
    elif result.effects is not None and result.effect_se is not None:
        numbers = result.effects[rows, None] + result.effect_se[rows, None] * [0, -_Z, _Z]
        bars = [_Bar(name, tuple(own)) for name, own in zip(names, numbers * scales[:, None], strict=True)]
        bars = [bar for bar in bars if np.isfinite(bar.numbers).all()]
    return bars


def _bar(name: str, line: Line, scale: float) -> _Bar:
    if (row := line.effect) is None:
        return _Bar(line.label, words=REFERENCE, is_level=True)
    numbers = np.array([row.estimate, row.ci_low, row.ci_high])
    if not (row.level or row.per) and np.isfinite(scale):
        with np.errstate(over="ignore"):
            numbers = numbers * scale if row.scale == DIFFERENCE else numbers**scale
    label, is_level = line.label or name, bool(line.label)
    if np.isnan(numbers).all():
        return _Bar(label, words=row.shape, is_level=is_level)
    return _Bar(f"{label} (overall)" if row.shape else label, tuple(numbers), is_level=is_level)


def _ends(bar: _Bar, is_ratio: bool) -> list[bool]:
    """Whether the interval has a lower end, and whether it has an upper one."""
    return [bool(np.isfinite(end) and (end > 0 or not is_ratio)) for end in bar.numbers[1:]]


def _is_ratio(result: Result) -> bool:
    return result.effects_table is not None and bool(result.effects_table["scale"].isin(RATIOS).all())


def _axis_title(result: Result) -> str:
    title = effects.measure if (effects := effect_lines(result)) else result.effect_label or "effect"
    if result.effect_scales is None:
        return title
    return (
        f"{title}; slopes per SD"
        if _is_ratio(result)
        else title.replace("one unit", "one standard deviation")
    )


def _limits(values: np.ndarray, is_ratio: bool) -> tuple[float, float]:
    values = np.log(values) if is_ratio else values
    limits = np.array([values.min(), values.max()]) + 0.08 * (np.ptp(values) or 1) * np.array([-1, 1])
    left, right = np.exp(limits.clip(-700, 700)) if is_ratio else limits
    return left, right


def _ratio_axis(ax: Axes, which: str, low: float, high: float) -> None:
    """A logarithmic axis with plain numbers, since a ratio of 2 is as large as one of 0.5."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log"})
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    steps = (1, 2, 5) if decades < 1.8 else (1, 3) if decades < 3 else (1,)
    axis.set_major_locator(
        ticker.MaxNLocator(4) if decades < 0.8 else ticker.LogLocator(subs=steps, numticks=6)
    )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def plot_curve(curve: FittedCurve, ax: Axes | None = None) -> Axes:
    """Draw a feature's fitted curve with its band."""
    ax, is_ratio = plots.axes(ax), curve.scale in RATIOS
    ax.fill_between(curve.grid, curve.low, curve.high, color=plots.COLOURS[0], alpha=0.18, linewidth=0)
    ax.plot(curve.grid, curve.estimate, color=plots.COLOURS[0])
    ax.axhline(float(is_ratio), color="black", linewidth=0.6)
    if is_ratio:
        values = np.concatenate([curve.low, curve.estimate, curve.high, [1.0]])
        low, high = _limits(values[np.isfinite(values) & (values > 0)], is_ratio)
        _ratio_axis(ax, "y", low, high)
        ax.set_ylim(low, high)
    against = "the average" if curve.reference is None else f"{curve.reference:,.6g}"
    ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel(plots.literal(wording.shortened(curve.feature, 36)))
    ax.set_ylabel(f"{curve.scale.capitalize()}, against {against}")
    return ax
