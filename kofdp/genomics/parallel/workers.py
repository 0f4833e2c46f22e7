"""Running a task on each of many pieces: in this process, through joblib, or through a Dask scheduler.

Results come back in the pieces' order, and each is computed on one BLAS thread. They are therefore the same, to
the last bit, wherever they were computed.
"""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from kofdp._base.checks import check_jobs
from kofdp._base.extras import require
from kofdp._base.progress import progress
from kofdp.genomics.parallel.handover import are_local_processes, through_files
from kofdp.genomics.parallel.scheduler import Scheduler, connected

T = TypeVar("T")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120


class _OneThread:
    """Limits BLAS while any task of this process runs. The limit is global, and Dask runs tasks in threads."""

    def __init__(self) -> None:
        self._lock, self._running, self._limits = threading.Lock(), 0, ExitStack()

    @cached_property
    def _pools(self) -> ThreadpoolController:
        return ThreadpoolController()  # slow: it looks through every loaded library

    def __enter__(self) -> None:
        with self._lock:
            if not self._running:
                self._limits.enter_context(self._pools.limit(limits=1))
            self._running += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                self._limits.close()


_ONE_THREAD = _OneThread()


def _run(task: Callable[..., T], item: object, shared: Sequence[object]) -> T:
    with _ONE_THREAD:
        return task(item, *shared)


def _hold(*shared: object) -> Sequence[object]:
    return shared


@dataclass(frozen=True)
class Workers:
    """Where tasks run: through the Dask `scheduler` if there is one, else on `n_jobs` processes."""

    n_jobs: int | None = None
    scheduler: Scheduler | None = None
    verbose: bool = False

    def map(
        self, label: str, task: Callable[..., T], items: Sequence[object], *shared: object
    ) -> Iterable[T]:
        """`task(item, *shared)` for each item, with a progress bar named `label`."""
        if not items:
            return []
        run = self._on_joblib if self.scheduler is None else self._on_dask
        return progress(run(task, items, shared), label, show=self.verbose, total=len(items))

    def map_large(
        self, label: str, task: Callable[..., T], items: Sequence[object], *shared: object
    ) -> Iterable[T]:
        """`map`, for results that hold whole columns of genotypes."""
        if self.scheduler is not None or not are_local_processes(self.n_jobs):
            return self.map(label, task, items, *shared)
        return through_files(lambda leaving: self.map(label, leaving, items, *shared), task)

    def _on_joblib(
        self, task: Callable[..., T], items: Sequence[object], shared: Sequence[object]
    ) -> Iterable[T]:
        # A caller may have set joblib's multiprocessing backend, which cannot hand results over one at a time.
        # Its default, loky, does the same work in processes too.
        backend = None if get_active_backend()[0].supports_return_generator else "loky"
        n_jobs = 1 if len(items) == 1 else effective_n_jobs(self.n_jobs)
        parallel = Parallel(n_jobs, backend, return_as="generator", batch_size=1)
        return parallel(delayed(_run)(task, item, shared) for item in items)

    def _on_dask(
        self, task: Callable[..., T], items: Sequence[object], shared: Sequence[object]
    ) -> Iterator[T]:
        """Keep a few tasks ahead of each thread, so that finished results do not pile up on the workers."""
        scheduler = self.scheduler
        assert scheduler is not None

        def submit(*call: object) -> Any:
            return scheduler.ask(lambda: scheduler.client.submit(*call, pure=False))

        # A task, and not scattered data: the scheduler can then make it again if its worker is lost.
        held = submit(_hold, *shared)
        ahead = 3 * max(1, scheduler.look())
        pending: deque[Any] = deque()
        for item in items:
            pending.append(submit(_run, task, item, held))
            if len(pending) > ahead:
                yield scheduler.result(pending.popleft())
        while pending:
            result = scheduler.result(pending.popleft())
            if not pending:
                scheduler.look()  # a worker that has only just joined may have had a share
            yield result


@contextmanager
def open_workers(n_jobs: int | None, scheduler: Any, verbose: bool) -> Iterator[Workers]:
    """Workers for a run. `scheduler` is None, an address, or a Dask client, which is left open."""
    check_jobs(n_jobs)
    with ExitStack() as stack:
        # joblib replaces a worker whose memory has grown, and says so. No block is lost.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")
        if scheduler is None:
            yield Workers(n_jobs, None, verbose)
            return
        distributed = require("distributed", "dask")
        if not isinstance(scheduler, distributed.Client):
            scheduler = stack.enter_context(connected(scheduler, _CONNECT_SECONDS))
        yield Workers(n_jobs, Scheduler(scheduler, _WORKER_SECONDS), verbose)
