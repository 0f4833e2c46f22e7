"""The samples and the variants that a caller asks for."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Mask
from kofdp.findings import Finding, noted, warned
from kofdp.genomics.genotypes.chromosomes import assembly_name, chromosome_name, meant_by
from kofdp.genomics.genotypes.samples import OTHER_NAMES_OF_IID, as_text, key_name, match_samples
from kofdp.io.genetics.plink import read_fields

_RANGE = re.compile(r"(.+):(\d[\d,]*)-(\d[\d,]*)")
_ANY_POSITION = 2**62


@dataclass(frozen=True)
class Region:
    """Both ends are included, and count as the files' positions do."""

    chromosome: str
    start: int = 0
    end: int = _ANY_POSITION

    def __str__(self) -> str:
        if self.end == _ANY_POSITION:
            return f"chromosome {self.chromosome}"
        return f"chromosome {self.chromosome} from {self.start:,} to {self.end:,}"

    @classmethod
    def parse(cls, text: object) -> "Region":
        text = str(text).strip()
        if text and ":" not in text:
            return cls(chromosome_name(text))
        if found := _RANGE.fullmatch(text):
            start, end = (int(number.replace(",", "")) for number in found.groups()[1:])
            if start <= end:
                return cls(chromosome_name(found[1]), start, min(end, _ANY_POSITION))
        raise ValueError(
            f"A region is a chromosome, such as 6, or a range in base pairs, such as 6:25000000-35000000; got {text!r}."
        )


@dataclass(frozen=True)
class Subset:
    """The identifiers to `keep`, the names of variants to `extract`, and the `regions`. None and () mean all."""

    keep: pd.Index | None = None
    extract: frozenset[str] | None = None
    regions: tuple[Region, ...] = ()

    @classmethod
    def of(cls, keep: Any = None, extract: Any = None, region: Any = None) -> "Subset":
        """From the arguments of `select_loci`. A string or a path as `keep` or `extract` names a file."""
        if isinstance(extract, str | os.PathLike):
            extract = _names(Path(extract).expanduser())
        texts = [] if region is None else [region] if isinstance(region, str | int) else region
        return cls(
            None if keep is None else _identifiers(keep),
            None if extract is None else frozenset(map(str, extract)),
            tuple(map(Region.parse, texts)),
        )

    def span(self, chromosome: str) -> tuple[int, int] | None:
        """The first and the last position of the regions that could be on a chromosome, if there are any."""
        name = assembly_name(chromosome_name(chromosome))
        own = [region for region in self.regions if assembly_name(region.chromosome) == name]
        return (min(region.start for region in own), max(region.end for region in own)) if own else None

    def variants(self, variants: pd.DataFrame, unique_names: pd.Series) -> Mask:
        """Which `variants` are wanted. A name may be the file's, or the one that was made unique."""
        wanted = np.full(len(variants), not self.regions)
        for region in self.regions:
            inside = variants.chromosome.isin(meant_by(region.chromosome, set(variants.chromosome.unique())))
            inside &= variants.position.between(region.start, region.end)
            if not inside.any():
                raise ValueError(
                    f"The genotypes have no variant on {region}. Check the region "
                    "against their chromosomes' names and their genome build."
                )
            wanted |= inside.to_numpy()
        if self.extract is not None:
            wanted &= (variants.variant.isin(self.extract) | unique_names.isin(self.extract)).to_numpy()
            if not wanted.any():
                raise ValueError(
                    f"None of the {len(self.extract):,} variants to extract is among the genotypes"
                    f"{' in the region' if self.regions else ''}. Name them as the files do, such as "
                    f"{unique_names.iloc[0]!r}."
                )
        return wanted

    def findings(self, samples: pd.MultiIndex, absent: int) -> list[Finding]:
        """What was chosen of the genotyped `samples`, and of the variants, of which so many named ones are `absent`."""
        found = []
        if self.extract is not None or self.regions:
            regions, listed = list(map(str, self.regions)), self.extract is not None
            found.append(noted("genotypes.subset", regions=regions, listed=listed, absent=absent))
        if self.keep is not None and (unknown := len(self.keep) - int(self.samples(samples).sum())):
            found.append(warned("genotypes.absent_samples", listed=len(self.keep), absent=unknown))
        return found

    def samples(self, samples: pd.MultiIndex) -> Mask:
        """Which of the genotyped `samples` are wanted."""
        if self.keep is None:
            return np.ones(len(samples), dtype=bool)
        return match_samples(self.keep, "samples to keep", samples).rows >= 0


def _names(path: Path) -> list[str]:
    return [name for fields in read_fields(path) for name in fields]


def _identifiers(keep: Iterable[Any] | os.PathLike[str]) -> pd.Index:
    """From IIDs, pairs of FID and IID, a table with those columns, or a file of PLINK's layout."""
    if isinstance(keep, str | os.PathLike):
        keep = _read_keep(Path(keep).expanduser())
    elif isinstance(keep, pd.DataFrame):
        keep = _key_fields(list(keep.columns), keep.to_numpy(dtype=object).tolist()) or keep.index
    index = pd.Index([tuple(one) if isinstance(one, list | np.ndarray) else one for one in keep])
    if index.dtype == bool or index.nlevels > 2:
        raise ValueError("keep must hold the samples' identifiers: each an IID, or a pair of FID and IID.")
    levels = [as_text(index.get_level_values(k)) for k in range(index.nlevels)]
    return (levels[0].rename("IID") if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)).unique()


def _read_keep(path: Path) -> list[Any]:
    lines = read_fields(path)
    if not lines:
        raise ValueError(f"{path.name} is empty. List the samples to keep, one on each line.")
    if len({min(len(fields), 2) for fields in lines}) > 1:
        raise ValueError(f"{path.name} must have an IID on every line, or FID and IID on every line.")
    named = _key_fields(lines[0], lines[1:])
    return named or [fields[0] if len(fields) == 1 else tuple(fields[:2]) for fields in lines]


def _key_fields(header: list[Any], rows: list[list[Any]]) -> list[Any]:
    """Each row's identifier, if the `header` names one."""
    place = {key_name(name): k for k, name in enumerate(header)}
    iid = next((place[name] for name in ("IID", *OTHER_NAMES_OF_IID) if name in place), None)
    if iid is None:
        return []
    return [(row[place["FID"]], row[iid]) if "FID" in place else row[iid] for row in rows if len(row) > iid]
