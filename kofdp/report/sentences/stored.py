"""What a release before 0.4 stored as sentences. They are shown as they were."""

from kofdp.findings import Guarantee
from kofdp.report.sentences import Words


def guarantee(assumptions: str, condition: str, **others: str) -> Words:
    return Words(assumptions, condition=condition)


def sentence(text: str) -> str:
    return text


def part(rests_on: Guarantee, name: str) -> str:
    """The "explanation", "caution" or "study" that was stored with such a guarantee. Any other has none."""
    return rests_on.model.values.get(name, "") if rests_on.model.code == "stored.guarantee" else ""
