"""What a fit says beside its headline."""

from kofdp._base.checks import shortlist
from kofdp._base.words import shown
from kofdp.association.record import Fit
from kofdp.design.gaps.record import FINDING_OR_LEAKAGE
from kofdp.design.outcome.response import Response
from kofdp.report.sentences.empty import EMPTY_PIPELINE

_GAPS = f"{FINDING_OR_LEAKAGE} The tests do not see it: to test the absence itself, code it as a value."
_SKEW = (
    "The features' skew differs with the outcome, so the tests and the bound were made more cautious. Logarithms "
    "of skewed measurements usually find more. So does --normalize, for raw counts."
)


def notices(fit: Fit) -> list[str]:
    """The warnings of a new fit."""
    messages = [*fit.guarantee.warnings, *(f"{named} {_GAPS}" for named in of_gaps(fit))]
    if fit.set_aside:
        listed = shortlist((f"{name} ({reason})" for name, reason in fit.set_aside.items()), 5)
        messages.append(f"Not tested, and given a p-value of 1: {listed}.")
    if fit.skew_differs:
        messages.append(_SKEW)
    elif fit.excess:
        messages.append(
            f"The tests' own p-values look too small: in resampled data with no effects, at least {fit.excess:,.1f} "
            "times too many are small, as can happen with skewed features or unequal variances. They have been "
            "raised to the rate in the resamples."
        )
    if not fit.selected.any():
        messages.append(fit.explanation + EMPTY_PIPELINE)
    return messages


def of_gaps(fit: Fit) -> list[str]:
    """The columns whose gaps follow the outcome, as a sentence or none."""
    names = fit.gaps.follow_outcome
    return [f"The gaps in {shortlist(names, 20)} follow the outcome."] * bool(names)


def effect_label(response: Response, normalized: bool) -> str:
    """What the effects measure."""
    feature = "the normalised feature" if normalized else "the feature"
    if response.events is not None:
        return f"change in {feature} for one unit of the log-rank score of the target, which is high for early events"
    if response.classes is None:
        return f"change in {feature} for one unit of the target"
    if len(response.class_counts) > 2:
        return f"range of {feature}'s means over the classes of the target"
    reference, other = map(shown, response.class_counts)
    return f"difference in {feature}'s mean by the target, {other} less {reference}"
