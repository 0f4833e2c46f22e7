"""BGEN files of genotype probabilities, with their samples named inside or in a .sample file.

The second allele is counted. It is the alternative one where the reference comes first, as in the UK Biobank. Either
way, results name the allele that they speak of, so the order need not be known.
"""

import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Indices
from kofdp._base.extras import require
from kofdp.io.genetics.plink import read_columns
from kofdp.io.genetics.sets import Dosages, GenotypeSet, Sites, genotype_copies, sample_table, stamp
from kofdp.io.tables.formats.source import reading

_REMEDY = "Copy or export it again. If it has changed since its .bgi index was made, delete that index."


@lru_cache(maxsize=32)
def _kept_open(path: Path, stamp: object, thread: int) -> Any:
    """A reader learns where each variant is stored once, from the index if there is one. Threads cannot share it."""
    return require("bgen", "genomics").BgenReader(str(path), delay_parsing=True)


@dataclass(frozen=True)
class BgenFile:
    path: Path

    def read(self, rows: Indices, places: Indices) -> Dosages:
        dosages = np.empty((len(places), len(rows)), np.float32)
        with reading(self.path.name, _REMEDY):
            reader = _kept_open(self.path, stamp(self.path), threading.get_ident())
            for out, (allele, site, offset) in zip(dosages, places.tolist(), strict=True):
                if (variant := reader[site]).fileoffset != offset:
                    raise ValueError("its index belongs to another file")
                out[:] = _dosage(variant, allele)[rows]
        return dosages.T


def _dosage(variant: Any, allele: int) -> Dosages:
    """Each sample's expected copies of an `allele`, as if it were diploid."""
    n_alleles = len(variant.alleles)
    if n_alleles == 1:
        return np.zeros(variant.n_samples, np.float32)
    ploidy = variant.ploidy
    if n_alleles == 2 and ploidy.max() <= 2:
        copies = variant.alt_dosage
    else:
        chances, copies = variant.probabilities, np.empty(len(ploidy), np.float32)
        for count in np.unique(ploidy).tolist():
            # Phased data have a chance for each allele of each haplotype, and the others for each genotype.
            phased = np.tile(np.arange(n_alleles) == allele, count)
            held = phased if variant.is_phased else genotype_copies(n_alleles, count, allele)
            copies[ploidy == count] = chances[ploidy == count, : len(held)] @ held
    return copies if (ploidy == 2).all() else copies * 2 / np.where(ploidy > 0, ploidy, np.nan)


def read_bgen(path: Path, sample_file: Path | None = None) -> GenotypeSet:
    """List the variants, in one pass that skips their genotypes."""
    (samples, named), sites = bgen_samples(path, sample_file), Sites()
    with reading(path.name, _REMEDY), require("bgen", "genomics").BgenReader(str(path.absolute())) as reader:
        for site, variant in enumerate(reader):
            name = variant.varid if variant.rsid in ("", ".") else variant.rsid
            # The UK Biobank writes chromosome 1 as 01.
            chromosome = "0" if variant.chrom == "NA" else variant.chrom.lstrip("0")
            sites.add(chromosome, name, variant.pos, variant.alleles, site, variant.fileoffset)
            if variant.next_variant_offset > path.stat().st_size:
                raise ValueError("it is truncated")
    return sites.as_set(BgenFile(path.absolute()), samples, named)


def bgen_samples(path: Path, sample_file: Path | None = None) -> tuple[pd.DataFrame, bool]:
    """The samples of the `sample_file`, or else the BGEN's own; and whether they have names."""
    library = require("bgen", "genomics")
    with reading(path.name, _REMEDY), library.BgenReader(str(path.absolute()), delay_parsing=True) as reader:
        own, named = reader.samples, reader.header.has_sample_ids
    if sample_file is None:
        return sample_table(path, own), named and not own[0].startswith("(anonymous_sample_")
    samples = _read_sample_file(sample_file)
    if len(samples) != len(own):
        raise ValueError(
            f"{sample_file.name} lists {len(samples):,} samples, but {path.name} holds {len(own):,}. "
            "Give the .sample file that came with it, and delete none of its lines."
        )
    for listed in (samples.IID, samples.FID + "_" + samples.IID):
        if named and (listed.isin(own) & (listed != own)).any() and set(listed) == set(own):
            raise ValueError(
                f"{sample_file.name} lists the samples of {path.name} in another order than the BGEN does itself. "
                "Give the .sample file that came with it, or none."
            )
    return samples, True


def _read_sample_file(path: Path) -> pd.DataFrame:
    """A header, a line of types in which 0 marks an identifier, and a line for each sample."""
    lines = read_columns(path)
    types = lines.iloc[:1].to_numpy().ravel().tolist()
    if types[:1] != ["0"] or not set(types) <= set("0DPBC"):
        raise ValueError(
            f"{path.name} is not a .sample file. That has a header, such as ID_1 ID_2 missing, then a line of types, "
            "such as 0 0 0, and then a line for each sample."
        )
    if types[1:2] != ["0"] or lines.columns[1].lower() == "missing":
        return sample_table(path, lines.iloc[1:, 0].tolist())
    return sample_table(path, lines.iloc[1:, 1].tolist(), lines.iloc[1:, 0].tolist())
