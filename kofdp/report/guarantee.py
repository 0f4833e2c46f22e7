"""What a bound rests on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Guarantee:
    """Whether a bound is `exact`, its `assumptions` in full, and its `condition` in a few words.

    Where a check finds that it may fail, `caution` is the sentence for the headline, and `warnings` add the remedies.
    It is `conditional` if it rests on statistics or p-values that were made elsewhere.
    Pickles name this class and its fields, so a new field needs a default.
    """

    exact: bool
    assumptions: str
    condition: str = ""
    caution: str = ""
    warnings: tuple[str, ...] = ()
    conditional: bool = False

    @classmethod
    def of(
        cls,
        model: str,
        condition: str,
        departures: Sequence[str],
        remarks: Iterable[str] = (),
        warnings: Sequence[tuple[str, str]] = (),
    ) -> "Guarantee":
        """Exact if there are no `departures` from the `model`. Each of the `warnings` is a finding and its remedy."""
        because = [f"The guarantee is approximate, because {', and '.join(departures)}."] * bool(departures)
        text = " ".join(filter(None, [model, *because, *remarks]))
        caution = warnings[0][0] if warnings else ""
        return cls(not departures, text, condition, caution, tuple(map(" ".join, warnings)))

    @property
    def label(self) -> str:
        return "conditional" if self.conditional else "exact" if self.exact else "approximate"


def holding(texts: Mapping[str, object]) -> list[str]:
    """Those departures or remarks whose condition is true."""
    return [text for text, holds in texts.items() if holds]
