"""Rows of a result as people read them: the same columns in the terminal, the notebook and the page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp.report.result import Result
from kofdp.report.text.effects import effect_lines
from kofdp.report.text.wording import confidence_in, counted, fdp_text, printable, shortened

_SPAN = ("chromosome", "start", "end")
_ALLELES = ("effect_allele", "other_allele")
_LONGEST_ALLELE = 8
_LONGEST_SET = 60  # characters
_CREDIBLE = "the likeliest causal variants of one signal, each with its posterior probability."
_LOCUS_P = (
    "the test of the locus given the variants outside it, with every correction. The selection rests on it. The "
    "p-value beside it is the ordinary test of the lead variant alone."
)
_TWO_DIGITS_UP = Context(prec=2, rounding=ROUND_CEILING)


@dataclass(frozen=True)
class Column:
    """A column's title and cells, and a sentence on what it means where the title does not say.

    No line breaks within a cell that is `numeric` or `unbroken`.
    """

    title: str
    cells: list[str]
    numeric: bool = True
    meaning: str = ""
    unbroken: bool = False


class TextTable:
    """A table as text. Under each row there may be rows for its levels, and lines on its credible sets and members."""

    columns: list[Column]
    indices: NDArray[np.intp]
    _frame: pd.DataFrame
    _groups: Sequence[Sequence[str]] | None
    _credible: Sequence[tuple[int, pd.DataFrame]] = ()  # each set, after the row that it stands under

    @property
    def legend(self) -> list[str]:
        """What the columns mean."""
        return [f"{title}: {meaning}" for title, meaning in self.meanings]

    @property
    def meanings(self) -> list[tuple[str, str]]:
        said = [(column.title, column.meaning) for column in self.columns if column.meaning]
        return [*said, ("Credible set", _CREDIBLE)] if self._credible else said

    def rows(self, limit: int = 200) -> list[list[str]]:
        """The cells, each cut to `limit` characters."""
        cells = ([shortened(cell, limit) for cell in column.cells] for column in self.columns)
        return [list(row) for row in zip(*cells, strict=True)]

    def levels(self, limit: int = 200) -> list[list[list[str]]]:
        """The cells of the rows that go under each row."""
        return [[] for _ in self.indices]

    def credible_sets(self, limit: int = 200) -> list[list[str]]:
        """For each row, a line of about `limit` characters on each of its credible sets."""
        lines: list[list[str]] = [[] for _ in self.indices]
        for row, found in self._credible:
            best = found.nlargest(limit, "pip")
            names = [
                f"{name} ({_pip_text(pip)})" for name, pip in zip(best["variant"], best["pip"], strict=True)
            ]
            lines[row].append(_cut(f"Credible set of {len(found):,}:", names, limit))
        return lines

    def members(self, limit: int = 200) -> list[str]:
        """A line of at most `limit` characters on each row's members; empty if its name says it all."""
        if (groups := self._groups) is None:
            return [""] * len(self.indices)
        named = zip(self.columns[0].cells, self.indices.tolist(), strict=True)
        return [_members_line(name, groups[index], limit) for name, index in named]

    def _cells(self, name: str, text: Callable[[Any], str]) -> list[str]:
        return [text(value) for value in self._frame[name].tolist()]

    def _span(self) -> Column:
        places = zip(*(self._cells(name, cell_text) for name in _SPAN), strict=True)
        cells = [f"{c}:{start}" if start == end else f"{c}:{start}-{end}" for c, start, end in places]
        return Column("span", cells, numeric=False, unbroken=True)

    def _plain(self, name: str) -> Column:
        if name == "frequency":
            return Column("freq.", self._cells(name, _frequency_text))
        if name == "p_value":
            return Column("p-value", self._cells(name, p_text))
        return Column(printable(name), self._cells(name, cell_text), self._frame[name].dtype.kind in "iuf")


