import errno
import os
import stat

import pytest

from kofdp._base.files import write_file, write_files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_text_bytes_and_pieces_are_written_exactly(tmp_path):
    write_files(tmp_path / "new" / "deep", {"a": "é\r\n", "b": b"\x00", "c": iter(["x", "y"])})
    assert contents(tmp_path / "new" / "deep") == {"a": "é\r\n".encode(), "b": b"\x00", "c": b"xy"}


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failure_in_the_last_file_leaves_the_earlier_set_alone(tmp_path, failure):
    def pieces():
        yield "half"
        raise failure

    write_files(tmp_path, {"a": "old", "b": "old", "mine": "keep"})
    with pytest.raises(failure):
        write_files(tmp_path, {"a": "new", "b": pieces()})
    assert contents(tmp_path) == {"a": b"old", "b": b"old", "mine": b"keep"}


def test_a_folder_in_the_way_is_found_before_anything_changes(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()
    with pytest.raises(IsADirectoryError, match="a folder has that name"):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert (tmp_path / "a").read_text() == "old"


def test_a_single_file_needs_its_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        write_file(tmp_path / "typo" / "state.json", "x")


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_a_link_is_written_through_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_file(link, "new")
    assert (link.is_symlink(), real.read_text(), stat.S_IMODE(real.stat().st_mode)) == (True, "new", 0o600)


def test_a_full_disk_names_the_file_and_keeps_the_old_one(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_file(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="Make room") as caught:
        write_file(tmp_path / "a", "new")
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(tmp_path.resolve() / "a"))
    assert contents(tmp_path) == {"a": b"old"}
