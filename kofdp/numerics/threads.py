"""Many small products are faster on one thread, above all where NumPy's and SciPy's BLAS take turns."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")


@cache
def _numpy_blas() -> ThreadpoolController:
    paths = [library.filepath for library in _controller().lib_controllers]
    return _controller().select(filepath=[path for path in paths if "numpy" in Path(path).parent.name])


@contextmanager
def scipy_threads_only() -> Iterator[None]:
    """Hold NumPy's own BLAS to one thread, so that its idle threads do not spin while SciPy's work."""
    with _numpy_blas().limit(limits=1):
        yield