class SetListing(TextTable):
    """The signal sets at `indices`. A short set is named by its members."""

    def __init__(self, result: Result, indices: NDArray[np.intp]) -> None:
        sets = result.signal_sets
        assert sets is not None
        self.indices, self._frame = indices, sets.table.iloc[indices]
        names = [" or ".join(map(printable, sets.members[k])) for k in indices.tolist()]
        fits = {k: len(name) <= _LONGEST_SET for k, name in zip(indices.tolist(), names, strict=True)}
        cells = [
            n if fits[k] else f"one of {len(sets.members[k]):,}" for k, n in zip(fits, names, strict=True)
        ]
        self._groups = [() if fits.get(k) else members for k, members in enumerate(sets.members)]
        self.columns = [Column("set", cells, numeric=False), *map(self._plain, sets.columns)]
        if result.n_selected:
            met = sets.meeting(result.names_in(result.selected))[indices]
            self.columns.append(Column("meets the selection", list(map(cell_text, met.tolist())), False))


class Listing(TextTable):
    """The hypotheses at `indices`, as text. Every listing of one result has the same columns."""

    def __init__(self, result: Result, indices: NDArray[np.intp]) -> None:
        self.result, self.indices = result, indices
        self._frame, self._groups = result.table.iloc[indices], result.members
        names = Column("name", self._cells("name", printable), numeric=False)
        if result.credible_sets is not None and result.members is not None:
            self._credible = _under_rows(result.credible_sets, [result.members[j] for j in indices.tolist()])
        self._effects = effect_lines(result)
        self._lines = self._effects.of_hypotheses(indices.tolist()) if self._effects else []
        self.columns = [names, *self._own(), *self._effect()]
        self._effect_place = len(self.columns) - 1
        self.columns += [*self._test(), *self._certificate()]

    @property
    def adjustments(self) -> list[str]:
        """Sentences on what the effects were adjusted for."""
        return self._effects.adjustments(self.indices.tolist()) if self._effects else []

    @property
    def own_adjustments(self) -> list[tuple[str, str]]:
        return self._effects.own_adjustments(self.indices.tolist()) if self._effects else []

    def levels(self, limit: int = 200) -> list[list[list[str]]]:
        if (effects := self._effects) is None:
            return super().levels(limit)
        before, after = [""] * (self._effect_place - 1), [""] * (len(self.columns) - self._effect_place - 1)
        return [
            [
                [shortened(line.label, limit), *before, effects.cell(line), *after]
                for line in lines
                if line.label
            ]
            for lines in self._lines
        ]

    def _own(self) -> list[Column]:
        """The command's columns. A locus's place and its alleles each fold into one."""
        names, folded = self.result.shown_columns, {}
        hidden = {"direction"} if self.result.members is None else {"direction", "members", "n_variants"}
        if self._effects:
            hidden.add("contrast")
        if set(_SPAN) <= set(names):
            folded["chromosome"] = self._span()
            hidden |= {"start", "end"}
        if set(_ALLELES) <= set(names):
            pairs = zip(*(self._cells(name, _allele_text) for name in _ALLELES), strict=True)
            meaning = "the effect allele, then the other"
            meaning += "; freq. is the effect allele's frequency." if "frequency" in names else "."
            folded["effect_allele"] = Column("alleles", list(map("/".join, pairs)), False, meaning)
            hidden.add("other_allele")
        return [folded.get(name) or self._plain(name) for name in names if name not in hidden]

    def _effect(self) -> list[Column]:
        """The effect where it was estimated, and otherwise its sign."""
        result, signs = self.result, [""] * len(self.indices)
        if directed := "direction" in result.shown_columns:
            signs = self._cells("direction", lambda sign: "+" if sign > 0 else "-" if sign < 0 else "")
        if effects := self._effects:
            cells = [
                "; ".join(effects.cell(line) for line in lines if not line.label) if lines else sign
                for lines, sign in zip(self._lines, signs, strict=True)
            ]
            return [Column(effects.title, cells, meaning=effects.meaning)]
        if result.effects is None or np.isnan(result.effects).all():
            return [Column("direction", signs)] if directed else []
        sizes = self._cells("effect", _effect_text)
        meaning = (
            f"{printable(result.effect_label).rstrip('.') or 'in the units of the data'}. Selection inflates it: "
            "expect less in new data."
        )
        if any(sign and not size for size, sign in zip(sizes, signs, strict=True)):
            meaning += " A sign alone gives the direction, where there is no estimate."
        return [Column("effect", [a or b for a, b in zip(sizes, signs, strict=True)], meaning=meaning)]

    def _test(self) -> list[Column]:
        result, columns = self.result, []
        if not self._effects and result.effect_se is not None and not np.isnan(result.effect_se).all():
            columns.append(Column("SE", self._cells("effect_se", lambda se: _effect_text(se).lstrip("+"))))
        if result.p_values is not None:
            columns.append(self._plain("p_value"))
        if "locus_p_value" in self._frame:
            columns.append(Column("locus p", self._cells("locus_p_value", p_text), meaning=_LOCUS_P))
        return columns

    def _certificate(self) -> list[Column]:
        if self.result.void:
            return []
        cells = self._cells("certified_fdp", fdp_text)
        meaning = "the least bound of any list that holds the row. It is neither the bound of this list, "
        meaning += "nor the chance that the row is false."
        if self.result.p_values is not None and self.result.certain.any():
            cells = [
                "certain" if sure else cell for cell, sure in zip(cells, self._frame["certain"], strict=True)
            ]
            meaning += f' With {confidence_in(self.result)}, none of the rows marked "certain" is false.'
        certified = Column("certified FDP", cells, meaning=meaning)
        if self.result.q_values is None:
            return [certified]
        meaning = "the least FDR level that selects the row."
        return [Column("q-value", self._cells("q_value", q_text), meaning=meaning), certified]


