"""The state file: versioned JSON with a checksum, which one writer at a time replaces in a single step.

Loading rebuilds the levels from the stored decisions. The keys are:

- `kind` and `format_version`; and `sha256`, the checksum of all other keys, as JSON with sorted keys, ASCII escapes and
  no spaces.
- `alpha`, `w0`, `delta` and `method`; and `gamma`, which is null for the default, the array, or
  `{"first_terms": [...]}` for a function.
- `n_tests` and `rejections`; and `level_sum`, which the rebuilt levels must match.
- `notes`, for the command: the discoveries' `names` by test number; `void`, the code of the first fault; and `inputs`.
  Each input has its `name` (its path from the state's folder, or "-"), `spans` (the first test and the length of each
  run of its rows), the `sha256` of its p-values as little-endian doubles, its `opening` and `ending` p-values, and
  whether it `ended`.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from kofdp._base.files import write_file

FORMAT_VERSION = 1
_KIND = "kofdp online state"

StatePath = str | os.PathLike[str]
Record = dict[str, Any]


@contextmanager
def locked(path: StatePath) -> Iterator[None]:
    """Be the only writer of the state at `path`. The system lifts the lock when its holder dies."""
    target = Path(path).resolve()
    if target.is_dir():
        raise ValueError(f"{path} is a folder. Name a file for the state, such as state.json.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot keep a state in {path}: the folder {target.parent} does not exist.")
    lock = FileLock(f"{target}.lock", timeout=0, is_singleton=True)  # its holder may enter it again
    try:
        held = lock.acquire()
    except Timeout:
        raise ValueError(
            f"{path} is locked: another run is writing this state. Wait for it to end, or use another file."
        ) from None
    with held:
        yield


def read(path: StatePath) -> tuple[Record, str]:
    """The verified record in a state file, and a stamp that stands for the file as it is now."""
    data = Path(path).read_bytes()
    try:
        record = json.loads(data)
    except (ValueError, RecursionError):
        raise damaged(path, "it is not complete JSON") from None
    if not isinstance(record, dict) or record.get("kind") != _KIND:
        raise damaged(path, "it lacks the mark of a state file")
    version = record.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {version}, and this kofdp reads up to format {FORMAT_VERSION}. Upgrade kofdp."
        )
    if record.pop("sha256", None) != _sha256(_canonical(record)):
        raise damaged(path, "its checksum does not match")
    return record, _sha256(data)


def write(path: StatePath, record: Record, stamps: Collection[str]) -> str:
    """Store `record`, and return the new stamp. An existing file must have one of the writer's `stamps`."""
    body = _canonical({"kind": _KIND, "format_version": FORMAT_VERSION, **record})
    data = b'{"sha256":"%s",%s\n' % (_sha256(body).encode(), body[1:])
    with locked(path):
        if Path(path).exists() and _sha256(Path(path).read_bytes()) not in stamps:
            raise ValueError(
                f"{path} holds something that this monitor did not load or save: a newer state, or that of "
                "another stream. Go on from it with Monitor.load, or save under another name."
            )
        write_file(path, data)
    return _sha256(data)


def damaged(path: StatePath, cause: str) -> ValueError:
    return ValueError(
        f"{path} is damaged or is not a state file: {cause}. It was left as it is. Restore it from a backup, "
        "or rebuild it by running the whole stream with a new state file."
    )


def _canonical(record: Record) -> bytes:
    return json.dumps(record, sort_keys=True, separators=(",", ":")).encode()


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
