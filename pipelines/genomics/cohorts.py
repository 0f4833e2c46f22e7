"""Calls at unlinked variants for cohorts with relatives and with several populations."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from bed_reader import to_bed

from kofdp._base.arrays import Array, Indices


def siblings(
    sizes: Sequence[int], p: int, rng: np.random.Generator, frequency: Array | None = None
) -> tuple[Array, Indices]:
    """The calls of families of these `sizes`, and each sample's family. A family of one is an unrelated sample."""
    family = np.repeat(np.arange(len(sizes)), sizes)
    frequency = rng.uniform(0.1, 0.9, p) if frequency is None else frequency
    calls = np.zeros((len(family), p), np.int8)
    for _ in range(2):
        first, second = rng.random((2, len(sizes), p), np.float32) < frequency
        calls += np.where(rng.random(calls.shape, np.float32) < 0.5, first[family], second[family])
    return calls, family


def populations(
    count: int, fst: float, sizes: Sequence[int], p: int, rng: np.random.Generator
) -> tuple[Array, Indices, Indices]:
    """The calls, families and populations of `count` populations of such `siblings` (Balding and Nichols, 1995)."""
    common, spread = rng.uniform(0.1, 0.9, p), (1 - fst) / fst
    own = [siblings(sizes, p, rng, rng.beta(common * spread, (1 - common) * spread))[0] for _ in range(count)]
    family = np.repeat(np.arange(count * len(sizes)), np.tile(sizes, count))
    return np.vstack(own), family, family // len(sizes)


def write_set(bed: Path, calls: Array, per_chromosome: int = 100) -> Path:
    """A PLINK set whose samples are in the order of their names."""
    n, p = calls.shape
    properties = {
        "iid": [f"s{i:07}" for i in range(n)],
        "chromosome": (1 + np.arange(p) // per_chromosome).astype(str),
        "bp_position": 10_000 * (1 + np.arange(p) % per_chromosome),
    }
    to_bed(bed, np.ascontiguousarray(calls), properties, num_threads=1)
    return bed
