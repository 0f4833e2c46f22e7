"""Measure each envelope's miss rate, and the selector's FDR, power and coverage, with 95% intervals."""

import math

import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from kofdp.report.figures.plots import COLOURS
from pipelines.harness import Run, grid, parser
from pipelines.validity.envelopes import FAMILIES, MODELS, envelope_misses
from pipelines.validity.selector import ALPHA, DELTA, FEW_SIGNALS, SCENARIOS, few_signals, selector_errors

COPIES = {"default": None, "5": 5, "39": 39}


def miss_rate(rows: pd.DataFrame) -> dict[str, float]:
    """With the interval of Clopper and Pearson."""
    low, high = stats.binomtest(int(rows["miss"].sum()), len(rows)).proportion_ci()
    return {"replicates": len(rows), "miss": rows["miss"].mean(), "miss_low": low, "miss_high": high}


def selector_row(rows: pd.DataFrame) -> dict[str, float]:
    figures = {"called_exact": rows["exact"].mean(), "median_copies": rows["n_copies"].median()}
    for name, column in ("fdr", rows["fdp"]), ("power", rows["power"]):
        mean, margin = column.mean(), 1.96 * column.sem()
        figures |= {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
    return figures | miss_rate(rows)


def selector_figure(table: pd.DataFrame) -> Figure:
    names = list(table["scenario"].unique())
    figure = Figure(figsize=(10, 1 + 0.3 * len(names)), layout="constrained")
    panels = [
        ("fdr", "False discovery rate", ALPHA),
        ("miss", "Envelope's miss rate", DELTA),
        ("power", "Power", None),
    ]
    axes = figure.subplots(1, 3, sharey=True)
    for ax, (name, label, level) in zip(axes, panels, strict=True):
        for k, (copies, part) in enumerate(table.groupby("copies", sort=False)):
            y = part["scenario"].map(names.index) + (k - 1) / 4
            ax.hlines(y, part[f"{name}_low"], part[f"{name}_high"], color=COLOURS[2 * k])
            ax.plot(part[name], y, "o", color=COLOURS[2 * k], markersize=3, label=copies)
        if level:
            ax.axvline(level, color=COLOURS[1], linestyle="--")
        ax.set_xlabel(label)
        ax.grid(axis="y", alpha=0.3)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    figure.legend(*axes[0].get_legend_handles_labels(), title="Copies", loc="outside upper right", ncols=3)
    return figure


def check_envelopes(run: Run) -> None:
    settings = grid(family=FAMILIES, model=MODELS, delta=[0.05, 0.25])
    rows = run.replicates(envelope_misses, settings, 2 if run.quick else 10_000)
    keys = ["family", "method", "model", "delta"]
    table = rows.groupby(keys, sort=False)[["miss"]].apply(lambda part: pd.Series(miss_rate(part)))
    run.save("validity-envelopes", table.reset_index())
    print(table.round(4).to_string())


def check_selector(run: Run, scenarios: list[str], replicates: int) -> None:
    rows = []
    for scenario in scenarios:
        for name, copies in COPIES.items():
            count = math.ceil(replicates / SCENARIOS[scenario].cost / (2 if copies else 1))
            part = run.replicates(selector_errors, [{"scenario": scenario, "copies": copies}], count)
            rows.append({"scenario": scenario, "copies": name, **selector_row(part)})
    table = pd.DataFrame(rows)
    run.save("validity-selector", table, selector_figure(table))
    print(table.round(3).to_string(index=False))


def check_few_signals(run: Run, scenarios: list[str], replicates: int) -> None:
    rows = run.replicates(few_signals, grid(scenario=scenarios), replicates)
    table = pd.DataFrame(
        {"scenario": name, **selector_row(part), **part[["certified", "power_of_one"]].mean()}
        for name, part in rows.groupby("scenario", sort=False)
    )
    run.save("validity-few-signals", table)
    print(table.round(3).to_string(index=False))


_PARTS = {"selector": (check_selector, SCENARIOS), "few-signals": (check_few_signals, FEW_SIGNALS)}


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--part", choices=["envelopes", *_PARTS], help="run only this part")
    arguments.add_argument("--match", default="", help="run only the scenarios whose name holds this")
    arguments.add_argument(
        "--replicates", type=int, default=400, help="of each scenario; half with fixed copies"
    )
    args = arguments.parse_args(argv)
    parts = {name: part for name, part in _PARTS.items() if args.part in (None, name)}
    names = [name for _, scenarios in parts.values() for name in scenarios]
    if parts and not any(args.match in name for name in names):
        arguments.error(f"no scenario's name holds {args.match!r}. They are: {'; '.join(names)}")
    if args.part in (None, "envelopes"):
        check_envelopes(Run.of(args))
    for check, scenarios in parts.values():
        if matching := [name for name in scenarios if args.match in name]:
            check(Run.of(args), matching, 1 if args.quick else args.replicates)


if __name__ == "__main__":
    main()
