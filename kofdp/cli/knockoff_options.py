"""What the commands of the pre-ordered setting share. Like `options`, this loads no numerical library."""

from typing import Any

import click

from kofdp.cli import options

METHODS = ("calibrated", "kr", "kr-u", "freedman", "uniform", "kji-a", "kji-b", "kji-c", "kji-d")
ALWAYS_SHOWN = ("kr-u", "freedman")

method = options.method(
    (*METHODS, "step-down"), " step-down needs --max-fdp, and certifies the longest list at that FDP alone."
)


class _Copies(click.ParamType):
    name = "N|auto"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int | str:
        if str(value).lower() == "auto":
            return "auto"
        if not str(value).isdecimal() or int(value) < 1:
            self.fail(f"{value!r} is neither a whole number from 1 nor auto.", param, ctx)
        return int(value)


def copies(default: str | None, remark: str = "") -> options.Decorator:
    """--copies, passed as `n_copies`."""
    text = "Knockoffs of each feature. Several serve short lists; auto lets a pilot fit choose."
    return click.option(
        "--copies", "n_copies", type=_Copies(), default=default, metavar="N|auto", help=text + remark
    )


compare = click.option(
    "--compare",
    is_flag=True,
    help="Show every method beside the headline bound, and not only KR-U and Freedman.",
)
v_max = options.count("--v-max", "The horizon of the uniform and KJI methods.")


def envelope_settings(method: str, compare: bool, v_max: int | None) -> dict[str, dict[str, Any]]:
    """The methods to show, the headline first, each with the keywords that only it takes."""
    shown = dict.fromkeys([method, *(METHODS if compare else ALWAYS_SHOWN)])
    with_horizon = [name for name in shown if name == "uniform" or name.startswith("kji")]
    if v_max is not None and not with_horizon:
        raise ValueError(
            "--v-max applies only to the uniform and KJI methods. Pass one as --method, or --compare."
        )
    return {name: {"v_max": v_max} if name in with_horizon else {} for name in shown}
