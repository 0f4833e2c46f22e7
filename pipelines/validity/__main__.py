"""Measure each envelope's miss rate, and the FDR, miss rate and power of `procedure="knockoffs"`."""

from pathlib import Path
from typing import Any

import pandas as pd
from numpy.random import Generator
from scipy import stats

from pipelines.harness import Run, grid, parser
from pipelines.validity.envelopes import FAMILIES, MODELS, envelope_misses
from pipelines.validity.knockoffs import studies


def miss_rate(rows: pd.DataFrame) -> dict[str, float]:
    """With the interval of Clopper and Pearson."""
    low, high = stats.binomtest(int(rows["miss"].sum()), len(rows)).proportion_ci()
    return {"replicates": len(rows), "miss": rows["miss"].mean(), "miss_low": low, "miss_high": high}


def check_envelopes(run: Run) -> None:
    settings = grid(family=FAMILIES, model=MODELS, delta=[0.05, 0.25])
    rows = run.replicates(envelope_misses, settings, 2 if run.quick else 10_000)
    keys = ["family", "method", "model", "delta"]
    table = rows.groupby(keys, sort=False)[["miss"]].apply(lambda part: pd.Series(miss_rate(part)))
    run.save("validity-envelopes", table.reset_index())
    print(table.round(4).to_string())


def knockoff_row(rows: pd.DataFrame) -> dict[str, float]:
    """A void run claims nothing, so the errors are given over all runs, and again over those that claim a bound."""
    claiming = rows[~rows["void"]]
    return {
        **rows[["exact", "void", "power", "certified"]].mean(),
        "median_copies": rows["n_copies"].median(),
        "fdr": rows["fdp"].mean(),
        "fdr_se": rows["fdp"].sem(),
        **miss_rate(rows),
        "not_void": len(claiming),
        "fdr_if_not_void": claiming["fdp"].mean(),
        "miss_if_not_void": claiming["miss"].mean(),
    }


def check_knockoffs(run: Run, folder: Path | None, names: list[str], replicates: int) -> None:
    def knockoffs(rng: Generator, study: str) -> dict[str, Any]:
        return studies(folder)[study](rng)

    rows = run.replicates(knockoffs, grid(study=names), 1 if run.quick else replicates)
    table = pd.DataFrame(
        {"study": name, **knockoff_row(part)} for name, part in rows.groupby("study", sort=False)
    )
    run.save("validity-knockoffs", table)
    print(table.round(3).to_string(index=False))


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, nargs="?", help="the public data sets")
    arguments.add_argument("--part", choices=["envelopes", "knockoffs"], help="run only this part")
    arguments.add_argument(
        "--match", default="", help="run only the knockoffs' studies whose name holds this"
    )
    arguments.add_argument("--replicates", type=int, default=100, help="of each of those (default: 100)")
    args = arguments.parse_args(argv)
    names = [name for name in studies(args.folder) if args.match in name]
    if not names:
        arguments.error(f"no study's name holds {args.match!r}. They are: {'; '.join(studies(args.folder))}")
    if args.part != "knockoffs":
        check_envelopes(Run.of(args))
    if args.part != "envelopes":
        check_knockoffs(Run.of(args), args.folder, names, args.replicates)


if __name__ == "__main__":
    main()
