"""What the readers of genotypes have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._base.arrays import Indices
from kofdp._base.checks import shortlist

NO_FAMILY = "0"  # PLINK's FID for a sample that has none
Dosages = NDArray[np.float32]


class GenotypeFile(Protocol):
    """All that is needed to read genotypes, small enough to send to a worker."""

    @property
    def path(self) -> Path: ...

    def read(self, rows: Indices, places: NDArray[Any]) -> Dosages:
        """Copies of `allele_1` from 0 to 2, column-major, with NaN for no call. A haploid call counts twice."""


@dataclass(frozen=True, eq=False)
class GenotypeSet:
    """A checked `file` with its samples and variants, in their order.

    Attributes
    ----------
    samples
        FID, IID and phenotype, as text.
    variants, places
        A row for each alternative allele of each site: chromosome, variant, position, allele_1 (that allele) and
        allele_2 (the reference). For each row, what the `file` needs to find it.
    named
        False if the samples have no names, and are only numbered.
    """

    file: GenotypeFile
    samples: pd.DataFrame
    variants: pd.DataFrame
    places: NDArray[Any]
    named: bool = True


def sample_table(path: Path, iid: Any, fid: Any = NO_FAMILY, phenotype: Any = "NA") -> pd.DataFrame:
    """The samples that the file at `path` names. Each column is a list or a Series."""
    if not len(iid):
        raise ValueError(f"{path.name} lists no samples. Give a file that holds genotypes.")
    samples = pd.DataFrame({"FID": fid, "IID": iid, "phenotype": phenotype}, dtype=object)
    if len(repeated := samples[samples.duplicated(["FID", "IID"])]):
        raise ValueError(
            f"{path.name} has repeated identifiers (FID and IID): "
            f"{shortlist((repeated.FID + ' ' + repeated.IID).unique())}. Give each sample its own."
        )
    return samples


class Sites:
    """Collects a file's variants. A site with several alternative alleles becomes a variant for each."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, str, int, str, str]] = []
        self._places: list[tuple[int, ...]] = []

    def add(self, chromosome: str, name: str, position: int, alleles: Sequence[str], *place: int) -> None:
        """`alleles` start with the reference. A variant's place is its allele's number, then the site's `place`."""
        for number, allele in enumerate(alleles[1:] or ["."], 1):
            self._rows.append((chromosome or "0", name or ".", position, allele, alleles[0]))
            self._places.append((number, *place))

    def as_set(self, file: GenotypeFile, samples: pd.DataFrame, named: bool = True) -> GenotypeSet:
        columns = ["chromosome", "variant", "position", "allele_1", "allele_2"]
        variants = pd.DataFrame(self._rows, columns=columns, dtype=object).astype({"position": np.int64})
        return GenotypeSet(file, samples, variants, np.array(self._places, dtype=np.int64), named)


def genotype_copies(n_alleles: int, ploidy: int, allele: int) -> Indices:
    """The copies of `allele` in each unphased genotype, in the order of VCF and BGEN: AA, AB, BB, AC, BC, CC."""
    genotypes = sorted(combinations_with_replacement(range(n_alleles), ploidy), key=lambda g: g[::-1])
    return np.array([genotype.count(allele) for genotype in genotypes])


def stamp(path: Path) -> tuple[int, int]:
    """What changes when the file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns
