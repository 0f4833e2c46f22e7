"""Shuffling many rows, several times as fast as NumPy does, and with the same result."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit

_WORTH_COMPILING = 2**20  # values
_WORDS = 2**15  # of 64 random bits, drawn at a time


@njit(cache=True, nogil=True)
def _fisher_yates(rows: Array, bits: Array, row: int, last: int) -> tuple[int, int, int]:
    """Go on from the entry `last` of a `row`. Returns where the `bits` ran out, and how many were used."""
    used, partners = 0, np.empty(rows.shape[1], np.uint32)
    while row < len(rows) and used < len(bits):
        values, first, mask = rows[row], last, 1
        while mask < last:
            mask = 2 * mask + 1
        # A draw above `last` is refused. Writing over it spares the processor a branch.
        while last > mask // 2 and used < len(bits):
            partners[np.uintp(last)] = drawn = bits[np.uintp(used)] & mask
            last -= drawn <= last
            used += 1
        for position in range(first, last, -1):
            i = np.uintp(position)
            j = partners[i]
            values[i], values[j] = values[j], values[i]
        if last == 0:
            row, last = row + 1, len(values) - 1
    return row, last, used


def permuted_rows(A: Array, rng: np.random.Generator) -> Array:
    """`rng.permuted(A, axis=1)`, which leaves `rng` in the same state."""
    source = rng.bit_generator
    if A.size < _WORTH_COMPILING or A.shape[1] < 2 or type(source) is not np.random.PCG64:
        return rng.permuted(A, axis=1)
    rows, row, last = np.array(A, order="C"), 0, A.shape[1] - 1
    while row < len(rows):
        before = source.state
        spare = [before["uinteger"]] * before["has_uint32"]  # NumPy hands out the low half of a word first
        halves = source.random_raw(_WORDS).astype("<u8", copy=False).view("<u4")
        bits = np.concatenate([np.array(spare, dtype=np.uint32), halves])
        source.state = {**source.state, "has_uint32": 0}
        row, last, used = _fisher_yates(rows, bits, row, last)
    source.state = before
    rng.integers(2**32, size=used, dtype=np.uint32)
    return rows
