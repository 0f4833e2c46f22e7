"""Compiling numba kernels, wherever the package is installed."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

from kofdp._base import progress

#: For `fastmath`: sums may be reordered, so that they use vector instructions.
VECTORISE = {"reassoc", "contract"}


class _Compiling(event.Listener):
    def on_start(self, event: Any) -> None:
        progress.compiling()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Compiling())


def njit(*, cache: bool, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, which also works where no folder can take its cache. Each process then compiles again."""
    options["no_cfunc_wrapper"] = True  # no kernel is called from C, and the wrapper takes time to compile

    def compile_kernel(function: Callable[..., Any]) -> Any:
        kernel: Any = numba.njit(**options)(function)
        if cache and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            with suppress(RuntimeError):  # "no locator available": a read-only install, and no writable home
                kernel.enable_caching()
        return kernel

    return compile_kernel
