"""Progress bars, on standard error."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], label: str, *, show: bool, total: int | None = None) -> Iterable[T]:
    """Iterate over `items`, with a bar if `show` is set."""
    return tqdm(items, desc=label, total=total, leave=False) if show else items
