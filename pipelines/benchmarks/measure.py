"""The time and the peak memory of a job, in a process of its own.

A job is a module-level function that prepares its input and returns the call to time:

    def sort(m):
        x = np.random.default_rng(0).random(m)
        return lambda: np.sort(x)[0]

    measure(sort, 10**6).seconds

What the call returns comes back as `value`, so keep it small.
"""

import json
import multiprocessing
import os
import platform
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

Job = Callable[..., Callable[[], Any]]

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Measurement:
    """What one job took.

    Attributes
    ----------
    seconds, cpu_seconds
        The shortest wall time and the shortest CPU time (of the job's own process) among the repeats.
    first_seconds
        The wall time of the first call, which includes compiling or loading numba kernels.
    peak_mb
        The peak resident memory, in units of 10^6 bytes, with the interpreter, the input and any workers.
    value
        What the last call returned.
    """

    seconds: float
    cpu_seconds: float
    first_seconds: float
    peak_mb: float
    value: Any

    @property
    def compile_seconds(self) -> float:
        """How much longer the first call took than the fastest."""
        return max(0.0, self.first_seconds - self.seconds)


def measure(
    job: Job, *args: Any, repeats: int = 3, cold: bool = False, timeout: float | None = None
) -> Measurement:
    """Run `job(*args)` in a fresh process, then time the call it returns: once, and `repeats` more times.

    With `repeats=0`, for slow jobs, the first call gives every time. `cold` hides numba's cache, so that the
    first call compiles as it does after an install. Raises TimeoutError after `timeout` seconds, and
    RuntimeError if the job fails.
    """
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(job, args, repeats, sender))
    with _numba_cache(cold), receiver:
        process.start()
        sender.close()
        watched = psutil.Process(process.pid)
        try:
            sampled = _watch(watched, receiver, timeout)
            outcome = receiver.recv()
        except EOFError:
            outcome = "Its process died, perhaps for lack of memory."
        finally:
            for member in _family(watched):
                with suppress(psutil.Error):
                    member.kill()
            process.join()
    if isinstance(outcome, str):
        raise RuntimeError(f"The job {job.__name__} failed. {outcome}")
    wall, cpu, peak, value = outcome
    return Measurement(min(wall[1:] or wall), min(cpu[1:] or cpu), wall[0], max(peak, sampled) / 1e6, value)


def report(name: str, **figures: float) -> dict[str, Any]:
    """Print a line of figures as soon as they are known, and return them as a row for `write_results`."""
    shown = (
        f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in figures.items()
    )
    print(f"{name}: {', '.join(shown)}", flush=True)
    return {"name": name, **figures}


def write_results(folder: Path, name: str, results: Mapping[str, Any]) -> Path:
    """Write `results` to `folder/name.json`, with a description of this machine, and return the path."""
    machine = {
        "platform": platform.platform(),
        "python": platform.python_version(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
    }
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.json"
    path.write_text(json.dumps({"format": 1, "machine": machine, **results}, indent=2) + "\n")
    return path


def _run(job: Job, args: tuple[Any, ...], repeats: int, sender: Connection) -> None:
    try:
        call = job(*args)
        wall, cpu = [], []
        for _ in range(1 + repeats):
            value = None  # or the last result would count towards this call's memory
            wall_start, cpu_start = time.perf_counter(), time.process_time()
            value = call()
            wall.append(time.perf_counter() - wall_start)
            cpu.append(time.process_time() - cpu_start)
        sender.send((wall, cpu, _own_peak(), value))
    except Exception:
        sender.send(traceback.format_exc())


def _own_peak() -> int:
    """This process's exact peak in bytes. On Linux `getrusage` will not do: it starts at the parent's."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss)


def _watch(process: psutil.Process, receiver: Connection, timeout: float | None) -> int:
    """Wait for the job's answer. Return the most memory that it and its workers were seen to hold."""
    start, peak = time.monotonic(), 0
    while not receiver.poll(_POLL_SECONDS):
        if timeout is not None and time.monotonic() - start > timeout:
            raise TimeoutError(f"The job took more than {timeout:g} s.")
        with suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in _family(process)))
    return peak


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [*process.children(recursive=True), process]
    except psutil.Error:
        return []


@contextmanager
def _numba_cache(empty: bool) -> Iterator[None]:
    """Give the processes started inside an empty numba cache, if asked."""
    if not empty:
        yield
        return
    before = os.environ.get("NUMBA_CACHE_DIR")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        try:
            yield
        finally:
            del os.environ["NUMBA_CACHE_DIR"]
            if before is not None:
                os.environ["NUMBA_CACHE_DIR"] = before
