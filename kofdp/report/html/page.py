"""report.html: one self-contained page, whose size does not grow with the number of hypotheses."""

from collections.abc import Callable
from typing import Any

from kofdp._base.words import portable
from kofdp.report import export
from kofdp.report.figures.forest import forest_figures
from kofdp.report.figures.plots import plot_result, plot_statistics
from kofdp.report.html.pictures import NARROW, WIDE, Picture, filled, picture
from kofdp.report.html.script import ROWS_AT_A_TIME, script_data
from kofdp.report.result import Result
from kofdp.report.text import methods
from kofdp.report.text.listing import Listing, set_listing

_TEXT_WIDTH = 16  # characters, after which a cell of text may wrap


def render(result: Result) -> str:
    """The page for `result`."""
    envelope = picture(lambda ax: plot_result(result, ax), NARROW, vector=True)
    statistics = None
    if (W := result.W) is not None:
        statistics = _pictures(lambda ax: plot_statistics(W, result.selected, result.names, ax))
    listing = Listing(result, result.listed[:ROWS_AT_A_TIME])
    return filled(
        "report.html",
        result=result,
        envelope=envelope,
        statistics=statistics,
        figures=[(figure, _pictures(figure.draw)) for figure in (*forest_figures(result), *result.figures)],
        listing=listing,
        sets=set_listing(result, ROWS_AT_A_TIME),
        table_width=_table_width(listing),
        data=script_data(result) | {"axis": {"limits": envelope.limits, "log": envelope.logarithmic}},
        settings={name: _setting(value) for name, value in result.parameters.items() if _setting(value)},
        methods=methods.describe(result),
        versions=export.versions(),
    )


def _pictures(draw: Callable[[Any], object]) -> tuple[Picture, Picture]:
    """One for a desk and one for a phone, so that the labels stay legible on both."""
    return picture(draw, WIDE, vector=True), picture(draw, NARROW)


def _table_width(listing: Listing) -> float:
    """The characters that the list needs as a table. With less room, each row folds onto several lines."""
    width = 0.0
    for column in listing.columns:
        cells = max(map(len, column.cells), default=0)
        cells = cells if column.numeric else min(cells, _TEXT_WIDTH)
        width += 1.5 + max([cells, *map(len, column.title.split())])
    return width


def _setting(value: object) -> str:
    """A flag's value for the record, or nothing if it was not used."""
    if value is None or value is False:
        return ""
    if value is True:
        return "yes"
    return ", ".join(map(portable, value if isinstance(value, tuple | list) else [value]))
