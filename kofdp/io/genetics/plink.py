"""PLINK 1 file sets: the genotypes in a .bed, their variants in a .bim and their samples in a .fam."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import shortlist
from kofdp._base.kernels import njit
from kofdp._base.words import counted
from kofdp.io.genetics.sets import Dosages, GenotypeSet, sample_table
from kofdp.io.tables import cells
from kofdp.io.tables.formats import source

_MAGIC, _BY_VARIANT = b"\x6c\x1b", b"\x01"
_HEADER_BYTES = 3
# A byte holds four calls, from its lowest two bits on. They code two copies of the first allele, no call, one or none.
_CALLS = np.array([2, np.nan, 1, 0], dtype=np.float32)[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]
_CALLS = _CALLS.view(np.complex128)[:, 0]  # the four move as one number
_BIM_COLUMNS = ("chromosome", "variant", "centimorgans", "position", "allele_1", "allele_2")
_FAM_COLUMNS = ("FID", "IID", "father", "mother", "sex", "phenotype")


@dataclass(frozen=True)
class BedFile:
    path: Path
    n_samples: int
    n_variants: int

    def read(self, rows: Indices, places: Indices) -> Dosages:
        dosages = np.empty((len(places), len(rows)), dtype=np.float32)
        samples = np.arange(self.n_samples, dtype=np.uint32)[rows]
        _unpack(self.packed()[places], samples, _CALLS, dosages)
        return dosages.T

    def packed(self) -> Array:
        """A row of bytes for each variant."""
        shape = (self.n_variants, -(-self.n_samples // 4))
        return np.asarray(np.memmap(self.path, np.uint8, "r", offset=_HEADER_BYTES, shape=shape))


@njit(cache=True, nogil=True)
def _unpack(packed: Array, rows: Indices, calls: Array, out: Array) -> None:
    """Fill `out` with a row for each `packed` variant. This takes a fraction of bed-reader's time."""
    fours = np.empty(packed.shape[1], np.complex128)
    line = fours.view(np.float32)
    for j in range(len(packed)):
        codes, own = packed[j], out[j]
        for i in range(len(codes)):
            fours[i] = calls[codes[i]]
        for i in range(len(rows)):
            own[i] = line[rows[i]]


def read_plink(bed_path: Path, bim: Path, fam: Path) -> GenotypeSet:
    """Read the .bim and the .fam of a set, and check that its .bed agrees with them."""
    _check_header(bed_path)
    samples, variants = read_fam(fam), _read_bim(bim)
    bed = BedFile(bed_path.absolute(), len(samples), len(variants))
    _check_size(bed, bim.name, fam.name)
    _check_padding(bed, fam.name)
    return GenotypeSet(bed, samples, variants, np.arange(len(variants)))


def _read_text(path: Path) -> bytes:
    """A file of fields, without the quotation marks that R puts around them."""
    data = source.to_utf8(source.unpack(path.read_bytes(), path.name), None, path.name, [])
    return re.sub(rb'(?<![^\s,;])"(\S+?)"(?![^\s,;])', rb"\1", data) if b'"' in data else data


def read_fields(path: Path) -> list[list[str]]:
    """The fields of each line that has any. White space parts them; in a .csv, so do commas and semicolons."""
    text = _read_text(path).decode()
    if path.name.lower().removesuffix(".gz").endswith(".csv"):
        text = text.replace(",", " ").replace(";", " ")
    return list(filter(None, map(str.split, text.splitlines())))


def read_columns(path: Path, columns: Sequence[str] = ()) -> pd.DataFrame:
    """Fields as text, so that the samples "NA" and "007" keep their names. The `columns` are else the first row."""
    data = _read_text(path)
    if b"##" in data:
        data = re.sub(rb"(?m)^##.*", b"", data)
    if not (first := re.search(rb"\S.*", data)):
        raise ValueError(f"{path.name} is empty. Export the set again.")
    names = columns or first[0].decode().split()
    for number, line in enumerate(data.splitlines(), 1):
        if (found := len(line.split())) not in (0, len(names)):
            raise ValueError(
                f"{path.name}, line {number} has {counted(found, 'field')}. Each line must have {len(names)} "
                f"fields, with spaces or tabs between: {shortlist(names)}."
            )
    options = {"names": columns or None, "dtype": object, "na_filter": False, "quoting": csv.QUOTE_NONE}
    return pd.read_csv(io.BytesIO(data), sep=r"\s+", **options)


