import json
import os
import time
from functools import partial

import numpy as np
import pytest

from pipelines.benchmarks.measure import measure, write_results

# A fresh process cannot import this file, so the jobs are made from `partial(function, *arguments)`.


def test_a_job_runs_in_another_process_and_returns_its_value():
    result = measure(partial, os.getpid, repeats=1)
    assert result.value != os.getpid()
    assert result.compile_seconds == max(0, result.first_seconds - result.seconds)


def test_waiting_counts_as_wall_time_but_not_as_cpu_time():
    result = measure(partial, time.sleep, 0.2, repeats=0)
    assert result.seconds == result.first_seconds >= 0.2 > result.cpu_seconds


def test_the_peak_is_the_jobs_own_and_includes_memory_that_was_freed():
    held_by_parent = np.ones(30_000_000)
    small, large = (measure(partial, eval, f"len(b'x' * {n})", repeats=1) for n in (1, 200_000_000))
    assert small.peak_mb < held_by_parent.nbytes / 1e6
    assert large.peak_mb - small.peak_mb == pytest.approx(200, abs=20)


def test_a_cold_run_gets_a_numba_cache_of_its_own():
    before = os.environ.get("NUMBA_CACHE_DIR")
    assert measure(partial, os.getenv, "NUMBA_CACHE_DIR", cold=True).value not in (None, before)
    assert os.environ.get("NUMBA_CACHE_DIR") == before


def test_failures_are_reported():
    with pytest.raises(RuntimeError, match="invalid literal"):
        measure(partial, int, "x")
    with pytest.raises(RuntimeError, match="died"):
        measure(partial, os._exit, 1)
    with pytest.raises(TimeoutError):
        measure(partial, time.sleep, 60, timeout=0.2)


def test_results_are_written_with_the_machine(tmp_path):
    stored = json.loads(write_results(tmp_path / "new", "sort", {"ratio": 2.5}).read_text())
    assert (stored["format"], stored["ratio"], stored["machine"]["cores"]) == (1, 2.5, os.cpu_count())