def _under_rows(sets: pd.DataFrame, members: Sequence[Sequence[str]]) -> list[tuple[int, pd.DataFrame]]:
    """Each of the credible `sets`, with the row whose `members` hold its likeliest variant, if any do."""
    rows = {name: row for row, names in enumerate(members) for name in names}
    by_set = sets.groupby(["region", "signal"])
    likeliest = sets["variant"][by_set["pip"].idxmax()]
    return [(rows[name], found) for name, (_, found) in zip(likeliest, by_set, strict=True) if name in rows]


def set_listing(result: Result, limit: int) -> SetListing | None:
    """The first `limit` of the signal sets that add something to the list, if any do."""
    return SetListing(result, result.telling_sets[:limit]) if len(result.telling_sets) else None


def cell_text(value: Any) -> str:
    """A value of the table, for reading."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.4g}"
    return printable(value)


def q_text(q: float) -> str:
    """A q-value, rounded up so that the level shown still selects. Small ones keep two digits."""
    if not 0 < q < 0.001:
        return fdp_text(q)
    return f"{float(_TWO_DIGITS_UP.plus(Decimal(f'{q:.12g}'))):.1e}"


def p_text(p: float) -> str:
    """A p-value, to two digits."""
    return "" if math.isnan(p) else "<1e-300" if p < 1e-300 else f"{p:#.2g}" if p >= 0.001 else f"{p:.1e}"


def _effect_text(effect: float) -> str:
    if math.isnan(effect):
        return ""
    return f"{effect:+,.0f}" if 99.95 <= abs(effect) < 1e7 else f"{effect:+#.3g}"


def _frequency_text(frequency: float) -> str:
    return "" if math.isnan(frequency) else f"{frequency:.3f}" if frequency >= 0.001 else f"{frequency:.2g}"


def _pip_text(pip: float) -> str:
    return ">0.99" if pip > 0.99 else "<0.01" if pip < 0.01 else f"{pip:.2f}"


def _allele_text(allele: object) -> str:
    return shortened(cell_text(allele), _LONGEST_ALLELE)


def _members_line(name: str, members: Sequence[str], limit: int) -> str:
    if not len(members) or (len(members) == 1 and printable(members[0]) == name):
        return ""
    return _cut(f"{counted(len(members), ('member', 'members'))}:", members, limit)


def _cut(start: str, members: Sequence[str], limit: int) -> str:
    line = f"{start} {shortened(members[0], limit // 2)}"
    for member in map(printable, members[1:limit]):
        if len(line) + len(f", {member}, ...") > limit:
            return f"{line}, ..."
        line += f", {member}"
    return line
