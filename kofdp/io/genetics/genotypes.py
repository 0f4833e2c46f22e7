"""Genotypes in any format: which files make up a set, and which reader takes them."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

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


def _main_file(path: Path) -> tuple[Path, str]:
    """The file that holds the genotypes, and its format's ending."""
    if Path(f"{path}.bed").is_file():
        return Path(f"{path}.bed"), ".bed"
    for ending in _MAIN:
        if path.name.lower().endswith(ending):
            return path, ending
    for ending, main in _PART_OF.items():
        if path.name.endswith(ending):
            return path.with_name(path.name.removesuffix(ending) + main), main
    for ending in _MAIN:
        if Path(f"{path}{ending}").is_file():
            return Path(f"{path}{ending}"), ending
    if flag := _OTHER_FORMATS.get(Path(path.name.lower().removesuffix(".gz")).suffix):
        raise ValueError(
            f"{path.name} is not a .bed, .pgen, .bgen or VCF file. "
            f"Convert it first, with plink2 {flag} ... --make-pgen."
        )
    if path.is_file():
        raise ValueError(
            f"The name of {path.name} does not tell its format. It must end in {', '.join(_MAIN)}."
        )
    return Path(f"{path}.bed"), ".bed"


def _files(path: PathLike, sample_file: PathLike | None) -> tuple[str, list[Path]]:
    main, ending = _main_file(Path(path).expanduser())
    prefix, files, about = str(main)[: -len(ending)], [main], ""
    if ending in _BESIDE:
        for endings in _BESIDE[ending]:
            choices = [Path(prefix + other) for other in endings]
            files.append(next(filter(Path.is_file, choices), choices[0]))
        (variants, *_), (samples, *_) = _BESIDE[ending]
        about = f" A PLINK set is a {ending}, a {variants} and a {samples} of one name."
    if sample_file is not None:
        if ending != ".bgen":
            raise ValueError(
                f"A .sample file is only for BGEN, and {main.name} names its own samples. Leave it out."
            )
        files.append(Path(sample_file).expanduser())
    elif ending == ".bgen" and Path(f"{prefix}.sample").is_file():
        files.append(Path(f"{prefix}.sample"))
    for file in files:
        if not file.is_file():
            raise FileNotFoundError(f"There is no file {file}.{about}")
    return ending, files


def set_paths(path: PathLike, sample_file: PathLike | None = None) -> list[Path]:
    """The files of a set that is named by one of them, or by their common prefix. The genotypes come first."""
    return _files(path, sample_file)[1]


def read_genotypes(
    path: PathLike, sample_file: PathLike | None = None, span: Span | None = None
) -> GenotypeSet:
    """A checked set. A reader may leave out the variants beyond the `span`, if that saves it time."""
    ending, files = _files(path, sample_file)
    readers = {".bed": read_plink, ".pgen": read_pgen, ".bgen": read_bgen}
    found = readers[ending](*files) if ending in readers else read_vcf(files[0], span)  # type: ignore[operator]
    if found.variants.empty and span is None:
        raise ValueError(f"{files[0].name} holds no variants. Export it again, or leave it out.")
    return found


def read_samples(path: PathLike, sample_file: PathLike | None = None) -> pd.DataFrame:
    """The samples of a set, without reading its variants."""
    ending, files = _files(path, sample_file)
    if ending == ".bgen":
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
