"""Which procedure selected, and why; and what to try where it selected nothing."""

from kofdp._base.words import counted
from kofdp.report.sentences.faults import slight

_WHO = {"knockoffs": "Knockoffs", "tests": "A regression test of each feature"}
_FLAGS = {
    "knockoffs": "--knockoffs",
    "statistic": "--statistic",
    "s_method": "--s-method",
    "envelope": "--method",
    "n_draws": "--n-draws",
    "n_copies": "--copies",
}
_OBSTACLES = {
    "clusters": "the rows depend on each other",
    "strata": "the rows are compared within strata",
    "gaps": "the table has gaps",
    "piles": "some features have a pile of equal values that may stand for gaps",
    "moments": "the knockoffs do not match the features' correlations",
}
#: By name, each option of the knockoffs that the caller set: its value, or None if that is an object.
Options = dict[str, str | int | None]


def asked(procedure: str) -> str:
    return f"{_WHO[procedure]} made the selection, as asked."


def implied(options: Options) -> str:
    return f"Knockoffs made the selection, because {_listed(options)} can only apply to them."


def small_table() -> str:
    return f"{_WHO['tests']} made the selection, because knockoffs need a long list and the table is small."


def obstacle(what: str) -> str:
    why = _OBSTACLES.get(what) or slight(what)
    return f"{_WHO['tests']} made the selection, because {why}, which knockoffs cannot bear."


def long_list(wins: int) -> str:
    return (
        "Knockoffs made the selection, because they are the stronger on long lists, and a pilot fit saw about "
        f"{counted(wins, 'signal')} that they could find."
    )


def short_list() -> str:
    return f"{_WHO['tests']} made the selection, because a pilot fit saw too few signals for knockoffs."


def unused_options(options: Options) -> str:
    return (
        f"The tests made the selection and its bound, so {_listed(options)} changed only the knockoffs' own "
        "results, such as W_."
    )


def one_copy(options: Options) -> str:
    return (
        f"One knockoff of each feature was used because of {_listed(options)}. Without that, a few signals are "
        "enough to be selected."
    )


def try_tests(options: Options) -> str:
    return f"Without {_listed(options)}, a test of each feature could select a few."


def try_groups() -> str:
    return "To select correlated features together, set groups='auto' (--groups auto)."


def try_associations(wide: bool) -> str:
    start, why = (
        ("", "so few rows") if wide else ("Some feature matters. ", "such weak or correlated signals")
    )
    return (
        f"{start}This asks which features matter given all the others, which {why} can seldom tell. To ask which are "
        "associated with the outcome at all, a weaker claim, use AssociationSelector or kofdp associate."
    )


def _listed(options: Options) -> str:
    def described(name: str, value: str | int | None) -> str:
        if value is None:
            return f"the {name} that was passed"
        return f"{name}={value!r} ({_FLAGS[name]} {value})" if name in _FLAGS else f"{name}={value!r}"

    return " and ".join(described(name, value) for name, value in options.items())
