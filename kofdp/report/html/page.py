"""report.html: one self-contained page, whose size does not grow with the number of hypotheses."""

from collections.abc import Callable
from functools import partial
from typing import Any

from kofdp._base.words import portable
from kofdp.report import export
from kofdp.report.figures.forest import MOST_CURVES, forest_figures, plot_curve
from kofdp.report.figures.plots import plot_result, plot_statistics
from kofdp.report.html.pictures import NARROW, SMALL, WIDE, Picture, filled, picture
from kofdp.report.html.script import ROWS_AT_A_TIME, script_data
from kofdp.report.result import Result
from kofdp.report.text import methods
from kofdp.report.text.listing import Listing, TextTable, set_listing

_TEXT_WIDTH = 16  # characters, after which a cell of text may wrap


def render(result: Result) -> str:
    """The page for `result`."""
    envelope = None if result.void else picture(partial(plot_result, result), NARROW, vector=True)
    statistics = None
    if (W := result.W) is not None:
        statistics = _pictures(lambda ax: plot_statistics(W, result.selected, result.names, ax))
    listing = Listing(result, result.listed[:ROWS_AT_A_TIME])
    sets, data = set_listing(result, ROWS_AT_A_TIME), script_data(result)
    if envelope:
        data["axis"] = {"limits": envelope.limits, "log": envelope.logarithmic}
    return filled(
        "report.html",
        result=result,
        envelope=envelope,
        statistics=statistics,
        forest=[(figure, _pictures(figure.draw)) for figure in forest_figures(result)],
        curves=[
            (curve.feature, picture(partial(plot_curve, curve), SMALL, vector=True))
            for curve in result.curves[:MOST_CURVES]
        ],
        figures=[(figure, _pictures(figure.draw)) for figure in result.figures],
        listing=listing,
        sets=sets,
        table_widths={"listing": _table_width(listing), "sets": _table_width(sets) if sets else 0},
        data=data,
        settings={name: _setting(value) for name, value in result.parameters.items() if _setting(value)},
        methods=methods.describe(result),
        versions=export.versions(),
    )


def _pictures(draw: Callable[[Any], object]) -> tuple[Picture, Picture]:
    """One for a desk and one for a phone, so that the labels stay legible on both."""
    return picture(draw, WIDE, vector=True), picture(draw, NARROW)


def _table_width(listing: TextTable) -> float:
    """The characters that the rows need as a table. With less room, each row folds onto several lines."""
    width, levels = 0.0, [row for rows in listing.levels() for row in rows]
    for j, column in enumerate(listing.columns):
        cells = max(map(len, [*column.cells, *(row[j] for row in levels)]), default=0)
        cells = cells if column.numeric or column.unbroken else min(cells, _TEXT_WIDTH)
        width += 1.5 + max([cells, *map(len, column.title.split())])
    return width


def _setting(value: object) -> str:
    """A flag's value for the record, or nothing if it was not used."""
    if value is None or value is False:
        return ""
    if value is True:
        return "yes"
    return ", ".join(map(portable, value if isinstance(value, tuple | list) else [value]))
