"""Cutting chromosomes into blocks, each of which gets knockoffs of its own."""

import math
import zlib
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Cohort, Genome, Piece
from kofdp.genomics.ld.structure import weakest_cut
from kofdp.genomics.parallel.workers import Workers

# As shares of the block size: how far a cut may move from its evenly spaced mark, and how far LD is followed.
_SHIFT = 0.15
_REACH = 0.1
STRONG_LD = 0.8  # the correlation across a cut that makes its blocks join
MOST_JOINED = 2  # times the block size


@dataclass(frozen=True)
class Block:
    """Neighbouring variants. `key` names the block's random stream: its chromosome, and its number there."""

    piece: Piece
    key: tuple[int, int]


def stream(seed: np.random.SeedSequence, *key: int) -> np.random.Generator:
    """A generator that depends on `seed` and `key` alone: a block's key, or none for the whole genome."""
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *key)))


def cut_blocks(
    genome: Genome, cohort: Cohort, adjustment: Adjustment, kept: Array, size: int, workers: Workers
) -> tuple[list[Block], Array]:
    """Blocks of at most `size` of the `kept` variants, and the largest absolute correlation across each cut.

    Each cut is sought near a mark of its own, so all are found at the same time. Where it still parts strong LD, the
    blocks on either side join, up to twice the size.
    """
    shift, reach = int(_SHIFT * size), int(_REACH * size)
    chromosomes = genome.chromosomes(kept)
    windows = [
        (name, mark - shift - reach)
        for name, rows in chromosomes.items()
        for mark in _marks(len(rows), size, size - 2 * shift)
    ]
    pieces = [genome.piece(chromosomes[name][start : start + 2 * (shift + reach)]) for name, start in windows]
    found = list(workers.map("Finding weak LD", _cut, pieces, cohort, adjustment, reach))
    cuts: dict[str, list[int]] = {name: [] for name in chromosomes}
    for (name, start), (offset, _) in zip(windows, found, strict=True):
        cuts[name].append(start + offset)
    blocks = [
        Block(genome.piece(part), (zlib.crc32(name.encode()), number))
        for name, rows in chromosomes.items()
        for number, part in enumerate(np.split(rows, cuts[name]))
    ]
    return join_blocks(genome, blocks, np.array([ld for _, ld in found]), STRONG_LD, MOST_JOINED * size)


def join_blocks(
    genome: Genome, blocks: list[Block], crossings: Array, above: float, most: int
) -> tuple[list[Block], Array]:
    """Undo the cuts whose `crossings` are `above` this, the strongest first, up to `most` variants in a block."""
    starts = np.cumsum([0, *(len(block.piece.variants) for block in blocks)])
    cuts = np.flatnonzero([block.key[1] > 0 for block in blocks])  # the block that follows each
    edges, stays = list(range(len(blocks) + 1)), np.ones(len(cuts), dtype=bool)
    for k in np.argsort(-crossings.round(4), kind="stable")[: np.sum(crossings > above)]:
        at = bisect_left(edges, cuts[k])
        if starts[edges[at + 1]] - starts[edges[at - 1]] <= most:
            del edges[at]
            stays[k] = False
    joined = [
        Block(genome.piece(np.concatenate([block.piece.variants for block in blocks[a:b]])), blocks[a].key)
        for a, b in pairwise(edges)
    ]
    return joined, crossings[stays]


def _marks(length: int, size: int, spacing: int) -> list[int]:
    count = 1 if length <= size else math.ceil(length / spacing)
    return [k * length // count for k in range(1, count)]


def _cut(piece: Piece, cohort: Cohort, adjustment: Adjustment, reach: int) -> tuple[int, float]:
    Z = cohort.standardized(piece, adjustment)
    with np.errstate(invalid="ignore"):  # a variant that the covariates explain is linked to nothing
        return weakest_cut(np.nan_to_num(sample_correlation(Z)), reach)
