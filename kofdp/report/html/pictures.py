"""Figures as images inside a page, and the templates that pages are made from."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from kofdp.report.text import wording

WIDE, NARROW, SMALL = (8.0, 3.8), (3.9, 3.3), (3.9, 2.8)  # inches
_DPI = 200
_MOST_SHAPES = 1000  # points that a vector file draws one by one
_VECTOR = {"svg.fonttype": "none", "svg.hashsalt": "kofdp", "pdf.fonttype": 42}  # text stays text


@dataclass(frozen=True)
class Picture:
    """A PNG as a data address, and where its axes lie, so that a page can draw over them."""

    uri: str
    box: tuple[float, float, float, float]  # left, bottom, width and height, as shares of the image
    limits: tuple[float, float]
    logarithmic: bool
    downloads: dict[str, str]  # data addresses, by the file's extension


def picture(draw: Callable[[Any], object], size: tuple[float, float], *, vector: bool = False) -> Picture:
    """Call `draw` on new axes, and with `vector` keep an SVG and a PDF too.

    Neither pyplot nor the user's matplotlib settings are involved.
    """
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _VECTOR]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the table beside it has the name in full
        figure = Figure(size, layout="constrained")
        ax = figure.add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
        draw(ax)
        # Lay it out once. While a figure has a layout engine, even "none", each file costs a second drawing.
        figure.set_dpi(_DPI)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        uri = _address(figure, "png", "image/png", {"Software": None})
        box, downloads = ax.get_position().bounds, {}
        if vector:
            _rasterize_crowds(ax)
            downloads["svg"] = _address(figure, "svg", "image/svg+xml", {"Date": None})
            downloads["pdf"] = _address(figure, "pdf", "application/pdf", {"CreationDate": None})
    return Picture(uri, box, ax.get_xlim(), ax.get_xscale() == "log", downloads)


def _rasterize_crowds(ax: Any) -> None:
    """Many points go into a vector file as one image."""
    for points in ax.collections:
        points.set_rasterized(len(points.get_offsets()) > _MOST_SHAPES)
    for line in ax.lines:
        line.set_rasterized(line.get_linestyle() == "None" and len(line.get_xydata()) > _MOST_SHAPES)


def _address(figure: Any, extension: str, media_type: str, metadata: dict[str, None]) -> str:
    file = io.BytesIO()
    figure.savefig(file, format=extension, dpi=_DPI, metadata=metadata)
    return f"data:{media_type};base64,{base64.b64encode(file.getvalue()).decode()}"


def filled(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


@cache
def _templates() -> Any:
    """The templates. Whatever is put into one is escaped."""
    import jinja2  # only a page needs it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kofdp.report.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["wording"] = wording
    environment.filters["printable"] = wording.printable
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
