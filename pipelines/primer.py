"""The figures of the manual's primer: knockoffs on simulated studies, where the truth is known."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kofdp import KnockoffSelector
from kofdp.datasets import Study, linear_model
from kofdp.report.figures.plots import COLOURS, GREY, plot_envelopes
from pipelines.harness import Row, Run, parser


def fit(rng: np.random.Generator) -> tuple[Study, KnockoffSelector]:
    study = linear_model(600, 200, 60, amplitude=6, rho=0.3, random_state=rng, random_signs=True)
    return study, KnockoffSelector(knockoffs="fixed-x", random_state=rng).fit(study.X, study.y)


def real_fdp(rng: np.random.Generator) -> Row:
    study, selector = fit(rng)
    chosen = selector.get_support()
    return {"fdp": (chosen & study.is_null).sum() / max(chosen.sum(), 1)}


def _draw_statistics(ax: Axes, study: Study, selector: KnockoffSelector) -> None:
    order = np.argsort(-np.abs(selector.W_))[: np.count_nonzero(selector.W_)]
    W, null, rank = selector.W_[order], study.is_null[order], np.arange(1, len(order) + 1)
    ax.bar(rank[~null], W[~null], color=COLOURS[0], label="Real features")
    ax.bar(rank[null], W[null], color=COLOURS[1], label="Features with no effect")
    ax.axvline((np.abs(W) >= selector.threshold_).sum() + 0.5, color="black", linestyle="--", label="Cut-off")
    ax.set(xlabel="Features, by the size of W", ylabel="W: feature less knockoff")


def _draw_envelope(ax: Axes, study: Study, selector: KnockoffSelector) -> None:
    order = selector.envelope_.order
    size = np.arange(1, len(order) + 1)
    plot_envelopes({"The envelope": selector.envelope_}, ax)
    ax.plot(
        size, np.cumsum(study.is_null[order]) / size, color=COLOURS[1], linestyle="--", label="The real FDP"
    )
    ax.plot(selector.get_support().sum(), selector.fdp_bound_, "o", color="black", label="The selection")
    ax.set(xlabel="Length of the list", ylabel="Share of false features")


def main(argv: list[str] | None = None) -> None:
    run = Run.of(parser(__doc__).parse_args(argv))
    fdp = run.replicates(real_fdp, [{}], 3 if run.quick else 200)["fdp"]
    study, selector = fit(np.random.default_rng(run.seed))
    axes = {
        name: Figure((6.4, 3), layout="constrained").add_subplot()
        for name in ("statistics", "fdp", "envelope")
    }
    _draw_statistics(axes["statistics"], study, selector)
    _draw_envelope(axes["envelope"], study, selector)
    axes["fdp"].hist(fdp, bins=18, range=(0, 0.36), color=GREY)
    axes["fdp"].axvline(fdp.mean(), color="black", label=f"Their mean, the FDR: {fdp.mean():.2f}")
    axes["fdp"].set(xlabel="Real FDP of the selection", ylabel="Studies")
    for name, ax in axes.items():
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(edgecolor="none", framealpha=1)
        assert isinstance(ax.figure, Figure)
        run.save(f"primer-{name}", figure=ax.figure)
    false = (selector.get_support() & study.is_null).sum()
    print(
        selector.explanation_,
        f"{false} are.",
        f"Over the studies: {(fdp > 0.1).mean():.0%} above 0.1, up to {fdp.max():.2f}.",
    )


if __name__ == "__main__":
    main()
