"""The variants of one or more file sets in the order of the genome, and reading some of them at a time."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import shortlist
from kofdp._base.seeds import generator
from kofdp.design.columns.adjustment import Adjustment
from kofdp.findings import Finding
from kofdp.genomics.genotypes import unmapped
from kofdp.genomics.genotypes.chromosomes import chromosome_name, natural_order
from kofdp.genomics.genotypes.columns import centre, scale
from kofdp.genomics.genotypes.samples import genotyped_samples, identifiers
from kofdp.genomics.genotypes.subset import Subset
from kofdp.genomics.parallel.workers import Workers
from kofdp.io.genetics.genotypes import PathLike, read_genotypes
from kofdp.io.genetics.sets import Dosages, GenotypeFile, GenotypeSet

BedPaths = PathLike | Iterable[PathLike]

_CALLS_AT_A_TIME = 20_000_000


@dataclass(frozen=True)
class Piece:
    """Some variants: their rows in the table of variants, the set of each, and by set their places there."""

    variants: Indices
    sets: Indices
    places: dict[int, Indices]


class Whitening(Protocol):
    """A linear map of the samples, after which their noise is independent."""

    def whiten(self, A: Array) -> Array: ...


@dataclass(frozen=True)
class Cohort:
    """The files, and for each of them the rows of the analysed samples. Workers read through this."""

    files: Sequence[GenotypeFile]
    rows: Sequence[Indices]
    whitening: tuple[Whitening, ...] = ()

    @property
    def n_samples(self) -> int:
        return len(self.rows[0])

    def dosages(self, piece: Piece) -> Dosages:
        """The copies of each variant's first allele, column-major, with NaN for no call."""
        if len(piece.places) == 1:
            return self._read(piece, piece.sets[0])
        dosages = np.empty((self.n_samples, len(piece.variants)), dtype=np.float32, order="F")
        for k in piece.places:
            dosages[:, piece.sets == k] = self._read(piece, k)
        return dosages

    def _read(self, piece: Piece, k: int) -> Dosages:
        if not (file := self.files[k]).path.is_file():
            raise FileNotFoundError(f"{file.path} is not there. Every worker must find it at that path.")
        return file.read(self.rows[k], piece.places[k])

    def standardized(self, piece: Piece, adjustment: Adjustment) -> Array:
        """Mean-imputed genotypes, whitened, adjusted, at unit variance. One that the covariates explain is zero."""
        return self.adjusted(piece, adjustment)[0]

    def adjusted(self, piece: Piece, adjustment: Adjustment) -> tuple[Array, Array]:
        """The `standardized` genotypes, and the standard deviations that they had, in alleles."""
        X = self.dosages(piece)
        squares = centre(X.T)
        if self.whitening:
            return adjustment.standardize(self.whitened(X))
        return scale(X, squares, adjustment)

    def whitened(self, A: Array) -> Array:
        for step in self.whitening:
            A = step.whiten(A)
        return A


