"""What the page's script is given: rows, and the bounds that it looks up. A huge result is carried in part."""

import base64
import gzip
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp.bounds import Envelope
from kofdp.report import export
from kofdp.report.curves import distinct_sets, max_false_in_first
from kofdp.report.result import Result
from kofdp.report.text import methods, wording
from kofdp.report.text.listing import Listing

ROWS_AT_A_TIME = 500
WHOLE_ROWS = 65_000  # room for every gene of a transcriptome
LISTED_ROWS = 20_000  # of a larger result, the page carries this many rows, and every set among them
LONGEST_LINE = 200  # characters
_MEMBERS = 300_000
_REPEATED_NAMES = 1000
_SETS_BEYOND = 2000
_SLIDER_STEPS = 1000


def script_data(result: Result) -> dict[str, Any]:
    """The rows start with the path, in its order. `opening` holds the places among them of `result.listed`."""
    first, opening = _affordable(result, result.ranking), _affordable(result, result.listed)
    carried = np.concatenate((first, opening[~np.isin(opening, first)]))
    place = {index: row for row, index in enumerate(carried.tolist())}
    sizes, listing = _stops(result, len(first)), Listing(result, carried)
    path, groups = result.ranking[: sizes[-1]], result.members
    return {
        "sizes": sizes.tolist(),
        "steps": _slider_steps(sizes, result.n_selected).tolist(),
        "bounds": [] if result.void else [_bound(result, each, sizes, carried) for each in result.envelopes],
        "rows": list(zip(*(column.cells for column in listing.columns), strict=True)),
        "levels": _sparse(listing.levels()),
        "credible": _sparse(listing.credible_sets(LONGEST_LINE)),
        "members": None if groups is None else [list(map(wording.printable, groups[j])) for j in place],
        "csv": _packed("".join(export.csv_pieces(result.table.iloc[carried]))),
        "pathRows": min(len(first), len(path)),
        "opening": [place[index] for index in opening.tolist()],
        "selected": result.n_selected,
        "certified": certified.size if (certified := result.certified_list) else None,
        "methods": None if result.void else methods.around_a_list(result),
        "total": len(result.selected),
        "pageRows": ROWS_AT_A_TIME,
        "unit": result.unit,
        "confidence": None if result.void else wording.confidence_in(result),
        "formula": export.FORMULA_START,
        **_names_left_out(result, carried),
    }


def _bound(
    result: Result, envelope: Envelope, sizes: NDArray[np.int64], rows: NDArray[np.intp]
) -> dict[str, Any]:
    """An envelope's bounds at the `sizes` of the ranking, if that is its own path; and its `parts` on other paths."""
    on_path = np.array_equal(envelope.order[: sizes[-1]], result.ranking[: sizes[-1]])
    parts = envelope.parts if on_path else (envelope, *envelope.parts)
    return {
        "name": wording.method_name(envelope.method),
        "selection": result.max_false(envelope.method),
        "path": max_false_in_first(envelope, sizes).tolist() if on_path else None,
        "parts": [_entry_counts(part, rows) for part in parts],
    }


def _entry_counts(envelope: Envelope, rows: NDArray[np.intp]) -> list[int]:
    """For each of `rows`, the fewest false ones that any set which holds it may have; -1 if no set does."""
    size, max_false = distinct_sets(envelope)
    fewest = np.repeat(np.minimum.accumulate(max_false[::-1])[::-1], np.diff(size, prepend=0))
    counts = np.full(envelope.n_hypotheses, -1)
    counts[envelope.order[: len(fewest)]] = fewest + 1e-6
    return counts[rows].tolist()


def _sparse(by_row: list[Any]) -> dict[int, Any]:
    return {row: lines for row, lines in enumerate(by_row) if lines}


def _affordable(result: Result, indices: NDArray[np.intp]) -> NDArray[np.intp]:
    """As many of the first `indices` as the page has room for."""
    indices = indices if len(result.selected) <= WHOLE_ROWS else indices[:LISTED_ROWS]
    if result.members is None:
        return indices
    members = np.cumsum([len(result.members[j]) for j in indices.tolist()])
    return indices[: max(ROWS_AT_A_TIME, int(np.searchsorted(members, _MEMBERS, side="right")))]


def _names_left_out(result: Result, carried: NDArray[np.intp]) -> dict[str, Any]:
    """What a pasted name may stand for among the rows that are not carried, all of which the page counts as false.

    `elsewhere` gives the number of such rows for some names, and no other name has more than `most`.
    `inNames` holds the separators that occur within names.
    """
    left_out = np.ones(len(result.selected), dtype=bool)
    left_out[carried] = False
    here, beyond = _count_names(result, carried), _count_names(result, np.flatnonzero(left_out))
    repeated = Counter({name: n for name, n in beyond.items() if n > 1}).most_common(_REPEATED_NAMES + 1)
    most = repeated.pop()[1] if len(repeated) > _REPEATED_NAMES else min(len(beyond), 1)
    text = "".join([*here, *beyond])
    return {
        "elsewhere": [*repeated, *((name, beyond[name]) for name in here if name in beyond)],
        "most": most,
        "inNames": [separator for separator in ";, " if separator in text],
    }


def _count_names(result: Result, indices: NDArray[np.intp]) -> Counter[str]:
    """For each name of a hypothesis or of a member, how many of these hypotheses have it."""
    names = np.asarray(result.names)[indices].tolist()
    if (groups := result.members) is not None:
        names = [each for name, j in zip(names, indices.tolist(), strict=True) for each in {name, *groups[j]}]
    return Counter(map(str.strip, map(wording.printable, names)))


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode("utf-8", "backslashreplace"), 6, mtime=0)).decode()


def _stops(result: Result, n_rows: int) -> NDArray[np.int64]:
    """The sizes that the cut-off can take: the first sets, a spread of the rest, and those the page names."""
    sizes = distinct_sets(result.envelope)[0]
    named = [result.n_selected, *result.certified[result.envelope.method].values()]
    beyond = sizes[sizes > n_rows]
    kept = (sizes[sizes <= n_rows], beyond[_spread(beyond, _SETS_BEYOND)], np.intersect1d(sizes, named))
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
