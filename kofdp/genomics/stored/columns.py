"""Columns of single precision: in memory if they take under a gigabyte, and otherwise in a temporary file."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from kofdp._base.arrays import Array, Indices

_IN_MEMORY = 2**30  # bytes
_BATCH = 2**21  # values that are read at a time
_ELSEWHERE = "Set TMPDIR to a folder on a larger disk, or let fewer representatives through the screen."


class Store:
    """Columns of `n_rows`, each in a numbered slot. A slot that is released is used again."""

    def __init__(self, file: IO[bytes], n_rows: int, n_columns: int) -> None:
        self._file: Any = file
        held = n_columns if 4 * n_rows * n_columns <= _IN_MEMORY else 0
        self._memory = np.empty((held, n_rows), dtype=np.float32)
        self.n_rows, self._n_slots = n_rows, 0
        self._free: list[int] = []
        self._at_hand = np.empty((0, n_rows), dtype=np.float32)

    def write(self, columns: Array) -> Indices:
        """Keep the `columns`, and return their slots."""
        slots = np.empty(columns.shape[1], dtype=np.intp)
        for k, column in enumerate(columns.T):
            slots[k] = slot = self._free.pop() if self._free else self._n_slots
            self._n_slots = max(self._n_slots, slot + 1)
            if slot < len(self._memory):
                self._memory[slot] = column
                continue
            try:
                self._at(slot).write(np.ascontiguousarray(column, dtype=np.float32))
            except OSError as error:
                where = tempfile.gettempdir()
                raise OSError(f"The joint fit cannot write to {where}: {error}. {_ELSEWHERE}") from error
        return slots

    def release(self, slots: Iterable[int]) -> None:
        self._free.extend(map(int, slots))

    def read(self, slots: Indices) -> Array:
        """Some columns, column-major."""
        return self._fill(np.empty((len(slots), self.n_rows), dtype=np.float32), slots).T

    def locate(self, slots: Indices) -> tuple[Array, Indices]:
        """An array, and its rows that hold these columns until the next call. Fresh memory would be slow."""
        if slots.max() < len(self._memory):
            return self._memory, slots
        if len(self._at_hand) < len(slots):
            self._at_hand = np.empty((len(slots), self.n_rows), dtype=np.float32)
        return self._fill(self._at_hand, slots), np.arange(len(slots))

    def _fill(self, rows: Array, slots: Indices) -> Array:
        for slot, row in zip(slots.tolist(), rows, strict=False):
            if slot < len(self._memory):
                row[:] = self._memory[slot]
            else:
                self._at(slot).readinto(row)
        return rows

    def _at(self, slot: int) -> Any:
        self._file.seek(4 * (slot - len(self._memory)) * self.n_rows)
        return self._file


@dataclass(frozen=True)
class StoredColumns:
    """A matrix whose columns lie in these `slots` of a `store`."""

    store: Store
    slots: Indices

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, which: Any) -> "StoredColumns":
        return StoredColumns(self.store, self.slots[which])

    def load(self) -> Array:
        return self.store.read(self.slots)

    def parts(self) -> Iterator[slice]:
        """A few columns at a time."""
        step = max(_BATCH // self.store.n_rows, 4)
        return (slice(start, min(start + step, len(self))) for start in range(0, len(self), step))


def check_disk(n_rows: int, n_columns: int) -> None:
    """Refuse a store that the folder for temporary files cannot take."""
    needed, folder = 4 * n_rows * n_columns, tempfile.gettempdir()
    if needed > _IN_MEMORY and needed > (free := shutil.disk_usage(folder).free):
        raise OSError(
            f"The joint fit on {n_rows:,} samples needs up to {needed / 1e9:,.1f} GB for a temporary file, but "
            f"{folder} has {free / 1e9:,.1f} GB free. {_ELSEWHERE}"
        )


@contextmanager
def open_store(n_rows: int, n_columns: int) -> Iterator[Store]:
    """A store for `n_columns`, or more. Only this user can read its file, which ends when the process does."""
    with tempfile.SpooledTemporaryFile(_BATCH) as file:
        yield Store(file, n_rows, n_columns)