class Genome:
    """File sets taken as one, or the `subset` of them. A `sample_file` names the samples of BGEN files.

    Attributes
    ----------
    variants
        The sets' variants, set after set. Names are made unique, and chromosomes lose a leading "chr".
    order
        The rows of `variants` by chromosome and position.
    absent
        How many of the names to extract were not found.
    """

    def __init__(
        self, bed_path: BedPaths, subset: Subset | None = None, sample_file: PathLike | None = None
    ) -> None:
        paths = [bed_path] if isinstance(bed_path, str | os.PathLike) else list(bed_path)
        if not paths:
            raise ValueError("bed_path names no file. Pass a file of genotypes, or a list of them.")
        self.subset = subset = subset or Subset()
        span = subset.span if subset.regions else None
        self.sets: list[GenotypeSet] = [read_genotypes(path, sample_file, span) for path in paths]
        lengths = [len(genotypes.variants) for genotypes in self.sets]
        variants = pd.concat([genotypes.variants for genotypes in self.sets], ignore_index=True)
        variants["chromosome"] = variants.chromosome.map(
            {name: chromosome_name(name) for name in variants.chromosome.unique()}
        )
        sets = np.repeat(np.arange(len(lengths)), lengths)
        self._refuse_overlap(variants, sets)
        names = _unique_names(variants)
        wanted = subset.variants(variants, names)
        self.absent = (
            len(subset.extract.difference(names[wanted], variants.variant[wanted])) if subset.extract else 0
        )
        self.variants = variants = variants.assign(variant=names)[wanted].reset_index(drop=True)
        self._set, self._row = sets[wanted], np.concatenate([np.arange(n) for n in lengths])[wanted]
        rank = {name: k for k, name in enumerate(sorted(variants.chromosome.unique(), key=natural_order))}
        self.order = np.lexsort((variants.position, variants.chromosome.map(rank)))

    @cached_property
    def samples(self) -> tuple[pd.MultiIndex, Array]:
        """The samples of all the sets, and a mask of those that every set has."""
        return genotyped_samples(self.sets)

    @cached_property
    def findings(self) -> list[Finding]:
        """What the subset left out; and, if no variant has a chromosome, whether their order can stand in."""
        samples, shared = self.samples
        found = self.subset.findings(samples, self.absent)
        if (self.variants.chromosome == "0").all():
            rng = generator(0)
            places = np.sort(rng.permutation(len(self.order))[: unmapped.MOST_VARIANTS])
            cohort = self.cohort(samples[rng.permutation(np.flatnonzero(shared))[: unmapped.MOST_SAMPLES]])
            found.append(unmapped.check_order(cohort.dosages(self.piece(self.order[places])), places))
        return found

    def piece(self, variants: Indices) -> Piece:
        sets, rows = self._set[variants], self._row[variants]
        return Piece(
            variants, sets, {k: self.sets[k].places[rows[sets == k]] for k in np.unique(sets).tolist()}
        )

    def pieces(self, variants: Indices, n_samples: int) -> list[Piece]:
        """`variants` in pieces that take little memory."""
        step = int(np.clip(_CALLS_AT_A_TIME // n_samples, 200, 2000))
        return [self.piece(variants[start : start + step]) for start in range(0, len(variants), step)]

    def cohort(self, samples: pd.MultiIndex) -> Cohort:
        rows = [identifiers(genotypes).get_indexer(samples) for genotypes in self.sets]
        return Cohort([genotypes.file for genotypes in self.sets], rows)

    def chromosomes(self, kept: Array) -> dict[str, Indices]:
        """For each chromosome in turn, those of its variants that the mask `kept` holds, by position."""
        rows = self.order[kept[self.order]]
        names = self.variants.chromosome.to_numpy()[rows]
        starts = np.flatnonzero(names[1:] != names[:-1]) + 1
        return dict(zip(pd.unique(names), np.split(rows, starts), strict=False))

    def _refuse_overlap(self, variants: pd.DataFrame, sets: Indices) -> None:
        if len(self.sets) > 1:
            distinct = variants.assign(set=sets).drop_duplicates()
            again = distinct[distinct.duplicated(list(variants.columns))]
            if len(again):
                raise ValueError(
                    f"{self.sets[again.set.iloc[0]].file.path.name} repeats variants of an earlier set: "
                    f"{shortlist(again.variant, 3)}. Give each set once, and no set beside its own parts."
                )


@dataclass(frozen=True)
class Genotypes:
    """The standardised columns of some `variants`, which the `workers` read a piece at a time."""

    genome: Genome
    cohort: Cohort
    adjustment: Adjustment
    variants: Indices
    workers: Workers

    def map(self, label: str, task: Callable[..., Any], *shared: object) -> Iterable[Any]:
        """`task(columns, *shared)` for each piece in turn, with a progress bar named `label`."""
        pieces = self.genome.pieces(self.variants, self.cohort.n_samples)
        return self.workers.map(label, _on_columns, pieces, self.cohort, self.adjustment, task, *shared)


def _on_columns(piece: Piece, cohort: Cohort, adjustment: Adjustment, task: Callable, *shared: object) -> Any:
    return task(cohort.standardized(piece, adjustment), *shared)


def _unique_names(variants: pd.DataFrame) -> pd.Series:
    """The files' names. One that is "." or repeated becomes chromosome:position:allele 2:allele 1."""
    names = variants.variant.copy()
    unclear = variants[names.duplicated(keep=False) | (names == ".")]
    fields = unclear[["chromosome", "position", "allele_2", "allele_1"]].itertuples(index=False)
    names[unclear.index] = [":".join(map(str, row)) for row in fields]
    while (again := names.duplicated()).any():
        names[again] = [f"{name}#{row + 1}" for row, name in names[again].items()]
    return names
