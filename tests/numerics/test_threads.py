from pathlib import Path

from threadpoolctl import threadpool_info, threadpool_limits

from kofdp.numerics.threads import scipy_threads_only


def threads():
    return {Path(each["filepath"]).parent.name: each["num_threads"] for each in threadpool_info()}


def test_only_numpys_own_threads_are_held_and_only_for_a_while():
    with threadpool_limits(2):
        before = threads()
        with scipy_threads_only():
            assert threads() == {place: 1 if "numpy" in place else count for place, count in before.items()}
        assert threads() == before
