"""VCF and BCF files. A sample gets its dosage (DS), else that of its probabilities (GP), else its call (GT)."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Indices, Mask
from kofdp._base.extras import require
from kofdp.io.genetics.sets import Dosages, GenotypeSet, Sites, genotype_copies, sample_table, stamp
from kofdp.io.tables.formats.source import reading

# For a chromosome, the first and the last position that are wanted, or None.
Span = Callable[[str], tuple[int, int] | None]

_MOST_UNINDEXED = 25_000_000  # genotypes, which are then held in memory
_WORTH_A_SEEK = 8  # sites between two that are wanted
_LAST_POSITION = 2**31 - 1
_NO_CALL, _NO_ALLELE = -1, -2  # the second fills the row of a sample with a lower ploidy
_ROUNDING = 0.01
_SOMETIMES_HAPLOID = re.compile(r"(?i)(chr)?([XYZW]|MT?|2[346])")
_BGZF_START, _BGZF_END = b"\x1f\x8b\x08\x04", b"\x1b\x00\x03" + bytes(9)
_CHECK = "Check it with bcftools view, or export it again. If it has changed, make its index again."


@contextmanager
def _opened(path: Path, chromosomes: Sequence[str] = (), **options: Any) -> Iterator[Any]:
    """A reader, in whose header the `chromosomes` are declared.

    cyvcf2 forgives a record whose chromosome is not, and with it any other fault. Asking such a half-read record for
    its genotypes ends the process.
    """
    cyvcf2 = require("cyvcf2", "genomics")
    cyvcf2.cyvcf2.set_htslib_log_level(0)  # it would repeat its remarks on the header for every block
    with reading(path.name, _CHECK), closing(cyvcf2.VCF(str(path.absolute()), **options)) as reader:
        declared = set(re.findall(r"(?m)^##contig=<ID=([^,>]+)", reader.raw_header)) if chromosomes else ()
        for name in chromosomes:
            if name not in declared:
                reader.add_to_header(f"##contig=<ID={name}>")
        yield reader


def _numbered(records: Iterator[Any]) -> Iterator[tuple[int, Any]]:
    """Each record, after the number of those before it at its position."""
    for (chromosome, _), own in groupby(records, lambda record: (record.CHROM, record.POS)):
        for turn, record in enumerate(own):
            # htslib makes a record of a line without alleles too, and asking that one for them ends the process.
            if record.end > record.start or record.ALT:
                yield turn, record
            elif chromosome:
                raise ValueError(f"the line that starts with {chromosome[:40]!r} is not a variant")


def _query(reader: Any, chromosome: str, first: int, last: int) -> Iterator[Any]:
    """The records that start there. The braces let a chromosome's name hold a colon."""
    found = reader(f"{{{chromosome}}}:{max(first, 1)}-{max(min(last, _LAST_POSITION), 1)}")
    return (record for record in found if first <= record.POS <= last)


def _dosage(record: Any, allele: int, n_samples: int) -> Dosages:
    """Each sample's copies of an `allele`, as if it were diploid."""
    fields, calls, haploid = record.FORMAT, np.full(n_samples, np.nan, np.float32), np.zeros(n_samples, bool)
    if "GT" in fields[1:]:  # htslib would end the process if every sample had left it out
        raise ValueError(f"GT is not the first field at {record.CHROM}:{record.POS}")
    if "GT" in fields:
        alleles = np.ascontiguousarray(record.genotype.array()[:, :-1].T)  # the last column is the phase
        ploidy, called = (alleles != _NO_ALLELE).sum(axis=0), (alleles != _NO_CALL).all(axis=0)
        np.divide(2 * (alleles == allele).sum(axis=0), ploidy, out=calls, where=called & (ploidy > 0))
        # A lone "." is also how many programs write a missing diploid call.
        haploid = (ploidy == 1) & (called | bool(_SOMETIMES_HAPLOID.fullmatch(record.CHROM)))
    if not record.ALT:
        return calls
    dosages = _stated(record, allele, haploid) if "DS" in fields else np.full(n_samples, np.nan, np.float32)
    if "GP" in fields and np.isnan(dosages).any():
        dosages = np.where(np.isnan(dosages), _expected(record, allele), dosages)
    return np.where(np.isnan(dosages), calls, dosages)


def _floats(record: Any, field: str) -> Dosages:
    """A row for each sample, with NaN where it has fewer values than others."""
    if (values := record.format(field)).dtype.kind != "f":
        raise ValueError(f"its header does not declare {field}, which its records use, with Type=Float")
    return values


def _stated(record: Any, allele: int, haploid: Mask) -> Dosages:
    stated, where = _floats(record, "DS"), f"at {record.CHROM}:{record.POS}"
    if stated.shape[1] != len(record.ALT):
        if np.isnan(stated).all():
            return stated[:, 0]
        raise ValueError(f"DS {where} is not one for each ALT allele")
    dosages = stated[:, allele - 1] * (1 + haploid).astype(np.float32)
    if (np.abs(dosages - 1) > 1 + _ROUNDING).any():
        raise ValueError(f"a dosage {where} is not between 0 and 2, or 0 and 1 for a haploid call")
    return dosages.clip(0, 2)


