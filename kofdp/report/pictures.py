"""Figures as images inside a page, and the templates that pages are made from."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from kofdp.report import wording

WIDE, NARROW = (8.0, 3.8), (3.9, 3.3)  # inches


@dataclass(frozen=True)
class Picture:
    """A PNG as a data address, and where its axes lie, so that a page can draw over them."""

    uri: str
    box: tuple[float, float, float, float]  # left, bottom, width and height, as shares of the image
    limits: tuple[float, float]
    logarithmic: bool


def picture(draw: Callable[[Any], object], size: tuple[float, float]) -> Picture:
    """Call `draw` on new axes. Neither pyplot nor the user's matplotlib settings are involved."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the table beside it has the name in full
        figure = Figure(size, layout="constrained")
        ax = figure.add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
        draw(ax)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=200, metadata={"Software": None})
    uri = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return Picture(uri, ax.get_position().bounds, ax.get_xlim(), ax.get_xscale() == "log")


@cache
def templates() -> jinja2.Environment:
    """The templates. Whatever is put into one is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kofdp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["wording"] = wording
    environment.filters["printable"] = wording.printable
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