def read_fam(path: Path) -> pd.DataFrame:
    samples = read_columns(path, _FAM_COLUMNS)
    # Four samples share a byte, so a header would mostly fit the .bed, and give each the next one's genotypes.
    last = (samples.sex, samples.phenotype)
    if all(cells.is_word(column[0]) and (column == column[0]).sum() == 1 for column in last):
        raise ValueError(f"{path.name} starts with a header, and a .fam has none. Remove its first line.")
    return sample_table(path, samples.IID, samples.FID, samples.phenotype)


def _read_bim(path: Path) -> pd.DataFrame:
    variants = read_columns(path, _BIM_COLUMNS)
    numbers = pd.to_numeric(variants.position, errors="coerce")
    position = numbers.to_numpy(dtype=np.float64)
    whole = (np.abs(position) < 2**53) & (position == np.floor(position))
    if numbers.dtype.kind == "f":  # 5.000 may be five thousand
        whole &= ~variants.position.str.fullmatch(r"[1-9]\d{0,2}\.000").to_numpy(dtype=bool)
    if not whole.all():
        row = int(np.argmin(whole))
        raise ValueError(
            f"{path.name}, line {row + 1}: the position {variants.position[row]!r} is not a whole number. "
            "A .bim has no header, and its fourth field is the position in base pairs."
        )
    if floats := {name: name[:-2] for name in variants.chromosome.unique() if re.fullmatch(r"\d+\.0", name)}:
        variants["chromosome"] = variants.chromosome.replace(floats)  # as pandas writes a column with a gap
    return variants.assign(position=position.astype(np.int64)).drop(columns="centimorgans")


def _check_header(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise ValueError(f"{path.name} is truncated: it has only {len(header)} bytes. Copy it again.")
    if header[:2] != _MAGIC:
        raise ValueError(
            f"{path.name} is not a PLINK 1 .bed file: it does not start with PLINK's two marker bytes. "
            "It may be compressed, or a BED track of intervals. Write one with plink2 --make-bed."
        )
    if header[2:] != _BY_VARIANT:
        raise ValueError(
            f"{path.name} is not stored variant by variant. Write it again with plink2 --make-bed."
        )


def _check_size(bed: BedFile, bim: str, fam: str) -> None:
    name, size, each = bed.path.name, bed.path.stat().st_size, -(-bed.n_samples // 4)
    if size == (expected := _HEADER_BYTES + bed.n_variants * each):
        return
    held, spare = divmod(size - _HEADER_BYTES, each)
    if not spare:
        cause = f"{bim} has the wrong length" + (f", or {name} is truncated" if size < expected else "")
        cause += f": {bim} lists {bed.n_variants:,} variants, but {name} holds {held:,}."
        if held and held * each % bed.n_variants == 0:
            cause += f" Or {fam} has the wrong length, with {bed.n_samples:,} samples."
    else:
        cause = f"{name} is truncated" if size < expected else f"{name} is too long"
        cause += (
            f", or {fam} has the wrong length: {bed.n_samples:,} samples by {bed.n_variants:,} variants "
            f"take {expected:,} bytes, but it has {size:,}."
        )
    raise ValueError(f"{cause} Copy or export the three files again, together.")


def _check_padding(bed: BedFile, fam: str) -> None:
    """Four samples share a byte, so a .fam can lose lines and still fit the size. Their calls give it away."""
    used = bed.n_samples % 4
    if used and np.ptp(bed.packed()[:2000, -1] >> 2 * used):
        raise ValueError(
            f"{fam} has the wrong length: {bed.path.name} holds genotypes of more than its "
            f"{bed.n_samples:,} samples. Do not delete lines of a .fam: use plink2 --remove."
        )
