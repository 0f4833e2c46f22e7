"""Finding each row of summary statistics in the panel, and which way round its alleles are."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import shortlist
from kofdp.genomics.genotypes.chromosomes import (
    assembly_name,
    assembly_names,
    chromosome_name,
    has_plink_numbers,
)

MATCHES = ("position", "name")
ABSENT = "not in the panel"
MOVED = "at another position in the panel"
OTHER_ALLELES = "other alleles than the panel's"
SEVERAL = "fits two variants of the panel"

_COMPLEMENT = {"A": "T", "C": "G", "G": "C", "T": "A"}
_IDENTITY = ["variant", "chromosome", "position", "effect_allele", "other_allele"]
_SPAN = 2**40  # above any position
_MOST_MOVED, _MOST_OTHER_ALLELES, _LEAST_FOUND = 0.2, 0.5, 0.05


class Locator:
    """The panel's `variants`, indexed by name and by place. With `by_name`, the rows' positions are ignored."""

    def __init__(self, variants: pd.DataFrame, by_name: bool) -> None:
        self._variants, self._by_name = variants, by_name
        self._names = pd.Index(variants.variant, dtype=object)
        labels = set(variants.chromosome.unique())
        self._plink_numbers = has_plink_numbers(labels)
        self._codes, self._chromosomes = pd.factorize(variants.chromosome.map(assembly_names(labels)))
        self._positions = variants.position.to_numpy()
        places = np.where(self._positions > 0, self._codes * _SPAN + self._positions, -2)
        self._order = np.argsort(places, kind="stable")
        self._places = places[self._order]
        self._alleles = [
            variants[name].str.upper().to_numpy(dtype=object) for name in ("allele_1", "allele_2")
        ]
        self._counts: Counter[str] = Counter()
        self._seen: set[int] = set()
        self._example = ""

    def locate(self, pieces: Iterable[pd.DataFrame], name: str) -> tuple[pd.DataFrame, Counter[str]]:
        """The rows that are in the panel, turned to its first allele; and how many others there are, by reason.

        Each row gains its `line` in the panel, and whether it was `swapped`, `complemented` or is `palindromic`.
        """
        found, dropped = [], Counter[str]()
        for piece in pieces:
            rows, reasons = self._locate(piece)
            found.append(rows)
            dropped.update(reasons)
        rows = pd.concat(found, ignore_index=True)
        self._check(len(rows), dropped, name)
        return rows, +dropped

    def _code(self, name: str) -> int:
        """A chromosome's number in the panel, or -1."""
        name = chromosome_name(name.removesuffix(".0").lstrip("0"))
        name = assembly_name(name, plink_numbers=self._plink_numbers)
        if name == "MT" and not self._plink_numbers and name not in self._chromosomes:
            name = "25"  # the reader took it for GWAS-SSF's human MT, but the panel is of another species
        return self._chromosomes.get_loc(name) if name in self._chromosomes else -1

    def _candidates(self, piece: pd.DataFrame) -> tuple[Indices, Indices, Indices, Array]:
        """Pairs of a row and a line of the panel; each row's namesake, or -1; and whether that lies elsewhere."""
        numbers, labels = pd.factorize(piece.chromosome)
        codes = np.array([self._code(label) for label in labels], dtype=np.int64)[numbers]
        position = np.clip(piece.position.fillna(0).to_numpy() * (not self._by_name), 0, _SPAN - 1).astype(
            np.int64
        )
        places = np.where((codes >= 0) & (position > 0), codes * _SPAN + position, -1)
        start, end = (np.searchsorted(self._places, places, side) for side in ("left", "right"))
        rows = np.repeat(np.arange(len(piece)), end - start)
        lines = self._order[np.arange(len(rows)) + np.repeat(end - np.cumsum(end - start), end - start)]
        namesake = self._names.get_indexer(pd.Index(piece.variant, dtype=object))
        comparable = (namesake >= 0) & (position > 0) & (self._positions[namesake] > 0)
        moved = comparable & (self._positions[namesake] != position)
        named = np.flatnonzero((namesake >= 0) & ~moved & (start == end))
        self._counts.update(
            comparable=int(comparable.sum()), moved=int(moved.sum()), placed=int(np.sum(places >= 0))
        )
        self._counts["within"] += np.sum((codes >= 0) | (piece.chromosome == "").to_numpy() | (namesake >= 0))
        self._seen.update(codes.tolist(), self._codes[namesake[namesake >= 0]].tolist())
        if moved.any() and not self._example:
            row = int(moved.argmax())
            self._example = (
                f"{piece.variant[row]} is at {position[row]:,}, not {self._positions[namesake[row]]:,}"
            )
        return np.concatenate([rows, named]), np.concatenate([lines, namesake[named]]), namesake, moved

    def _locate(self, piece: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
        rows, lines, namesake, moved = self._candidates(piece)
        ours = [piece[name].to_numpy(dtype=object)[rows] for name in ("effect_allele", "other_allele")]
        theirs = [alleles[lines] for alleles in self._alleles]
        direct = _orientation(*ours, *theirs)
        sign = np.where(direct != 0, direct, _orientation(*map(_complement, ours), *theirs))
        pairs = pd.DataFrame(
            {
                "row": rows,
                "rank": 2 * (direct == 0) + (lines != namesake[rows]),
                "line": lines,
                "sign": sign,
                "complemented": direct == 0,
                "palindromic": _complement(theirs[0]) == theirs[1],
            }
        )[sign != 0]
        pairs = pairs[pairs["rank"] == pairs.groupby("row")["rank"].transform("min")]
        # An insertion and a deletion at one place can have the same two alleles.
        unclear = pairs.groupby("row").sign.transform("nunique") > 1
        best = pairs[~unclear].sort_values(["row", "line"]).drop_duplicates("row")
        reasons = np.where(moved, MOVED, ABSENT).astype(object)
        for affected, reason in ((rows, OTHER_ALLELES), (pairs.row, SEVERAL), (best.row, "")):
            reasons[affected] = reason
        own, sign = piece.iloc[best.row].reset_index(drop=True), best.sign.to_numpy()
        located = best[["line", "complemented", "palindromic"]].reset_index(drop=True)
        located = turned(located.join(own.drop(columns=_IDENTITY)).assign(swapped=False), sign < 0)
        return located, Counter(reasons[reasons != ""].tolist())

    def _check(self, found: int, dropped: Counter[str], name: str) -> None:
        """Stop where so much is lost that the two files cannot be meant for each other as they are."""
        counts, build = self._counts, "Lift one of them over, or match by name alone with --match name."
        if counts["moved"] > _MOST_MOVED * counts["comparable"]:
            raise ValueError(
                f"{name} and the panel seem to be on different genome builds: {counts['moved']:,} of the "
                f"{counts['comparable']:,} variants that they name alike are at other positions ({self._example}). "
                f"{build}"
            )
        if not counts["within"] and not self._by_name:
            raise ValueError(
                f"No variant of {name} is on a chromosome of the panel, which has {shortlist(self._chromosomes)}. "
                "Give the panel's set for each chromosome."
            )
        located = found + dropped[OTHER_ALLELES] + dropped[SEVERAL]
        shared = np.isin(self._codes, list(self._seen)).sum() or len(self._codes)
        if not located or located < _LEAST_FOUND * min(counts["within"], shared):
            cause = "They name their variants differently. Match by chromosome and position instead."
            if not self._by_name and counts["placed"]:
                cause = (
                    "They are most likely on different genome builds, or one counts positions from 0. "
                    "Lift one of them over, or give both the same names and pass --match name."
                )
            raise ValueError(f"Only {located:,} variants of {name} are in the panel. {cause}")
        if dropped[OTHER_ALLELES] > _MOST_OTHER_ALLELES * located:
            first = self._variants.iloc[0]
            raise ValueError(
                f"{dropped[OTHER_ALLELES]:,} of the {located:,} variants that {name} shares with the panel have other "
                "alleles there. The two are on different genome builds, or code their alleles differently (the "
                f"panel's first are {first.allele_1} and {first.allele_2}). Recode one, or lift it over."
            )


def turned(rows: pd.DataFrame, mask: Array) -> pd.DataFrame:
    """`rows`, with those in `mask` counting their other allele."""
    sign = np.where(mask, -1, 1)
    return rows.assign(
        z=rows.z * sign,
        effect=rows.effect * sign,
        frequency=np.where(mask, 1 - rows.frequency, rows.frequency).round(9),
        swapped=rows.swapped ^ mask,
    )


def _complement(alleles: Array) -> Array:
    """Single bases on the other strand. An unknown allele stays so, and anything else matches nothing."""
    return np.array([_COMPLEMENT.get(allele, allele and "?") for allele in alleles], dtype=object)


def _orientation(effect: Array, other: Array, first: Array, second: Array) -> Array:
    """1 where the effect allele is the panel's first, -1 where it is the second, and 0 where the alleles differ."""
    same = (effect == first) & ((other == second) | (other == ""))
    swapped = (effect == second) & ((other == first) | (other == ""))
    return same.astype(np.int8) - swapped
