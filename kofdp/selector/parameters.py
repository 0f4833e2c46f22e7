"""The selector's parameters, checked and resolved before any data are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from kofdp._base.checks import check_choice, check_count, check_fraction, check_jobs
from kofdp._base.seeds import seed_sequence
from kofdp.filter.candidates import Aim, read_copies
from kofdp.knockoffs.plugins import is_sampler
from kofdp.preordered.envelopes import check_method
from kofdp.selector.plan import Request, check_size, read_request
from kofdp.statistics.choose import Statistic, choose_statistic

# What only knockoffs have, with each parameter's default.
_KNOCKOFF_OPTIONS = {
    "knockoffs": "auto",
    "statistic": "lasso-coef",
    "s_method": "mvr",
    "envelope": "calibrated",
    "covariance": None,
    "n_draws": 1,
    "n_copies": None,
}


@dataclass(frozen=True)
class Parameters:
    """There are `seeds` for the sampler and for each draw, and `workers` draws run at once.

    `knockoff_options` has those of the caller's options that only knockoffs have. An object's value is None.
    """

    procedure: str
    knockoff_options: dict[str, str | int | None]
    pass_on: str
    may_rank: bool
    envelope: str
    request: Request
    statistic: Statistic
    aim: Aim
    seeds: list[np.random.SeedSequence]
    workers: int
    show: bool


def read_parameters(selector: Any, X: Any) -> Parameters:
    """Check the parameters of a `KnockoffSelector`, and that a table of the shape of `X` fits in memory."""
    check_fraction("alpha", selector.alpha)
    check_fraction("delta", selector.delta)
    check_method(selector.envelope, selector.max_fdp, name="envelope")
    if selector.max_fdp is not None:
        check_fraction("max_fdp", selector.max_fdp, zero=True, one=True)
    check_jobs(selector.n_jobs)
    check_choice("procedure", selector.procedure, ("auto", "knockoffs", "tests"))
    check_choice("pass_on", selector.pass_on, ("selection", "sets", "predictive"))
    n_draws = check_count("n_draws", selector.n_draws, minimum=1)
    workers = min(n_draws, effective_n_jobs(selector.n_jobs))
    request = read_request(
        selector.knockoffs, selector.s_method, selector.covariance, selector.response, selector.statistic
    )
    # Several draws take the cores and the progress bar for themselves.
    alone = {"n_jobs": selector.n_jobs, "show": selector.verbose} if n_draws == 1 else {}
    statistic = choose_statistic(selector.statistic, **alone)
    n_copies = _wanted_copies(selector.n_copies, request.kind, statistic)
    aim = Aim(n_copies, selector.alpha, selector.delta, selector.max_fdp, n_draws)
    seeds = seed_sequence(selector.random_state).spawn(1 + n_draws)
    if len(getattr(X, "shape", ())) == 2:
        check_size(*X.shape, workers=workers, dense=False)
    return Parameters(
        selector.procedure,
        _knockoff_options(selector),
        selector.pass_on,
        selector.response == "auto",
        selector.envelope,
        request,
        statistic,
        aim,
        seeds,
        workers,
        selector.verbose,
    )


def _wanted_copies(n_copies: Any, kind: Any, statistic: Statistic) -> int | None:
    """The number of copies, or None to have it chosen."""
    wanted = (None if kind == "auto" else 1) if n_copies is None else read_copies(n_copies)
    if statistic.copies and not is_sampler(kind):
        return wanted
    if wanted not in (None, 1):
        plug_in, remedy = ("sampler", "knockoffs") if is_sampler(kind) else ("statistic", "statistic")
        raise ValueError(
            f"This {plug_in} works with one knockoff of each feature, but n_copies is {wanted}. "
            f"Leave n_copies out, or use kofdp's own {remedy}."
        )
    return 1


def _knockoff_options(selector: Any) -> dict[str, str | int | None]:
    options: dict[str, str | int | None] = {}
    for name, default in _KNOCKOFF_OPTIONS.items():
        value = getattr(selector, name)
        if not (value is None or isinstance(value, str | int | np.integer)):
            options[name] = None
        elif value != default:
            options[name] = value if value is None or isinstance(value, str) else int(value)
    return options
