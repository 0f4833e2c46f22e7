"""Matching samples by identifier: across file sets, and to the trait and the covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp.design.columns.frames import plain_column, to_pandas
from kofdp.io.genetics.sets import NO_FAMILY, GenotypeSet
from kofdp.io.study.joining import Match, find_rows

_KEYS = ["FID", "IID"]
OTHER_NAMES_OF_IID = ("ID", "EID", "SAMPLE", "SAMPLE_ID")


def identifiers(genotypes: GenotypeSet) -> pd.MultiIndex:
    """The FID and IID of each sample of a set."""
    return pd.MultiIndex.from_frame(genotypes.samples[_KEYS])


def check_named(sets: Sequence[GenotypeSet]) -> None:
    """Refuse a set whose samples cannot be matched to a trait."""
    for genotypes in sets:
        if not genotypes.named:
            path = genotypes.file.path
            raise ValueError(
                f"{path.name} does not name its samples. Give its .sample file with --sample (sample_file=), "
                f"or put it beside the BGEN as {path.stem}.sample."
            )


def genotyped_samples(sets: Sequence[GenotypeSet]) -> tuple[pd.MultiIndex, np.ndarray]:
    """The samples of all the sets, and a mask of those that every set has.

    They are sorted, so that the order of the files' rows has no say in a seeded result.
    """
    shared = anywhere = identifiers(sets[0])
    for genotypes in sets[1:]:
        own = identifiers(genotypes)
        shared, anywhere = shared.intersection(own), anywhere.union(own)
        if shared.empty:
            raise ValueError(
                f"{genotypes.file.path.name} has no shared identifiers with the sets before it. "
                "The sets must hold different variants of the same samples."
            )
    samples = pd.MultiIndex.from_tuples(sorted(anywhere), names=_KEYS)
    return samples, samples.isin(shared)


def match_samples(index: pd.Index, what: str, samples: pd.MultiIndex) -> Match:
    """For each of the genotyped `samples`, its place in an `index` of IIDs, or of FIDs and IIDs."""
    index = _as_genotyped(index, samples)
    wanted = samples if index.nlevels == 2 else samples.get_level_values("IID")
    if wanted.has_duplicates:
        raise ValueError(
            f"The .fam has repeated identifiers (IID) in different families: "
            f"{_shown(wanted[wanted.duplicated()].unique())}. Give the {what} both FID and IID."
        )
    match = find_rows(_spelled(wanted), _spelled(index), affixes=index.nlevels == 1)
    if match.repeated:
        raise ValueError(
            f"There are repeated identifiers in the {what}: {shortlist(map(repr, match.repeated), 5)}. "
            "Keep one row for each sample."
        )
    if not match.count:
        raise ValueError(_nothing_shared(what, index, wanted))
    return match


def _as_genotyped(index: pd.Index, samples: pd.MultiIndex) -> pd.Index:
    """Where the genotypes have no families, as in a VCF, their names are IIDs, or FID_IID as PLINK exports them."""
    if index.nlevels == 1 or index.isin(samples).any() or (samples.get_level_values(0) != NO_FAMILY).any():
        return index
    fid, iid = (index.get_level_values(k) for k in range(2))
    return max(iid, fid + "_" + iid, key=lambda names: names.isin(samples.get_level_values(1)).sum())


def identified(data: object, what: str, fam: pd.MultiIndex) -> pd.DataFrame:
    """`data` under an index of identifiers.

    A pandas object has its own, and so has a table of polars or Arrow with a column IID. Anything else must follow
    `fam`, the lines of the first .fam.
    """
    table = to_pandas(data)
    if not isinstance(table, pd.Series | pd.DataFrame):
        return _plain(data, what, fam)
    frame = (
        table.to_frame("" if table.name is None else table.name)
        if table.ndim == 1
        else table.copy(deep=False)
    )
    for j, kind in enumerate(frame.dtypes):
        if isinstance(kind, pd.ArrowDtype):
            frame.isetitem(j, plain_column(frame.iloc[:, j]).array)
    if table is data or "IID" in map(key_name, frame.columns):
        return _keyed(frame, what)
    if keys := [column for column in frame.columns if key_name(column) in ("FID", *OTHER_NAMES_OF_IID)]:
        raise ValueError(
            f"The {what} have a column {keys[0]!r}, but samples are matched by one called IID. "
            "Name the identifiers' column IID. If the rows follow the .fam, drop it."
        )
    _check_follows(frame.shape, what, fam)
    return frame.set_axis(fam)


def _check_follows(shape: tuple[int, ...], what: str, fam: pd.MultiIndex) -> None:
    if len(shape) not in (1, 2) or shape[0] != len(fam):
        raise ValueError(
            f"With no identifiers, the {what} must have an entry for each of the {len(fam):,} lines of the .fam, "
            f"in that order; got shape {shape}. To match by identifier, pass a table with a column IID."
        )


def _plain(data: object, what: str, fam: pd.MultiIndex) -> pd.DataFrame:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    array = data if isinstance(data, np.ndarray) else np.asarray(data, dtype=object)
    _check_follows(array.shape, what, fam)
    return pd.DataFrame(array, index=fam).infer_objects()


def _keyed(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """`frame` under an index of text: IID, or FID and IID."""
    named = {key_name(column): column for column in frame.columns}
    if "IID" in named:
        frame = frame.set_index([named[key] for key in _KEYS if key in named])
    elif "FID" in named and frame.index.nlevels == 1:
        frame = frame.set_index(named["FID"], append=True).swaplevel()
    index = frame.index
    if index.nlevels > 2 or (index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"):
        # Row numbers would match identifiers such as 1, 2, 3 without a word, and one sample off.
        raise ValueError(
            f"Samples are matched by identifier, but the index of the {what} does not look like one. "
            'Use set_index("IID") or set_index(["FID", "IID"]), or name the index "IID". '
            "If the rows follow the .fam, pass .to_numpy()."
        )
    levels = [as_text(index.get_level_values(k)) for k in range(index.nlevels)]
    if len(levels) == 1:
        return frame.set_axis(levels[0])
    if key_name(index.names[0]) == "IID":
        levels.reverse()
    return frame.set_axis(pd.MultiIndex.from_arrays(levels))


def key_name(column: object) -> str:
    """A column's name as it is compared with "FID" and "IID". PLINK 2 starts a header with "#"."""
    return str(column).strip().lstrip("#").upper()


def as_text(level: pd.Index) -> pd.Index:
    """Identifiers as a .fam spells them, also where pandas has read 12 as 12.0."""
    texts = [str(int(x)) if isinstance(x, float) and x.is_integer() else str(x).strip() for x in level]
    return pd.Index(texts, dtype=object)


def _spelled(index: pd.Index) -> list[str]:
    return list(map(" ".join, index) if index.nlevels == 2 else index)


def _shown(index: pd.Index, limit: int = 5) -> str:
    return shortlist(map(repr, _spelled(index)), limit)


def _nothing_shared(what: str, theirs: pd.Index, ours: pd.Index) -> str:
    remedy = "Spell them alike."
    if theirs.nlevels == 2 and theirs.get_level_values(1).isin(ours.get_level_values(1)).any():
        remedy = "Some IIDs agree, but their FIDs do not: correct the FID column, or remove it."
    return (
        f"There are no shared identifiers between the {what} ({_shown(theirs, 3) or 'no rows'}) "
        f"and the genotypes ({_shown(ours, 3)}). {remedy}"
    )
