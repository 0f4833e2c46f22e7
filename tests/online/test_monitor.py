import copy
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

from kofdp import datasets, online
from kofdp.online import Monitor

P = datasets.gaussian_stream(9000, random_state=0).p


def telescoping(k):
    return 1 / (k * (k + 1))


@pytest.fixture
def saved(tmp_path):
    monitor = Monitor(0.1)
    monitor.test_many(P[:100])
    monitor.save(tmp_path / "state.json")
    return tmp_path / "state.json"


@pytest.mark.parametrize("method", online.METHODS)
def test_one_at_a_time_is_exactly_the_batch(method):
    p = P[:4200]
    levels, monitor = online.lord(p, 0.2), Monitor(0.2, 0.1, method)
    assert monitor.fdp_bound == 0
    decisions, bounds = zip(*((monitor.test(x), monitor.fdp_bound) for x in p), strict=True)
    np.testing.assert_array_equal(monitor.levels, levels)
    np.testing.assert_array_equal(decisions, p <= levels)
    np.testing.assert_array_equal(bounds, online.envelope(p, levels, 0.1, method).fdp)
    np.testing.assert_array_equal(monitor.envelope().fdp, bounds)


@pytest.mark.parametrize(
    "gamma", [None, np.full(3000, 1 / 3000), telescoping], ids=["default", "array", "function"]
)
def test_saving_and_pickling_anywhere_change_nothing(tmp_path, gamma):
    levels = online.lord(P, 0.1, 0.03, gamma)
    p = np.where(levels >= P, levels, np.nextafter(levels, 1))  # the last bit of a level decides each test
    monitor, path = Monitor(0.1, 0.2, "kr-u", w0=0.03, gamma=gamma), tmp_path / "state.json"
    for piece in np.split(p, [0, 1, 700, 2047, 2048, 4096, 6200, 8192]):
        monitor.test_many(piece)
        monitor.save(path)
        monitor = pickle.loads(pickle.dumps(Monitor.load(path, gamma=gamma if callable(gamma) else None)))
    np.testing.assert_array_equal(monitor.levels, levels)
    np.testing.assert_array_equal(monitor.decisions(), levels >= P)
    assert monitor.fdp_bound == online.envelope(P, levels, 0.2, "kr-u").fdp[-1]


def test_a_copy_goes_its_own_way(saved):
    monitor = Monitor.load(saved)
    copy.copy(monitor).test(0)
    assert monitor.n_tests == 100
    with pytest.raises(ValueError, match="read-only"):
        monitor.levels[0] = 1


@pytest.mark.parametrize("bad", [np.nan, -0.1, 1.5, "0.1", None, True, [0.1]])
def test_a_bad_pvalue_changes_nothing(saved, bad):
    monitor, before = Monitor.load(saved), saved.read_bytes()
    with pytest.raises(ValueError, match="p must be"):
        monitor.test(bad)
    with pytest.raises(ValueError, match="index 1"):
        monitor.test_many([0.0, 2.0])
    monitor.save(saved)
    assert saved.read_bytes() == before


def test_a_function_that_overspends_later_leaves_the_monitor_whole():
    monitor = Monitor(0.1, gamma=lambda k: 1 / 3000)
    monitor.test_many(P[:2000])
    for _ in range(2):
        with pytest.raises(ValueError, match="sum to at most 1"):
            monitor.test_many(P[2000:2100])
        assert monitor.n_tests == 2000


def test_notes_are_saved_with_the_decisions(saved):
    monitor = Monitor.load(saved)
    monitor.notes["offset"] = {10: "é", 9: [1.5]}
    monitor.save(saved)
    assert Monitor.load(saved).notes == {"offset": {"10": "é", "9": [1.5]}}
    monitor.notes["offset"] = object()
    with pytest.raises(ValueError, match="JSON values only"):
        monitor.save(saved)


