import functools
import gc
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # `_one_blas_thread`, for the processes that tests start

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and reference results, which is not part of the repository."""
    folder = ROOT / os.environ.get("KOFDP_SHARED", "../shared")
    if not (folder / "data").is_dir():
        pytest.skip("the public data sets are absent: set KOFDP_SHARED to their folder")
    return folder.resolve()


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """The tests run side by side, and their small matrices gain nothing from threads."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


def pytest_collection_finish():
    """Or every search for cycles goes through all the libraries and tests."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def without_signal_sets(monkeypatch):
    """For tests that make many fits and read no signal set. The sets come last, and can take most of a fit's time."""
    from kofdp.selector import fitting, record

    monkeypatch.setattr(fitting, "signal_sets", lambda *_, **__: record.Sets())


@pytest.fixture
def independent_rows(monkeypatch):
    """For simulations of the knockoffs alone, on rows that are drawn independently: no fit searches for dependence."""
    from kofdp import KnockoffSelector

    monkeypatch.setattr(
        KnockoffSelector, "fit", functools.partialmethod(KnockoffSelector.fit, clusters="none")
    )


@pytest.fixture
def knockpy():
    return pytest.importorskip("knockpy", reason="knockpy is not installed: building it needs a C compiler")


def pytest_make_parametrize_id(val):
    """Archives hold the time of their making, and parallel workers must agree on the tests' names."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def tool():
    """Runs a command line of plink2 or tabix, which write files of genotypes as users have them."""

    def run(line):
        name, *arguments = line.split()
        if shutil.which(name) is None:
            pytest.skip(f"{name} is not installed")
        limits = ["--threads", "1", "--memory", "640"] if name == "plink2" else ["--force"]
        done = subprocess.run([name, *limits, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(0)
