"""Running a task on each of many pieces: in this process, through joblib, or on a Dask cluster.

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

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from kofdp._base.checks import check_jobs
from kofdp._base.extras import require
from kofdp._base.progress import progress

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
    """Where tasks run: on the Dask `client` if there is one, else on `n_jobs` processes."""

    n_jobs: int | None = None
    client: Any = None
    verbose: bool = False

    def map(
        self, label: str, task: Callable[..., T], items: Sequence[object], *shared: object
    ) -> Iterable[T]:
        """`task(item, *shared)` for each item, with a progress bar named `label`."""
        if not items:
            return []
        if self.client is None:
            parallel = Parallel(1 if len(items) == 1 else self.n_jobs, return_as="generator", batch_size=1)
            results = parallel(delayed(_run)(task, item, shared) for item in items)
        else:
            results = self._on_cluster(task, items, shared)
        return progress(results, label, show=self.verbose, total=len(items))

    def _on_cluster(
        self, task: Callable[..., T], items: Sequence[object], shared: Sequence[object]
    ) -> Iterator[T]:
        """Keep a few tasks ahead of each thread, so that finished results do not pile up on the cluster."""
        # A task, and not scattered data: the scheduler can then make it again if its worker is lost.
        held = self.client.submit(_hold, *shared, pure=False)
        ahead = 3 * max(1, sum(self.client.nthreads().values()))
        pending: deque[Any] = deque()
        try:
            for item in items:
                pending.append(self.client.submit(_run, task, item, held, pure=False))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except require("distributed", "dask").KilledWorker as error:
            raise MemoryError(
                "Several Dask workers died on the same block, most likely for lack of memory. "
                "Give each worker more memory or fewer threads, or lower the block size."
            ) from error


@contextmanager
def open_workers(n_jobs: int | None, scheduler: Any, verbose: bool) -> Iterator[Workers]:
    """Workers for a run. `scheduler` is None, an address, or a Dask client, which is left open."""
    check_jobs(n_jobs)
    with ExitStack() as stack:
        # joblib replaces a worker whose memory has grown, and says so. No block is lost.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")
        client = None if scheduler is None else _connect(scheduler, stack)
        yield Workers(n_jobs, client, verbose)


def _connect(scheduler: Any, stack: ExitStack) -> Any:
    client_class = require("distributed", "dask").Client
    client = scheduler
    if not isinstance(scheduler, client_class):
        try:
            client = stack.enter_context(
                client_class(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError, TypeError) as error:
            raise ConnectionError(
                f"Cannot reach a Dask scheduler at {scheduler!r}: {error}. "
                "Start one with `dask scheduler`, and pass the address that it prints."
            ) from error
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise ConnectionError(
            f"The Dask scheduler has had no worker for {_WORKER_SECONDS} s. Start some with `dask worker`."
        ) from None
    return client
