"""Handing large results from local processes through files.

Through a pipe, each process would hold a result three times over, and the parent also all that await their turn.
"""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from joblib.parallel import LokyBackend, effective_n_jobs, get_active_backend


def are_local_processes(n_jobs: int | None) -> bool:
    """Whether joblib will use several processes of this machine. A caller may have set another backend."""
    return isinstance(get_active_backend()[0], LokyBackend) and effective_n_jobs(n_jobs) > 1


def through_files(
    run: Callable[[Callable[..., str]], Iterable[str]], task: Callable[..., Any]
) -> Iterator[Any]:
    """What `run(task)` yields. Each result waits in a folder that only this user can read."""
    with tempfile.TemporaryDirectory(prefix="kofdp-", ignore_cleanup_errors=True) as folder:
        yield from map(_collect, run(partial(_leave, folder, task)))


def _leave(folder: str, task: Callable[..., Any], *arguments: object) -> str:
    result = task(*arguments)
    try:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            pickle.dump(result, file, protocol=5)
    except OSError as error:
        remedy = "Set TMPDIR to a folder on a larger disk, or use one job."
        raise OSError(f"A worker cannot write to {folder}: {error}. {remedy}") from error
    return file.name


def _collect(path: str) -> Any:
    with open(path, "rb") as file:
        result = pickle.load(file)
    os.unlink(path)
    return result
