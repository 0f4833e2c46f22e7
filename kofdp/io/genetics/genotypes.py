"""Genotypes in any format: which files make up a set, and which reader takes them."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from kofdp.io.genetics.bgen import bgen_samples, read_bgen
from kofdp.io.genetics.pgen import read_pgen, read_psam
from kofdp.io.genetics.plink import read_fam, read_plink
from kofdp.io.genetics.sets import GenotypeSet
from kofdp.io.genetics.vcf import Span, read_vcf, vcf_samples
from kofdp.io.tables.formats.source import PathLike

_MAIN = (".bed", ".pgen", ".bgen", ".vcf.gz", ".vcf.bgz", ".vcf", ".bcf")
_PART_OF = {".bim": ".bed", ".fam": ".bed", ".pvar": ".pgen", ".pvar.zst": ".pgen", ".psam": ".pgen"}
# The files beside the genotypes, each under any one of its endings.
_BESIDE = {".bed": ((".bim",), (".fam",)), ".pgen": ((".pvar", ".pvar.zst", ".bim"), (".psam", ".fam"))}
_OTHER_FORMATS = {".ped": "--pedmap", ".tped": "--tfile", ".gen": "--data", ".haps": "--haps"}


def _main_file(path: Path) -> Path:
    """The file that holds the genotypes."""
    if path.name.lower().endswith(_MAIN) and not Path(f"{path}.bed").is_file():
        return path
    sets = [Path(f"{path}{ending}") for ending in _MAIN]
    parts = [Path(str(path)[: -len(own)] + main) for own, main in _PART_OF.items() if path.name.endswith(own)]
    if found := [*filter(Path.is_file, sets), *parts]:
        return found[0]
    if flag := _OTHER_FORMATS.get(Path(path.name.lower().removesuffix(".gz")).suffix):
        raise ValueError(f"{path.name} must be converted first, with plink2 {flag} ... --make-pgen.")
    if path.is_file():
        raise ValueError(f"The name of {path.name} must tell its format, by one of {', '.join(_MAIN)}.")
    return sets[0]


def set_paths(path: PathLike, sample_file: PathLike | None = None) -> list[Path]:
    """The files of a set that is named by one of them, or by their common prefix. The genotypes come first."""
    main = _main_file(Path(path).expanduser())
    ending, files, about = main.suffix.lower(), [main], ""
    for endings in _BESIDE.get(ending, ()):
        choices = list(map(main.with_suffix, endings))
        files.append(next(filter(Path.is_file, choices), choices[0]))
        about = f" A PLINK set needs the files {', '.join(file.name for file in files)}."
    if sample_file is not None:
        if ending != ".bgen":
            raise ValueError(f"A .sample file is only for BGEN. Leave it out: {main.name} names its samples.")
        files.append(Path(sample_file).expanduser())
    elif ending == ".bgen" and main.with_suffix(".sample").is_file():
        files.append(main.with_suffix(".sample"))
    for file in files:
        if not file.is_file():
            raise FileNotFoundError(f"There is no file {file}.{about}")
    return files


def read_genotypes(
    path: PathLike, sample_file: PathLike | None = None, span: Span | None = None
) -> GenotypeSet:
    """A checked set. A reader may leave out the variants beyond the `span`, if that saves it time."""
    files = set_paths(path, sample_file)
    reader: Any = {".bed": read_plink, ".pgen": read_pgen, ".bgen": read_bgen}.get(files[0].suffix.lower())
    found = reader(*files) if reader else read_vcf(files[0], span)
    if found.variants.empty and span is None:
        raise ValueError(f"{files[0].name} holds no variants. Export it again, or leave it out.")
    return found


def read_samples(path: PathLike, sample_file: PathLike | None = None) -> pd.DataFrame:
    """The samples of a set, without reading its variants."""
    files = set_paths(path, sample_file)
    if (ending := files[0].suffix.lower()) == ".bgen":
        return bgen_samples(*files)[0]
    return {".bed": read_fam, ".pgen": read_psam}.get(ending, vcf_samples)(files[-1])


def checksums(
    sets: Iterable[PathLike], sample_file: PathLike | None = None, lists: Iterable[PathLike] = ()
) -> dict[str, str]:
    """The SHA-256 of each file of the `sets` and of the `lists`, by its name, or by its path if names repeat."""
    files = [path for one in sets for path in set_paths(one, sample_file)]
    paths, found = dict.fromkeys([*files, *(Path(path).expanduser() for path in lists)]), {}
    distinct = len({path.name for path in paths}) == len(paths)
    for path in paths:
        with path.open("rb") as file:
            found[path.name if distinct else str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return found
