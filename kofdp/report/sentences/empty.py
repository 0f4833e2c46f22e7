"""Why a selection is empty."""

import math

from kofdp._base.words import plural

EMPTY_PIPELINE = " In a Pipeline the next step gets no columns, which most estimators refuse."


def at_fdr(alpha: float, least: float) -> str:
    return f"Nothing is selected at alpha = {alpha:g}; {_least_level('alpha', least)}."


def knockoffs(alpha: float, least: float, n_copies: int, n_draws: int, unit: str) -> str:
    floor = _knockoff_floor(alpha, n_copies, n_draws, unit)
    return f"Nothing is selected at alpha = {alpha:g}. {floor}; {_least_level('alpha', least)}."


def at_fdp(max_fdp: float, least: float) -> str:
    return f"Nothing is selected: no set is certified at max_fdp = {max_fdp:g}; {_least_level('max_fdp', least)}."


def step_down(max_fdp: float) -> str:
    return (
        f"Nothing is selected: the step-down certifies no list at max_fdp = {max_fdp:g}, and says nothing of "
        "other levels. The top of the list has too few wins, or too many losses."
    )


def leaders(names: list[str], won: bool) -> str:
    lost = "" if won else ", each beaten by a knockoff"
    return f"Leading, but not certified{lost}: {', '.join(names)}."


def pipeline(explanation: str, options: list[str]) -> str:
    """The warning of a selector that passes nothing on. `options` are the values of `pass_on` that would help."""
    remedies = {
        "predictive": "With pass_on='predictive' it gets what a prediction needs.",
        "sets": "With pass_on='sets' it gets one member of each set.",
    }
    return " ".join([explanation + EMPTY_PIPELINE, *(remedies[option] for option in options)])


def _least_level(name: str, least: float) -> str:
    """Advice on the level `name`, to three decimals at which it still selects."""
    if least >= 1:
        return f"no {name} below 1 selects any here"
    return f"the smallest {name} that selects any is {math.ceil(round(least * 1000, 9)) / 1000:g}"


def _knockoff_floor(alpha: float, n_copies: int, n_draws: int, unit: str) -> str:
    """What knockoff+ needs in order to select anything at `alpha`."""
    floor = math.ceil(round((2 if n_draws > 1 else 1) / (alpha * n_copies), 9))
    if n_draws > 1:
        rule = f"{n_draws} draws must agree, and each works at half of alpha"
        return f"{rule}, which takes {floor} {plural(unit)} that beat their knockoffs" if floor > 1 else rule
    if n_copies == 1:
        return f"Knockoff+ cannot select fewer than 1/alpha = {floor} {plural(unit)}"
    if floor > 1:
        return f"With {n_copies} copies, knockoff+ cannot select fewer than {floor} {plural(unit)}"
    return f"Too few {plural(unit)} beat all {n_copies} of their copies"
