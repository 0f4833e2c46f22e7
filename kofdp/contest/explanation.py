"""A selection in plain words."""

import math

from kofdp._base.arrays import Array
from kofdp._base.words import confidence
from kofdp.bounds import Envelope
from kofdp.preordered.procedures import smallest_alpha


def _rounded_up(level: float) -> str:
    """Three decimals, at which the level still selects."""
    return f"{math.ceil(round(level * 1000, 9)) / 1000:g}"


def describe_selection(count: int, fdp_bound: float, delta: float, unit: str, exact: bool) -> str:
    """The certificate of a selection of `count` features or groups."""
    false = round(fdp_bound * count)
    return (
        f"{count} {unit}{'s' * (count != 1)} selected; with {'' if exact else 'approximately '}"
        f"{confidence(delta)} confidence at most {false} {'is' if false == 1 else 'are'} false."
    )


def explain_empty(draws: Array, envelope: Envelope, alpha: float, max_fdp: float | None, unit: str) -> str:
    """Why nothing is selected, and what would select something."""
    if max_fdp is not None:
        best = envelope.fdp[envelope.size > 0].min(initial=1)
        advice = (
            f"the smallest max_fdp that selects any is {_rounded_up(best)}"
            if best < 1
            else "nor at any level below 1"
        )
        return f"Nothing is selected: no set is certified at max_fdp = {max_fdp:g}; {advice}."
    least = smallest_alpha(draws[0])
    rule = f"Knockoff+ cannot select fewer than 1/alpha = {math.ceil(round(1 / alpha, 9))} {unit}s"
    advice = "no alpha below 1 selects any here"
    if least < 1:
        advice = f"the smallest alpha that selects any is {_rounded_up(least)}"
    if len(draws) > 1:
        rule += f", and {len(draws)} draws must agree, which takes stronger signals"
        advice = f"from the first draw alone, {advice}"
    return f"Nothing is selected at alpha = {alpha:g}. {rule}; {advice}."
