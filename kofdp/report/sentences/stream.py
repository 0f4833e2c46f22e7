"""A stream of tests."""

from kofdp.report.sentences import Words


def model() -> Words:
    return Words(
        "Each null p-value is uniform or conservative, given the decisions before it; independent p-values are "
        "enough. The order of the tests was not chosen by their p-values.",
        condition="the p-values are valid and independent",
    )


def numbered() -> str:
    return "Names are the numbers of the tests, from 1; --id takes them from a column."


def continued(tests: int, discoveries: int) -> str:
    return (
        f"These figures cover the whole stream. New in this run: {tests:,} of the tests, and {discoveries:,} of the "
        "discoveries."
    )


def skipped(table: str, count: int) -> str:
    return f"Rows of {table} that the state had tested, and skipped: {count:,}."


def cut_short(first: int) -> str:
    return (
        f"An earlier run was cut short, so the stored decisions from test {first} on are printed first. If it did "
        "print some of them, they are the same tests, not new ones."
    )


def earlier_fault() -> Words:
    return Words(
        "An earlier input of this stream failed a check, and its decisions stand.", "Start a new state."
    )
