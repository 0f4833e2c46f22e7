"""The outcome and the samples of a run, for the top of a report and for its methods paragraph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kofdp._base.checks import shortlist
from kofdp._base.words import counted

_MOST_NAMES = 12
_KINDS = {"continuous": "continuous", "counts": "a count", "survival": "a time to an event"}


@dataclass(frozen=True, kw_only=True)
class StudySummary:
    """What was analysed, as plain values. `str` gives the line under the headline. Whatever is unknown is left out.

    Attributes
    ----------
    outcome, kind
        The outcome's name, and "continuous", "classes", "counts" or "survival".
    n_samples, dropped
        The samples used; and those dropped, counted by a reason that follows a number, such as "without a target".
    classes
        The samples in each class, with the reference class first.
    n_events, entry
        For survival: the events, and the column of the times of entry.
    covariates
        The names of what was adjusted for and never selected.
    n_clusters, cluster, n_strata, strata
        How many clusters and strata there are, and the columns that name them.
    averaged
        Whether each cluster's rows were averaged. The `classes` and the events then count clusters.
    source, n_panel, n_variants
        For summary statistics: their file, the samples of the LD panel, and the variants that were analysed.
        `n_samples` is then approximate, and `dropped` counts the file's rows.
    """

    outcome: str = ""
    kind: str = ""
    n_samples: int | None = None
    dropped: Mapping[str, int] = field(default_factory=dict)
    classes: Mapping[str, int] = field(default_factory=dict)
    n_events: int | None = None
    entry: str = ""
    covariates: Sequence[str] = ()
    n_clusters: int | None = None
    cluster: str = ""
    n_strata: int | None = None
    strata: str = ""
    averaged: bool = False
    source: str = ""
    n_panel: int | None = None
    n_variants: int | None = None

    def __str__(self) -> str:
        if self.n_panel is not None:
            source = f" in {self.source}" if self.source else ""
            variants = f"{self.n_variants:,} variants analysed and " if self.n_variants else ""
            rows = counted(sum(self.dropped.values()), "row")
            return f"Summary statistics{source}{self._about()}: {variants}{rows} dropped, {self._panel()}."
        if self.n_samples is None:
            return ""
        events = "" if self.n_events is None else f", with {counted(self.n_events, 'event')}"
        events += f", at risk from {self.entry}" if self.entry else ""
        target = f"Target {self.outcome}" if self.outcome else "The target"
        used = f"{counted(self.n_samples, 'sample')} used{self._groups()}"
        parts = [f"{target}{events}: {used}, {self._dropped()}."]
        if self.classes:
            parts.append(f"Classes{', by cluster' if self.averaged else ''}: {self._classes()}.")
        if len(self.classes) == 2:
            parts.append(f"Effects are against {next(iter(self.classes))}.")
        return " ".join(parts)

    def in_prose(self) -> str:
        """The same for a methods paragraph."""
        if self.n_panel is not None:
            of = f" of {self.outcome}" if self.outcome else ""
            variants = f" for {self.n_variants:,} variants" if self.n_variants else ""
            return f"The data were summary statistics{of}{variants}{self._about()}, {self._panel()}."
        if self.n_samples is None:
            return ""
        sentences = [self._outcome(), f"The analysis had {counted(self.n_samples, 'sample')}{self._groups()}"]
        if self.n_events is not None:
            sentences[-1] += f", with {counted(self.n_events, 'event')}"
        if n_dropped := sum(self.dropped.values()):
            sentences[-1] += (
                f"; {n_dropped:,} more {'was' if n_dropped == 1 else 'were'} left out{self._why()}"
            )
        if self.covariates:
            sentences.append(f"We adjusted for {in_series(self.covariates)}")
        return " ".join(f"{sentence}." for sentence in sentences if sentence)

    def _outcome(self) -> str:
        subject = f"The outcome, {self.outcome}," if self.outcome else "The outcome"
        if self.classes:
            counts = [
                f"{label} ({counted(count, 'cluster') if self.averaged else f'n = {count:,}'})"
                for label, count in self.classes.items()
            ]
            if len(counts) == 2:
                return f"{subject} compared {counts[1]} with {counts[0]}"
            return f"{subject} had the classes {in_series(counts)}"
        if self.kind not in _KINDS:
            return f"The outcome was {self.outcome}" if self.outcome else ""
        entry = f", with delayed entry at {self.entry}" if self.entry else ""
        return f"{subject} was {_KINDS[self.kind]}{entry}"

    def _classes(self) -> str:
        return shortlist((f"{label} ({count:,})" for label, count in self.classes.items()), _MOST_NAMES)

    def _groups(self) -> str:
        groups = [
            f"{count:,} {unit[count != 1]}" + (f" ({column})" if column else "")
            for count, unit, column in (
                (self.n_clusters, ("cluster", "clusters"), self.cluster),
                (self.n_strata, ("stratum", "strata"), self.strata),
            )
            if count
        ]
        within = ", averaged within" if self.averaged else " in"
        return f"{within} {' and '.join(groups)}" if groups else ""

    def _dropped(self) -> str:
        count = sum(self.dropped.values())
        return f"{count:,} dropped{self._why()}" if count else "none dropped"

    def _why(self) -> str:
        reasons = {why: count for why, count in self.dropped.items() if count}
        listed = (why if len(reasons) == 1 else f"{count:,} {why}" for why, count in reasons.items())
        return f" ({', '.join(listed)})"

    def _about(self) -> str:
        return "" if self.n_samples is None else f", from about {self.n_samples:,} samples"

    def _panel(self) -> str:
        return f"with LD from a panel of {self.n_panel:,}"


def in_series(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    """Names as they are listed in a sentence.

    >>> in_series(["age", "sex", "site"]), in_series(list("abcde"), 3)
    ('age, sex and site', 'a, b, c and 2 others')
    """
    shown = [*names[:most], f"{len(names) - most:,} others"] if len(names) > most + 1 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
