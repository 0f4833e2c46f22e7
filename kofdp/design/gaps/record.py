"""What a fit knows of its table's gaps, and what it says of them."""

from dataclasses import dataclass, field

from kofdp._base.checks import shortlist
from kofdp._base.words import counted


def holding(texts: dict[str, object]) -> list[str]:
    return [text for text, holds in texts.items() if holds]


FINDING_OR_LEAKAGE = (
    "That is a finding, if a value is absent for a reason such as a limit of detection, or data leakage, if the "
    "outcome decided what was measured."
)
_STAND_INS = "Features that are correlated with such a column get selected in its place."


@dataclass(frozen=True)
class Gaps:
    """Features and covariates by name.

    Attributes
    ----------
    filled
        How many values of each were filled.
    empty
        The features that were set aside as mostly empty, each with that reason in words.
    thin
        The columns that are mostly empty and were filled all the same.
    follow_outcome
        The columns whose gaps follow the outcome.
    prefilled
        The columns that look as if they arrived filled with their means or medians.
    """

    filled: dict[str, int] = field(default_factory=dict)
    empty: dict[str, str] = field(default_factory=dict)
    thin: list[str] = field(default_factory=list)
    follow_outcome: list[str] = field(default_factory=list)
    prefilled: list[str] = field(default_factory=list)

    def departures(self) -> list[str]:
        """Why the guarantee is not exact, as clauses that follow "because"."""
        clauses = {
            "missing values were filled from the other columns": self.filled,
            "a mostly empty feature was set aside, so that others may stand in for it": self.empty,
            "some gaps follow the outcome": self.follow_outcome,
            "some columns look filled with their means or medians": self.prefilled,
        }
        return holding(clauses)

    def cautions(self, harm: str = _STAND_INS) -> list[tuple[str, str]]:
        """For the headline: why the bounds may fail, and what to do. `harm` is that of a column which came filled."""
        cautions = [
            (
                self.prefilled,
                "Gaps in {} seem to have been filled with a mean or a median, so the bounds may fail.",
                f"{harm} Pass the table with its gaps, and put any imputer after the selector.",
            ),
            (
                self.follow_outcome,
                "The gaps in {} follow the outcome, so the bounds may fail.",
                f"{FINDING_OR_LEAKAGE} Code the absence as a value, or leave the column out.",
            ),
            (
                self.thin,
                "Most values of {} were missing and have been filled, so the bounds may fail.",
                "Compare with a fit on the rows that have them.",
            ),
        ]
        return [(why.format(shortlist(names)), remedy) for names, why, remedy in cautions if names]

    def set_aside_warnings(self) -> list[str]:
        """The mostly empty features, as a sentence or none."""
        listed = shortlist((f"{name} ({reason})" for name, reason in self.empty.items()), 20)
        return [
            f"Set aside as mostly empty: {listed}. If one matters, its correlates may be selected."
        ] * bool(listed)

    def figures(self) -> dict[str, object]:
        """For a result's JSON."""
        return {
            "values_imputed": sum(self.filled.values()),
            "gaps_follow_outcome": self.follow_outcome,
            "already_filled": self.prefilled,
        }

    def notes(self) -> list[str]:
        """What was filled, as a sentence or none."""
        most_first = sorted(self.filled.items(), key=lambda item: -item[1])
        listed = shortlist((f"{name} ({count:,})" for name, count in most_first), 5)
        total = counted(sum(self.filled.values()), "missing value")
        return [f"Filled {total} from the other columns, never from the outcome: {listed}."] * bool(listed)
