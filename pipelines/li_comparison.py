"""The comparison of Meah, Blanchard and Roquain with Li, Maathuis and Goeman, with kofdp's envelopes added.

Fixed-X SDP knockoffs and the signed maximum, on a Gaussian design with 1500 rows and 1000 AR(0.6) columns.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from kofdp import datasets, preordered
from kofdp.bounds import Envelope
from kofdp.design.outcome.response import Response
from kofdp.knockoffs import FixedX
from kofdp.preordered.path import knockoff_path
from kofdp.report.figures.plots import COLOURS, GREY
from kofdp.statistics.signed_max import lasso_signed_max
from kofdp.statistics.swap import score_swapped
from pipelines.contenders import add_vectors_argument, contenders
from pipelines.harness import Row, Run, grid, parser

ALPHAS = (0.15, 0.2)
SIGNALS = grid(share=[0.1, 0.5], amplitude=[15, 25])
SETTING = ["share", "amplitude"]
TRUTH = "real FDP"


def statistics(rng: np.random.Generator, n: int, p: int) -> Iterator[Row]:
    """W for each of the four signals. They share one design, because its SDP is most of the work."""
    X = datasets.linear_model(n, p, n_signals=0, rho=0.6, random_state=rng).X
    sampler = FixedX(s_method="sdp").fit(X).sampler_
    for signal in SIGNALS:
        is_null = rng.permutation(p) >= round(signal["share"] * p)
        y = X @ ~is_null * signal["amplitude"] / np.sqrt(n) + rng.standard_normal(n)
        response = Response.of(y, sampler.features.adjustment)
        pair = sampler.draw(response.unit, response.norm, rng).pair
        yield {**signal, "W": score_swapped(lasso_signed_max, pair, np.arange(p), rng).W, "is_null": is_null}


def evaluate(fits: pd.DataFrame, methods: dict[str, Callable[[ArrayLike], Envelope]]) -> Iterator[Row]:
    """For each fit and method: the bound along the path, and at the knockoff+ selections."""
    for fit in fits.itertuples():
        W, is_null = np.array(fit.W), np.array(fit.is_null)
        setting = {"share": fit.share, "amplitude": fit.amplitude}
        selections = {_at(alpha): preordered.barber_candes(W, alpha) for alpha in ALPHAS}
        path = knockoff_path(W)
        false = np.append(0, np.cumsum(is_null[path.order]))[path.heads]
        for name, build in methods.items():
            envelope = build(W)
            yield {
                **setting,
                "method": name,
                "path": envelope.fdp,
                "missed": (false > envelope.max_false).any(),
                "certified_at_0.2": envelope.select(0.2).sum(),
                **{key: envelope.bound(S) if S.any() else np.nan for key, S in selections.items()},
            }
        real = {key: is_null[S].mean() if S.any() else np.nan for key, S in selections.items()}
        yield {**setting, "method": TRUTH, "path": false / np.maximum(path.heads, 1), **real}


def _at(alpha: float) -> str:
    return f"bound_at_{alpha}"


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """Means over the replicates. The bounds at knockoff+ are over those that select something."""
    groups = results.drop(columns="path").astype({"missed": float}).groupby([*SETTING, "method"], sort=False)
    errors = groups[[_at(alpha) for alpha in ALPHAS]].sem().add_suffix("_error")
    selecting = groups[[_at(alpha) for alpha in ALPHAS]].count().add_suffix("_replicates")
    return pd.concat([groups.mean(), errors, selecting], axis=1).reset_index()


def _panels(results: pd.DataFrame, draw: Callable[[Axes, pd.DataFrame], None]) -> Figure:
    figure = Figure((10, 6.5), layout="constrained")
    for i, ((share, amplitude), panel) in enumerate(results.groupby(SETTING), start=1):
        ax = figure.add_subplot(2, 2, i)
        draw(ax, panel)
        ax.set(title=f"share of signals {share}, amplitude {amplitude}", ylim=(0, 1.02))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _colours(panel: pd.DataFrame) -> dict[str, str]:
    return dict(zip(panel.method.unique(), ("black", *COLOURS[:6], "#5D2E8C", GREY), strict=True))


def _draw_paths(ax: Axes, panel: pd.DataFrame) -> None:
    for method, colour in _colours(panel).items():
        # A path ends early where some W are 0, and then keeps its last value.
        mean = pd.DataFrame(panel.path[panel.method == method].tolist()).ffill(axis=1).mean()
        dash = "--" if method.startswith("kji") else ":" if method == TRUTH else "-"
        ax.plot(mean.index + 1, mean, color=colour, linestyle=dash, linewidth=1.3, label=method)
    ax.set(xlabel="Features passed, by falling |W|", ylabel="Mean bound on the FDP")


def _draw_selections(ax: Axes, panel: pd.DataFrame) -> None:
    colours = _colours(panel)
    for i, (method, colour) in enumerate(colours.items()):
        boxes = ax.boxplot(
            [panel[_at(alpha)][panel.method == method].dropna() for alpha in ALPHAS],
            positions=np.arange(len(ALPHAS)) + (i + 1) / (len(colours) + 1) - 0.5,
            widths=0.08,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": colour},
            medianprops={"color": "white"},
            flierprops={"markersize": 2},
        )
        boxes["boxes"][0].set_label(method)
    ax.set_xticks(range(len(ALPHAS)), [f"alpha = {alpha}" for alpha in ALPHAS])
    ax.set_ylabel("Bound at the knockoff+ selection")


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    add_vectors_argument(arguments)
    arguments.add_argument(
        "--v-max", type=int, choices=(65, 1200), default=65, help="where KJI ends (default: the paper's 65)"
    )
    args = arguments.parse_args(argv)
    run = Run.of(args)
    n, p, count = (150, 100, 2) if run.quick else (1500, 1000, 20)
    fits = run.replicates(statistics, [{"n": n, "p": p}], count)
    results = pd.DataFrame(evaluate(fits, contenders(args.vectors, args.v_max)))
    table = summary(results)
    run.save(f"li-{args.v_max}", table, _panels(results, _draw_paths))
    run.save(f"li-{args.v_max}-selection", figure=_panels(results, _draw_selections))
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
