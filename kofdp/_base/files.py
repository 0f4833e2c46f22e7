"""Writing files so that they appear whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

# Text is written as UTF-8, with its line endings untouched. An iterable gives a large file piece by piece.
Content = str | bytes | Iterable[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Make an error of the system name `path`. It would name a temporary file, or on a full disk nothing."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        advice = ". Make room, or write somewhere else" if error.errno in _NO_ROOM else ""
        raise OSError(error.errno, os.strerror(error.errno) + advice, os.fspath(path)) from error


def write_file(path: str | os.PathLike[str], content: Content) -> None:
    """Replace `path` with `content` in one step, durably: a crash leaves the old file or the new one.

    A symbolic link is written through, and an existing file keeps its permissions.
    """
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    write_files(target.parent, {target.name: content})


def write_files(folder: str | os.PathLike[str], files: Mapping[str, Content]) -> None:
    """Write a set of files into `folder`, which is made if need be. Its other files are left alone.

    All are written in full, and flushed to disk, before the first takes its name. A failure or an interrupt
    up to then changes nothing. They then take their names in the order given, so put the index file last.
    """
    folder = Path(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name in files:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"Cannot write {folder / name}: a folder has that name.")
    with writing(folder / next(iter(files), "")):
        temporary = tempfile.TemporaryDirectory(prefix=".kofdp-", dir=folder)
    with temporary as staging:
        for name, content in files.items():
            with writing(folder / name):
                _write_durably(Path(staging, name), content)
            with suppress(OSError):
                shutil.copymode(folder / name, Path(staging, name))
        for name in files:
            with writing(folder / name):
                os.replace(Path(staging, name), folder / name)
    _sync_folder(folder)


def _write_durably(path: Path, content: Content) -> None:
    pieces = [content] if isinstance(content, str | bytes) else content
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece if isinstance(piece, bytes) else piece.encode("utf-8", "backslashreplace"))
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """Make the new names survive a power cut. Windows and some network disks cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
