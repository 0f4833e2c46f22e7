"""How an envelope and a result display in a notebook: plain HTML, with no script."""

from kofdp.bounds import Envelope
from kofdp.report.figures.plots import plot_envelopes, plot_result
from kofdp.report.html.pictures import filled, picture
from kofdp.report.result import Result, certified_sizes
from kofdp.report.text import methods
from kofdp.report.text.listing import Listing, set_listing

_SIZE = (6.4, 3.2)
_MAX_ROWS = 200


def envelope_html(envelope: Envelope) -> str:
    """The curve, and the largest sets that it certifies."""
    return filled(
        "envelope.html",
        envelope=envelope,
        picture=picture(lambda ax: plot_envelopes(envelope, ax), _SIZE),
        certified=certified_sizes(envelope),
    )


def result_html(result: Result) -> str:
    """The opening sentence, the envelopes, the selection and the assumptions."""
    return filled(
        "result.html",
        result=result,
        picture=None if result.void else picture(lambda ax: plot_result(result, ax), _SIZE),
        listing=Listing(result, result.listed[:_MAX_ROWS]),
        methods=methods.describe(result),
        sets=set_listing(result, _MAX_ROWS),
    )
