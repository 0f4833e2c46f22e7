"""Refusing work that would not fit in memory, before it starts."""

from pathlib import Path

import psutil

# A container's limit, under version 2 and version 1 of Linux's control groups.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """The memory that this process could still take."""
    available = psutil.virtual_memory().available
    for path in map(Path, _LIMIT_FILES):
        if path.is_file() and (limit := path.read_text().strip()).isdigit():
            available = min(available, int(limit) - psutil.Process().memory_info().rss)
    return int(available)


def check_memory(needed: float, work: str, remedy: str) -> None:
    """Raise MemoryError if `work` needs more bytes than are available."""
    if needed > 1e8 and needed > (available := available_bytes()):
        raise MemoryError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, but {available / 1e9:,.1f} GB is available. "
            f"{remedy}"
        )