def _expected(record: Any, allele: int) -> Dosages:
    """The dosages from GP, which has a value for each genotype. Their number tells a sample's ploidy."""
    chances, n_alleles = _floats(record, "GP"), len(record.ALT) + 1
    if (chances < 0).any():
        raise ValueError(f"GP at {record.CHROM}:{record.POS} is negative")
    # Up to VCF 4.2 they were specified as Phred scores, though imputation programs have always written probabilities.
    is_phred = np.nansum(chances, axis=1, keepdims=True) > 1.5
    chances = np.where(is_phred, 10 ** (-chances / 10), chances)
    widths, dosages = np.sum(~np.isnan(chances), axis=1), np.full(len(chances), np.nan, np.float32)
    for ploidy in (1, 2):
        copies = genotype_copies(n_alleles, ploidy, allele)
        if len(own := np.flatnonzero((widths == len(copies)) & (np.nansum(chances, axis=1) > 0))):
            held = chances[own, : len(copies)]
            dosages[own] = held @ copies / held.sum(axis=1) * 2 / ploidy
    return dosages


@lru_cache(maxsize=4)
def _whole(path: Path, chromosomes: tuple[str, ...], stamp: object) -> list[list[Dosages]]:
    """For each site, the dosages of each alternative allele."""
    with _opened(path, chromosomes) as reader:
        n = len(reader.samples)
        return [[_dosage(site, k + 1, n) for k in range(len(site.ALT) or 1)] for _, site in _numbered(reader)]


@dataclass(frozen=True)
class VcfFile:
    """A place is an allele, a site, its number among `chromosomes`, its position, and its turn at that position."""

    path: Path
    chromosomes: tuple[str, ...]
    indexed: bool

    def read(self, rows: Indices, places: Indices) -> Dosages:
        dosages = np.empty((len(places), len(rows)), np.float32)
        if self.indexed:
            for column, values in self._found(places):
                dosages[column] = values[rows]
        else:
            sites = _whole(self.path, self.chromosomes, stamp(self.path))
            for out, (allele, site) in zip(dosages, places[:, :2].tolist(), strict=True):
                out[:] = sites[site][allele - 1][rows]
        return dosages.T

    def _found(self, places: Indices) -> Iterator[tuple[int, Dosages]]:
        """One query for each run of `places` that lie close together."""
        order = np.argsort(places[:, 1], kind="stable")
        apart = (np.diff(places[order, 1]) > _WORTH_A_SEEK) | (np.diff(places[order, 2]) != 0)
        with _opened(self.path) as reader:  # an index declares its chromosomes
            n = len(reader.samples)
            for run in np.split(order, np.flatnonzero(apart) + 1):
                wanted: dict[tuple[int, int], list[tuple[int, int]]] = {}
                for column, (allele, _, _, position, turn) in zip(run, places[run].tolist(), strict=True):
                    wanted.setdefault((position, turn), []).append((column, allele))
                chromosome = self.chromosomes[places[run[0], 2]]
                for turn, record in _numbered(_query(reader, chromosome, min(wanted)[0], max(wanted)[0])):
                    for column, allele in wanted.pop((record.POS, turn), []):
                        yield column, _dosage(record, allele, n)
                if wanted:
                    raise ValueError(f"its index does not lead to {chromosome}:{min(wanted)[0]}")


def vcf_samples(path: Path) -> pd.DataFrame:
    with _opened(path) as reader:
        names = reader.samples
    return sample_table(path, names)


def read_vcf(path: Path, span: Span | None = None) -> GenotypeSet:
    """List the variants in one pass. With an index, only those in the `span` are read."""
    samples, sites = vcf_samples(path), Sites()
    indexed = any(Path(f"{path}{suffix}").is_file() for suffix in (".tbi", ".csi"))
    _check_end(path)
    chromosomes: dict[str, int] = {}
    with _opened(path, samples=[]) as reader, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no intervals found")  # a header may name chromosomes that it lacks
        records = reader
        if indexed and span is not None:
            spans = {name: span(name) for name in reader.seqnames}
            records = chain.from_iterable(_query(reader, name, *ends) for name, ends in spans.items() if ends)
        for site, (turn, record) in enumerate(_numbered(records)):
            if too_large := not indexed and site * len(samples) > _MOST_UNINDEXED:
                break
            place = site, chromosomes.setdefault(record.CHROM, len(chromosomes)), record.POS, turn
            sites.add(record.CHROM, record.ID, record.POS, [record.REF, *record.ALT], *place)
    if chromosomes and too_large:
        raise ValueError(
            f"{path.name} has no index, and is too large to read without one. Compress it with bgzip, not gzip, "
            "and run tabix on it; or convert it with plink2 --vcf FILE dosage=DS --make-pgen, which reads faster."
        )
    return sites.as_set(VcfFile(path.absolute(), tuple(chromosomes), indexed), samples)


def _check_end(path: Path) -> None:
    """htslib takes a file that was cut at the end of a block, or within a last number, for a whole one."""
    with path.open("rb") as file:
        start = file.read(len(_BGZF_START))
        file.seek(max(path.stat().st_size - len(_BGZF_END), 0))
        last = _BGZF_END if start == _BGZF_START else b"\n" if start.startswith(b"#") else b""
        if not file.read().endswith(last):
            raise ValueError(f"{path.name} is truncated. Copy it again, or end its last line.")
