"""The largest table that is read. Below these limits, time and memory grow in step with the file."""

MAX_BYTES = 2 * 2**30
MAX_ROWS = 50_000_000
MAX_COLUMNS = 200_000


def check(name: str, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    """Refuse the table `name` if its `size` in bytes, its `rows` or its `columns` are too many."""
    for is_past, limit, remedy in (
        (size > MAX_BYTES, f"{MAX_BYTES / 2**30:g} GiB", "Keep fewer columns, or use the Python interface."),
        (rows > MAX_ROWS, f"{MAX_ROWS:,} lines", "Use the Python interface."),
        (columns > MAX_COLUMNS, f"{MAX_COLUMNS:,} columns", "Give each sample a row, or use kofdp gwas."),
    ):
        if is_past:
            raise ValueError(f"{name} has more than {limit}, the limit for a table. {remedy}")
