"""What was skipped or guessed in reading a table."""

from kofdp._base.checks import shortlist


def encoding(file: str, encoding: str) -> str:
    return f"{file} is not UTF-8, and was read as {encoding}. If names look wrong, pass --encoding."


def sheet(title: str, other: bool, flag: str) -> str:
    return f"Read the sheet {title!r}, the only {'other ' if other else ''}table; {flag} chooses another."


def geo(line: int) -> str:
    return f"Read GEO's table, which starts on line {line}."


def blanks() -> str:
    return "Tabs and spaces both separate the cells; --separator tab says otherwise."


def titles(first: int, last: int) -> str:
    return f"Skipped {_span(first, last)}, above the table; --skip-lines sets where it starts."


def captions(first: int, last: int) -> str:
    return f"Skipped {_span(first, last)}, under the header, as a description of the columns."


def no_header() -> str:
    return "No header was found, so the first row is data; --header says otherwise."


def totals(line: int) -> str:
    return f"Left out the totals on line {line}."


def comments(lines: list[int], count: int) -> str:
    return f"Skipped comments among the data, on line {_some(lines, count)}."


def like_comments(lines: list[int], count: int) -> str:
    return f"Read as data, though it starts like a comment: line {_some(lines, count)}."


def nested(columns: list[str]) -> str:
    return f"Left out columns that hold lists or records: {shortlist(columns)}."


def numbered() -> str:
    return "Names are the numbers of the data rows, from 1; --id takes them from a column."


def named(column: str | None) -> str:
    return "Names are from the row names." if column is None else f"Names are from the column {column!r}."


def _span(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first} to {last}"


def _some(lines: list[int], count: int) -> str:
    return shortlist(lines) + (f" and {count - len(lines):,} more" if count > len(lines) else "")
