"""PLINK 2 file sets: the genotypes in a .pgen, their variants in a .pvar and their samples in a .psam."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Indices
from kofdp._base.extras import require
from kofdp.io.genetics.plink import read_columns, read_fam
from kofdp.io.genetics.sets import NO_FAMILY, Dosages, GenotypeSet, Sites, sample_table
from kofdp.io.tables.formats.source import reading

_NO_CALL = -9
_NOT_PHENOTYPES = ("FID", "IID", "SID", "PAT", "MAT", "SEX")


@dataclass(frozen=True, eq=False)
class PgenFile:
    """`further` has a site's number for each of its alleles beyond two."""

    path: Path
    n_samples: int
    n_sites: int
    further: Indices

    def _opened(self) -> Any:
        offsets = None
        if len(self.further):
            counts = 2 + np.bincount(self.further, minlength=self.n_sites)
            offsets = np.append(0, np.cumsum(counts)).astype(np.uintp)
        return require("pgenlib", "genomics").PgenReader(
            os.fsencode(self.path), self.n_samples, self.n_sites, allele_idx_offsets=offsets
        )

    def read(self, rows: Indices, places: Indices) -> Dosages:
        dosages, every = np.empty((len(places), len(rows)), np.float32), np.empty(self.n_samples, np.float32)
        with reading(self.path.name), self._opened() as reader:
            for out, (allele, site) in zip(dosages, places.tolist(), strict=True):
                reader.read_dosages(site, every, allele)
                every.take(rows, out=out, mode="clip")
                out[out == _NO_CALL] = np.nan
        return dosages.T


def read_pgen(pgen: Path, pvar: Path, psam: Path) -> GenotypeSet:
    """Read the .pvar and the .psam, and check that the .pgen agrees with them."""
    pgenlib, samples, sites, further = require("pgenlib", "genomics"), read_psam(psam), Sites(), []
    with (
        reading(pvar.name, "Write it again with plink2 --make-pgen."),
        pgenlib.PvarReader(os.fsencode(pvar)) as table,
    ):
        for site in range(n_sites := table.get_variant_ct()):
            alleles = [table.get_allele_code(site, k).decode() for k in range(table.get_allele_ct(site))]
            chromosome, name = table.get_variant_chrom(site).decode(), table.get_variant_id(site).decode()
            sites.add(chromosome, name, table.get_variant_pos(site), alleles, site)
            further += [site] * (len(alleles) - 2)
    file = PgenFile(pgen.absolute(), len(samples), n_sites, np.array(further, dtype=np.intp))
    remedy = (
        f"{psam.name} lists {len(samples):,} samples and {pvar.name} {n_sites:,} variants. "
        "Copy or export the three files again, together."
    )
    with reading(pgen.name, remedy), file._opened() as reader:
        reader.read_dosages(n_sites - 1, np.empty(len(samples), np.float32))  # fails if the file is cut short
    return sites.as_set(file, samples)


def read_psam(path: Path) -> pd.DataFrame:
    """The samples of a .psam, with its first phenotype. One without a header is a .fam."""
    samples = read_columns(path)
    if samples.columns[0] not in ("#FID", "#IID"):
        if "IID" in samples.columns[:2]:
            raise ValueError(f"The header of {path.name} must start with #FID or #IID. Add the #.")
        return read_fam(path)
    if "IID" not in (samples := samples.rename(columns={"#FID": "FID", "#IID": "IID"})):
        raise ValueError(f"{path.name} must have a column IID. Write it again with plink2 --make-pgen.")
    phenotypes = (values for name, values in samples.items() if name not in _NOT_PHENOTYPES)
    return sample_table(path, samples.IID, samples.get("FID", NO_FAMILY), next(phenotypes, "NA"))
