"""How tables were turned and joined."""

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.findings import noted

_IGNORED = {
    "": "",
    "spelling": ", ignoring case, punctuation and leading zeros",
    "affixes": ", ignoring a prefix or suffix that the names on one side share",
}


def transposed(n_features: int, n_samples: int) -> str:
    return (
        f"Transposed: the rows are {counted(n_features, 'feature')}, and the columns {n_samples:,} samples."
    )


def left_out(columns: list[str], being: str) -> str:
    return f"Not taken as samples, being {being}: {shortlist(columns)}."


def renamed(names: list[str]) -> str:
    return f"Names that repeat got the number of their row: {shortlist(names, 5)}."


def joined(file: str, column: str, how: str, count: int) -> str:
    return f"Joined {file} by its column {column!r}{_IGNORED[how]}: {count:,} samples match."


def unmatched(file: str, count: int, first: list[str]) -> str:
    more = f" and {count - len(first):,} more" if count > len(first) else ""
    return f"Unmatched in {file}: {count:,} ({shortlist(first)}{more})."


def in_file(file: str, code: str, values: dict[str, object]) -> str:
    """A finding about one of several tables."""
    return f"{file}: {noted(code, **values)}"
