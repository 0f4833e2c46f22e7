"""What a command found. The terminal summary, --json and --out are all made from this one object."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._base.files import Content
from kofdp.bounds import Envelope
from kofdp.bounds.envelope import least_bounds
from kofdp.findings import Action, Finding, Guarantee
from kofdp.report import sentences
from kofdp.report.curves import max_false_in
from kofdp.report.effects import FittedCurve
from kofdp.report.signal_sets import SignalSets
from kofdp.report.study import StudySummary

USUAL_FDPS = (0.05, 0.1, 0.2)
_WEAK = 1 / 3  # a bound above this is too weak to open with
_LEADING = 10
_CERTIFICATE = ("selected", "fdp_bound", "q_value", "certified_fdp", "effect")
_BOUNDS = ("max_false", "fdp", "fdp_bound", "q_value", "certified_fdp")


def certified_sizes(envelope: Envelope) -> dict[float, int]:
    """The size of the largest set that is certified at each of the usual FDPs."""
    return {level: int(envelope.select(level).sum()) for level in USUAL_FDPS}


def as_claimed(table: pd.DataFrame, guarantee: Guarantee) -> pd.DataFrame:
    """`table` for a file. Under a void `guarantee` its columns of bounds stay, but are empty."""
    if not guarantee.void:
        return table
    return table.assign(**{name: np.nan for name in _BOUNDS if name in table})


class CertifiedList(NamedTuple):
    """The largest set whose FDP is certified to be at most `level`. It `leads` the headline, or else follows it."""

    level: float
    size: int
    max_false: int
    leads: bool
    within_selection: bool


def certified_list(
    envelope: Envelope, selected: NDArray[np.bool_], max_fdp: float | None
) -> CertifiedList | None:
    """The list to name beside a selection whose bound is above every usual FDP."""
    if max_fdp is not None or (bound := envelope.bound(selected)) <= max(USUAL_FDPS):
        return None
    for level in USUAL_FDPS[1:]:
        if (certified := envelope.select(level)).any():
            size, false = int(certified.sum()), max_false_in(envelope, certified)
            return CertifiedList(level, size, false, bound > _WEAK, bool(selected[certified].all()))
    return None


@dataclass(frozen=True)
class Figure:
    """A figure for the page. `draw` gets matplotlib axes, and is called only if the page is written.

    `claim` ends the caption with what the figure certifies, and is left out if the guarantee is void.
    """

    title: str
    caption: str
    draw: Callable[[Any], object]
    claim: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A selection with its certificate. Every array has an entry for each hypothesis of `envelope`.

    Attributes
    ----------
    envelope
        The headline envelope. It gives the bound, the method and delta.
    selected, names
        The selection as a mask, and a name for each hypothesis.
    procedure, alpha, max_fdp
        How the selection was made: by `procedure`, one of `sentences.rules`, at `alpha`, or, if `max_fdp` is
        set, as `envelope.select(max_fdp)`.
    rests_on
        What the bound rests on, with all the findings of the run.
    study
        The outcome, and the samples used and dropped.
    evidence
        How each hypothesis was scored or tested, for the methods paragraph, as in `sentences.evidence`.
    effect_label, difference_label
        What `effects` measure, such as "change in y for one unit"; and what a difference in `effects_table` does, if
        that is something else.
    unit
        What is counted, singular and plural, such as `("locus", "loci")`.
    beside
        Other envelopes of the same hypotheses, shown next to the headline with a word of caution.
    on_file
        Envelopes of a procedure that did not select. The JSON and envelope.csv hold them; nothing shows them.
    columns
        The command's own columns of selection.csv, which go between `name` and `selected, fdp_bound`.
    later_columns
        Columns that go at the end of selection.csv, so that those before them keep their places.
    brief
        Which of `columns` and `later_columns` the terminal and the page show. By default all.
    members
        Where the hypotheses are groups: the names in each. They are shown under its row, and the page finds it by them.
    W
        Knockoff statistics, if there are any. The page plots them.
    q_values, effects
        Where there are any: the least `alpha` that selects each hypothesis, and its effect in the user's units.
    p_values, effect_se
        Where each hypothesis was tested given the others: its p-value, and the standard error of its effect.
        With `p_values`, the rows that are `certain` are marked.
    effect_scales
        Where effects are in different units: each feature's standard deviation, for the forest plot.
    effects_table, curves
        An `effects.effects_table`, whose features are among the `names` or the `members`; and the fitted curves of
        those that are curved. Reports show the table in place of `effects`, which stay in the files.
    credible_sets
        For loci: a table of `region`, `signal`, `variant` and `pip`.
    signal_sets
        Sets that each hold a signal, at the envelope's delta; None where none were looked for.
    inputs
        The SHA-256 of each input file, by its name.
    seed, command, command_line, parameters
        For the record. `cli.options.output` fills in all but the first.
    extra
        More keys for the JSON. NumPy values are converted, and NaN becomes null.
    figures, files
        More figures for the page, and more files for --out, by name.
    """

    envelope: Envelope
    selected: NDArray[np.bool_]
    names: NDArray[np.object_]
    procedure: Finding
    alpha: float
    rests_on: Guarantee
    max_fdp: float | None = None
    study: StudySummary = field(default_factory=StudySummary)
    evidence: Sequence[Finding] = ()
    effect_label: str = ""
    difference_label: str = ""
    unit: tuple[str, str] = ("hypothesis", "hypotheses")
    beside: Sequence[Envelope] = ()
    on_file: Sequence[Envelope] = ()
    columns: Mapping[str, Any] = field(default_factory=dict)
    later_columns: Mapping[str, Any] = field(default_factory=dict)
    brief: Sequence[str] | None = None
    members: Sequence[Sequence[str]] | None = None
    W: NDArray[np.float64] | None = None
    q_values: NDArray[np.float64] | None = None
    effects: NDArray[np.float64] | None = None
    p_values: NDArray[np.float64] | None = None
    effect_se: NDArray[np.float64] | None = None
    effect_scales: NDArray[np.float64] | None = None
    effects_table: pd.DataFrame | None = None
    curves: Sequence[FittedCurve] = ()
    credible_sets: pd.DataFrame | None = None
    signal_sets: SignalSets | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)
    seed: int | None = None
    command: str = ""
    command_line: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)
    figures: Sequence[Figure] = ()
    files: Mapping[str, Content] = field(default_factory=dict)

    @property
    def guarantee(self) -> str:
        return self.rests_on.label

    @property
    def void(self) -> bool:
        """If so, the bounds are only nominal: no file, page or sentence states them."""
        return self.rests_on.void

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.rests_on.findings

    @property
    def assumptions(self) -> list[str]:
        return sentences.assumptions(self.rests_on)

    @property
    def condition(self) -> str:
        return sentences.condition(self.rests_on)

    @property
    def caution(self) -> str:
        """Why the guarantee is void, if it is."""
        return sentences.why_void(self.rests_on)

    def said(self, *actions: Action) -> list[str]:
        """The sentences of the findings with these actions."""
        return sentences.sentences(self.rests_on, *actions)

    @cached_property
    def n_selected(self) -> int:
        return int(self.selected.sum())

    @cached_property
    def envelopes(self) -> list[Envelope]:
        """The headline envelope, then one of each other method."""
        others = {other.method: other for other in self.beside if other.method != self.envelope.method}
        return [self.envelope, *others.values()]

    @cached_property
    def bounds(self) -> dict[str, float]:
        """Each envelope's FDP bound for the selection, by method."""
        return {envelope.method: envelope.bound(self.selected) for envelope in self.envelopes}

    @property
    def has_bounds(self) -> bool:
        """Whether the table of bounds would hold anything but zeros."""
        if self.void:
            return False
        return self.n_selected > 0 or any(any(sizes.values()) for sizes in self.certified.values())

    @property
    def fdp_bound(self) -> float:
        return self.bounds[self.envelope.method]

    def max_false(self, method: str | None = None) -> int:
        """The most false discoveries that the selection may hold, by the headline method or another."""
        by_method = {envelope.method: envelope for envelope in self.envelopes}
        return max_false_in(by_method[method or self.envelope.method], self.selected)

    @cached_property
    def certified_list(self) -> CertifiedList | None:
        return None if self.void else certified_list(self.envelope, self.selected, self.max_fdp)

    @cached_property
    def certain(self) -> NDArray[np.bool_]:
        """The largest set whose bound is no false one."""
        return np.zeros_like(self.selected) if self.void else self.envelope.select(0)

    @cached_property
    def telling_sets(self) -> NDArray[np.intp]:
        """The signal sets that do not follow from what is certain, with those outside the selection first."""
        if (sets := self.signal_sets) is None or self.void:
            return np.arange(0)
        telling = np.flatnonzero(~sets.holding(self.names_in(self.certain)))
        return telling[np.argsort(sets.meeting(self.names_in(self.selected))[telling], kind="stable")]

    def names_in(self, mask: NDArray[np.bool_]) -> list[Sequence[str]]:
        """For each of these hypotheses, its members or else its own name."""
        groups = self.members
        return [[self.names[j]] if groups is None else groups[j] for j in np.flatnonzero(mask).tolist()]

    @cached_property
    def effect_rows(self) -> list[list[int]]:
        """For each hypothesis, the positions of its rows in `effects_table`. Repeated names take theirs in turn."""
        groups = self.names_in(np.ones(len(self.selected), dtype=bool))
        owners, places = defaultdict(list), defaultdict(list)
        for j, names in enumerate(groups):
            for name in names:
                owners[str(name)].append(j)
        for k, name in enumerate(
            [] if self.effects_table is None else self.effects_table["feature"].tolist()
        ):
            places[str(name)].append(k)
        rows: list[list[int]] = [[] for _ in groups]
        for name, own in places.items():
            if len(owners[name]) == 1:
                rows[owners[name][0]] += own
            elif len(owners[name]) == len(own):
                for j, k in zip(owners[name], own, strict=True):
                    rows[j].append(k)
        return rows

    def effect_rows_of(self, indices: Iterable[int]) -> list[int]:
        return [k for j in indices for k in self.effect_rows[j]]

    @cached_property
    def ranking(self) -> NDArray[np.intp]:
        """All hypotheses: those on the path in the order that they enter, then the rest."""
        path = self.envelope.order[: self.envelope.size.max(initial=0)]
        rest = np.ones(len(self.selected), dtype=bool)
        rest[path] = False
        return np.concatenate((path, np.flatnonzero(rest)))

    @cached_property
    def chosen(self) -> NDArray[np.intp]:
        """The selected hypotheses, in the order of `ranking`."""
        return self.ranking[self.selected[self.ranking]]

    @cached_property
    def leading(self) -> NDArray[np.intp]:
        """Where to look if nothing is selected: the nearest misses or, with none, the largest statistics."""
        q = np.ones(len(self.selected)) if self.q_values is None else np.asarray(self.q_values)
        on_path = np.arange(len(q)) < self.envelope.size.max(initial=0)
        near = self.ranking[on_path | (q[self.ranking] < 1)]
        if len(near):
            return near[np.argsort(q[near], kind="stable")[:_LEADING]]
        strength = np.abs(self.W) if self.W is not None else -np.asarray(self.columns.get("p", []))
        first = np.argsort(-strength, kind="stable")[:_LEADING]
        return first if self.W is None else first[strength[first] > 0]

    @property
    def listed(self) -> NDArray[np.intp]:
        """The rows that a report lists: the selection or, if it is empty, the leading ones."""
        return self.chosen if self.n_selected else self.leading

    @cached_property
    def certified(self) -> dict[str, dict[float, int]]:
        """`certified_sizes` for each method."""
        return {envelope.method: certified_sizes(envelope) for envelope in self.envelopes}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis, in the input's order."""
        values = (
            self.selected,
            self.envelope.entry_bounds(),
            self.q_values,
            least_bounds(self.envelope),
            self.effects,
        )
        certificate = {name: v for name, v in zip(_CERTIFICATE, values, strict=True) if v is not None}
        own = {name: column for name, column in self.columns.items() if name not in certificate}
        columns = {"name": self.names, **own, **certificate, **self.later_columns}
        certain = None if self.p_values is None else self.certain
        tests = {"p_value": self.p_values, "effect_se": self.effect_se, "certain": certain}
        columns |= {name: v for name, v in tests.items() if v is not None}
        return as_claimed(pd.DataFrame({name: np.asarray(v) for name, v in columns.items()}), self.rests_on)

    @property
    def shown_columns(self) -> list[str]:
        """The command's own columns for the terminal and the page."""
        names = [*self.columns, *self.later_columns] if self.brief is None else self.brief
        return [name for name in names if name not in _CERTIFICATE]
