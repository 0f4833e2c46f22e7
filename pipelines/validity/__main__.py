"""Measure each envelope's miss rate, and the selector's FDR, power and coverage, with 95% intervals."""

import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from kofdp.report.plots import COLOURS
from pipelines.harness import Run, grid, parser
from pipelines.validity.envelopes import FAMILIES, MODELS, envelope_misses
from pipelines.validity.selector import ALPHA, DELTA, SCENARIOS, selector_errors


def miss_rate(rows: pd.DataFrame) -> dict[str, float]:
    """With the interval of Clopper and Pearson."""
    low, high = stats.binomtest(int(rows["miss"].sum()), len(rows)).proportion_ci()
    return {"replicates": len(rows), "miss": rows["miss"].mean(), "miss_low": low, "miss_high": high}


def selector_row(rows: pd.DataFrame) -> dict[str, float]:
    figures = {"called_exact": rows["exact"].mean()}
    for name, column in ("fdr", rows["fdp"]), ("power", rows["power"]):
        mean, margin = column.mean(), 1.96 * column.sem()
        figures |= {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
    return figures | miss_rate(rows)


def selector_figure(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 1 + 0.25 * len(table)), layout="constrained")
    panels = [
        ("fdr", "False discovery rate", ALPHA),
        ("miss", "Envelope's miss rate", DELTA),
        ("power", "Power", None),
    ]
    axes = figure.subplots(1, 3, sharey=True)
    for ax, (name, label, level) in zip(axes, panels, strict=True):
        ax.hlines(table["scenario"], table[f"{name}_low"], table[f"{name}_high"], color=COLOURS[0])
        ax.plot(table[name], table["scenario"], "o", color=COLOURS[0], markersize=4)
        if level:
            ax.axvline(level, color=COLOURS[1], linestyle="--")
        ax.set_xlabel(label)
        ax.grid(axis="y", alpha=0.3)
    axes[0].invert_yaxis()
    return figure


def check_envelopes(run: Run) -> None:
    settings = grid(family=FAMILIES, model=MODELS, delta=[0.05, 0.25])
    rows = run.replicates(envelope_misses, settings, 2 if run.quick else 10_000)
    keys = ["family", "method", "model", "delta"]
    table = rows.groupby(keys, sort=False)[["miss"]].apply(lambda part: pd.Series(miss_rate(part)))
    run.save("validity-envelopes", table.reset_index())
    print(table.round(4).to_string())


def check_selector(run: Run, scenarios: list[str]) -> None:
    rows = run.replicates(selector_errors, grid(scenario=scenarios), 2 if run.quick else 600)
    table = pd.DataFrame(
        {"scenario": name, **selector_row(part)} for name, part in rows.groupby("scenario", sort=False)
    )
    run.save("validity-selector", table, selector_figure(table))
    print(table.round(3).to_string(index=False))


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--part", choices=["envelopes", "selector"], help="run only this part")
    arguments.add_argument(
        "--match", default="", help="run only the selector's scenarios whose name holds this"
    )
    args = arguments.parse_args(argv)
    scenarios = [name for name in SCENARIOS if args.match in name]
    if not scenarios:
        arguments.error(f"no scenario's name holds {args.match!r}. They are: {'; '.join(SCENARIOS)}")
    if args.part != "selector":
        check_envelopes(Run.of(args))
    if args.part != "envelopes":
        check_selector(Run.of(args), scenarios)


if __name__ == "__main__":
    main()
