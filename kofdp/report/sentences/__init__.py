"""The sentence for each finding.

The finding "gaps.codes" is put in words by the function `codes` of the module `gaps`, which gets the finding's values
as keywords. Stored fits hold codes and values, so a change to either needs a migration.
"""

from dataclasses import dataclass
from importlib import import_module

from kofdp.findings import Action, Finding, Guarantee, having

_INSIST = "To get the list anyway, with no guarantee, pass insist=True or --insist."


@dataclass(frozen=True)
class Words:
    """A finding in words. A function that has only the `text` returns that.

    Attributes
    ----------
    text
        Whole sentences. For an approximation, a clause that follows "because".
    remedy
        How to mend the fault, or to turn a repair off.
    condition
        For a guarantee's model: the clause that follows "if" in the headline.
    cites
        Keys of `references.REFERENCES`, for the methods paragraph.
    """

    text: str
    remedy: str = ""
    condition: str = ""
    cites: tuple[str, ...] = ()


def words(finding: Finding) -> Words:
    topic, name = finding.code.split(".")
    said = getattr(import_module(f"{__name__}.{topic}"), name)(**finding.values)
    return said if isinstance(said, Words) else Words(said)


def sentence(finding: Finding) -> str:
    """The finding with its remedy."""
    said = words(finding)
    parts = [said.text, said.remedy]
    if finding.action == Action.REFUSED:
        parts.append(_INSIST)
    elif finding.action == Action.VOIDED:
        parts.insert(1, "The guarantee is void.")
    return " ".join(filter(None, parts))


def sentences(guarantee: Guarantee, *actions: Action) -> list[str]:
    return list(dict.fromkeys(map(sentence, having(guarantee.findings, *actions))))


def assumptions(guarantee: Guarantee) -> list[str]:
    """The model, why the guarantee is not exact, and the further assumptions."""
    items = [words(guarantee.model).text]
    if (reasons := sentences(guarantee, Action.APPROXIMATED)) and not guarantee.void:
        items.append(f"The guarantee is approximate, because {', and '.join(reasons)}.")
    return items + sentences(guarantee, Action.ASSUMED)


def condition(guarantee: Guarantee) -> str:
    return words(guarantee.model).condition


def why_void(guarantee: Guarantee) -> str:
    """The faults that void the guarantee, or nothing."""
    return " ".join(words(finding).text for finding in having(guarantee.findings, Action.VOIDED))
