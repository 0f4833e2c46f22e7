"""report.html: one self-contained page, whose size does not grow with the number of hypotheses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp.report import export, wording
from kofdp.report.curves import distinct_sets, max_false_in_first
from kofdp.report.listing import Listing
from kofdp.report.pictures import NARROW, WIDE, Picture, picture, templates
from kofdp.report.plots import plot_result, plot_statistics
from kofdp.report.result import Result

LISTED_ROWS = 20_000  # the page carries this many rows, and every set among them
ROWS_AT_A_TIME = 500
_SETS_BEYOND = 2000
_SLIDER_STEPS = 1000


def render(result: Result) -> str:
    """The page for `result`."""
    envelope = _pictures(lambda ax: plot_result(result, ax))
    statistics = None
    if (W := result.W) is not None:
        statistics = _pictures(lambda ax: plot_statistics(W, result.selected, result.names, ax))
    return (
        templates()
        .get_template("report.html")
        .render(
            result=result,
            envelope=envelope,
            statistics=statistics,
            figures=[(figure, _pictures(figure.draw)) for figure in result.figures],
            listing=Listing(result, result.chosen[:ROWS_AT_A_TIME]),
            data=_script_data(result, envelope[0]),
            settings={name: _setting(value) for name, value in result.parameters.items() if _setting(value)},
            versions=export.versions(),
        )
    )


def _pictures(draw: Callable[[Any], object]) -> tuple[Picture, Picture]:
    """One for a desk and one for a phone, so that the labels stay legible on both."""
    return picture(draw, WIDE), picture(draw, NARROW)


def _script_data(result: Result, plot: Picture) -> dict[str, Any]:
    sizes = _stops(result)
    on_path = result.ranking[: min(LISTED_ROWS, sizes[-1])]
    chosen = result.chosen[:LISTED_ROWS]
    carried = np.concatenate((on_path, chosen[~np.isin(chosen, on_path)]))
    place = {index: row for row, index in enumerate(carried.tolist())}
    path = result.ranking[: sizes[-1]]
    return {
        "sizes": sizes.tolist(),
        "steps": _slider_steps(sizes, result.n_selected).tolist(),
        "bounds": [
            {
                "name": wording.method_name(envelope.method),
                "selection": result.max_false(envelope.method),
                "path": max_false_in_first(envelope, sizes).tolist(),
            }
            for envelope in result.envelopes
            if np.array_equal(envelope.order[: len(path)], path)
        ],
        "rows": Listing(result, carried).rows(),
        "pathRows": len(on_path),
        "selection": {"size": result.n_selected, "rows": [place[index] for index in chosen.tolist()]},
        "pageRows": ROWS_AT_A_TIME,
        "unit": result.unit,
        "confidence": wording.confidence_in(result),
        "axis": {"limits": plot.limits, "log": plot.logarithmic},
    }


def _stops(result: Result) -> NDArray[np.int64]:
    """The sizes that the cut-off can take: the first sets, a spread of the rest, and those the page names."""
    sizes = distinct_sets(result.envelope)[0]
    named = [result.n_selected, *result.certified[result.envelope.method].values()]
    beyond = sizes[sizes > LISTED_ROWS]
    kept = (sizes[sizes <= LISTED_ROWS], beyond[_spread(beyond, _SETS_BEYOND)], np.intersect1d(sizes, named))
    return np.unique(np.concatenate(([0], *kept)))


def _slider_steps(stops: NDArray[np.int64], n_selected: int) -> NDArray[np.intp]:
    """The stops that the slider lands on. The boxes beside it reach the others."""
    at_selection = np.searchsorted(stops, n_selected, side="right") - 1
    return np.union1d([0, at_selection], 1 + _spread(stops[1:], _SLIDER_STEPS))


def _spread(sizes: NDArray[np.int64], count: int) -> NDArray[np.intp]:
    """Positions of at most `count` of the rising `sizes`, even on a logarithmic scale, with both ends."""
    if len(sizes) <= count:
        return np.arange(len(sizes))
    return np.unique(np.searchsorted(sizes, np.geomspace(sizes[0], sizes[-1], count).round()))


def _setting(value: object) -> str:
    """A flag's value for the record, or nothing if it was not used."""
    if value is None or value is False:
        return ""
    return (
        ", ".join(map(str, value))
        if isinstance(value, tuple | list)
        else "yes"
        if value is True
        else str(value)
    )