def test_a_stale_monitor_cannot_save_over_a_newer_state(saved):
    first, second = Monitor.load(saved), Monitor.load(saved)
    first.test(0.9)
    first.save(saved)
    before = saved.read_bytes()
    for _ in range(2):  # with as many tests as the file has, and with more
        second.test(0.8)
        with pytest.raises(ValueError, match="newer state"):
            second.save(saved)
    assert saved.read_bytes() == before
    second.save(saved.with_name("other.json"))
    first.test(0.7)
    first.save(saved)


@pytest.mark.parametrize("alpha", [0.1, 0.2])
def test_a_new_monitor_cannot_save_over_a_state(saved, alpha):
    with pytest.raises(ValueError, match="did not load or save"):
        Monitor(alpha).save(saved)
    assert Monitor.load(saved).n_tests == 100


def test_a_locked_state_can_be_read_but_not_written_under_any_name(saved):
    link = saved.with_name("link.json")
    link.symlink_to(saved)
    with FileLock(f"{saved}.lock"), pytest.raises(ValueError, match="another run"):
        Monitor.load(link).save(link)


def test_a_failed_write_leaves_the_old_state(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monitor = Monitor.load(saved)
    monitor.test(0.5)
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full_disk)
        with pytest.raises(OSError, match="No space"):
            monitor.save(saved)
    assert Monitor.load(saved).n_tests == 100
    monitor.save(saved)
    assert Monitor.load(saved).n_tests == 101


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[: len(data) // 2], "not complete JSON"),
        (lambda data: b"", "not complete JSON"),
        (lambda data: b"\xff\x00" + data, "not complete JSON"),
        (lambda data: b"[1, 2]", "lacks the mark"),
        (lambda data: data.replace(b'"n_tests":100', b'"n_tests":101'), "checksum"),
        (lambda data: data.replace(b'"alpha":0.1', b'"alpha":0.2'), "checksum"),
        (lambda data: data.replace(b'"format_version":1', b'"format_version":2'), "Upgrade"),
    ],
)
def test_a_damaged_state_is_refused_and_kept(saved, damage, message):
    monitor = Monitor.load(saved)
    saved.write_bytes(damaged := damage(saved.read_bytes()))
    with pytest.raises(ValueError, match=message):
        Monitor.load(saved)
    with pytest.raises(ValueError, match="did not load or save"):
        monitor.save(saved)
    assert saved.read_bytes() == damaged


def test_a_state_may_be_laid_out_again(saved):
    saved.write_text(json.dumps(json.loads(saved.read_text()), indent=2), newline="\r\n")
    assert Monitor.load(saved).n_tests == 100


def test_a_state_keeps_its_gamma(tmp_path, saved):
    monitor, path = Monitor(0.1, gamma=telescoping), tmp_path / "function.json"
    monitor.test_many(P[:500])
    monitor.save(path)
    with pytest.raises(ValueError, match="Pass it again"):
        Monitor.load(path)
    for file, gamma in [(path, lambda k: 0.5**k), (path, lambda k: telescoping(k) * (k < 100)), (saved, [1])]:
        with pytest.raises(ValueError, match="another gamma"):
            Monitor.load(file, gamma=gamma)


def test_a_state_of_format_1_opens_and_goes_on(tmp_path):
    """The file holds the first 60 of these p-values. It must never be written anew."""
    p = (np.arange(1, 101) * 37 % 101 / 101) ** 8
    monitor = Monitor.load(shutil.copy(Path(__file__).with_name("state-format-1.json"), tmp_path))
    assert (monitor.alpha, monitor.w0, monitor.delta, monitor.method) == (0.2, 0.1, 0.1, "mixture")
    assert monitor.n_tests == 60
    monitor.test_many(p[60:])
    np.testing.assert_array_equal(monitor.decisions(), p <= online.lord(p, 0.2))
    assert monitor.notes["inputs"][0]["spans"] == [[1, 60]]
