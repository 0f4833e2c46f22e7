"""Compiling numba kernels, wherever the package is installed."""

from collections.abc import Callable
from typing import Any

import numba


def njit(*, cache: bool, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, which also works where no folder can take its cache. Each process then compiles again."""

    def compile_kernel(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=cache, **options)(function)
        except RuntimeError:  # "no locator available": a read-only install, and no writable home
            return numba.njit(**options)(function)

    return compile_kernel
