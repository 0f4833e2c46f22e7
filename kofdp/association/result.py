"""A fitted AssociationSelector as a `Result`, with its volcano plot."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp.association.effects.table import PER_OUTCOME
from kofdp.association.record import AssociationFit
from kofdp.findings import explained
from kofdp.report.figures import plots
from kofdp.report.gaps import gap_figures
from kofdp.report.result import Figure, Result
from kofdp.report.selections import result_of
from kofdp.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from kofdp.association import AssociationSelector

_CAPTION = "Each point is a numeric feature."
_CLAIM = "The bound holds for any set of them, even a corner of this plot that is chosen after seeing it."
_LABELLED = 8
_MOST_POINTS = 20_000


def from_association(selector: AssociationSelector, target: str = "y") -> Result:
    """A row for each feature. `target` is what the text calls the outcome."""
    fit = selector._fit
    procedure, label = fit.procedure, fit.effect_label.replace("the target", target, 1)
    names = np.asarray(procedure.envelope.names)
    draw = partial(plot_volcano, fit.effects, fit.pvalues, fit.selected, names, label)
    return result_of(
        procedure,
        fit.selected,
        fit.alpha,
        fit.max_fdp,
        names=names,
        unit=("feature", "features"),
        rests_on=fit.guarantee,
        columns={"p": fit.pvalues},
        effects=fit.effects,
        effect_label=label,
        difference_label=difference_label(fit, target),
        effects_table=fit.estimates,
        study=fit.study,
        evidence=[explained("association.tests", model=fit.model, n_permutations=fit.n_permutations)],
        figures=[Figure("Volcano plot", _CAPTION, draw, _CLAIM)] if np.isfinite(fit.effects).any() else [],
        extra={
            **gap_figures(fit.guarantee.findings),
            "n_permutations": fit.n_permutations,
            "set_aside": fit.set_aside,
        },
    )


def difference_label(fit: AssociationFit, target: str) -> str:
    """What a difference measures in the table of effects, where that is not what `effect_label` says."""
    if len(fit.study.classes) > 2:
        return "difference in the feature's mean between the classes"
    if (
        fit.study.kind == "continuous"
        and fit.estimates is not None
        and not fit.estimates["per"].eq(PER_OUTCOME).any()
    ):
        return f"difference in {target}, for one unit of the feature"
    return ""


def plot_volcano(
    effects: Array, p: Array, selected: Mask, names: Array, label: str, ax: Axes | None = None
) -> Axes:
    """Draw each feature's p-value against its effect, and name the strongest of the selection."""
    ax, height = plots.axes(ax), -np.log10(np.maximum(p, 1e-300))
    order = np.argsort(p, kind="stable")
    order = order[np.isfinite(effects[order])]
    chosen, rest = order[selected[order]], order[~selected[order]]
    for points, colour, legend in (
        (rest, plots.GREY, None),
        (chosen, plots.COLOURS[0], f"Selected ({len(chosen):,})"),
    ):
        if len(points):
            shown = points[_visible(effects[points], height[points])]
            ax.scatter(
                effects[shown], height[shown], s=7, c=colour, linewidths=0, label=legend, rasterized=True
            )
    ax.axvline(0, color="black", linewidth=0.6)
    title = plots.literal(wording.shortened(label[0].upper() + label[1:], 120))
    ax.set(xlabel=textwrap.fill(title, int(11 * ax.bbox.width / ax.figure.dpi)), ylabel="-log10 p")
    if len(chosen):
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    top = chosen[:_LABELLED]
    plots.name_points(ax, effects[top], height[top], names[top])
    return ax


def _visible(x: Array, y: Array) -> Array:
    """Of very many points, one for each cell of a grid that is finer than a marker."""
    if len(x) <= _MOST_POINTS:
        return np.arange(len(x))
    column, row = (((v - v.min()) / (np.ptp(v) or 1) * 499).astype(np.int64) for v in (x, y))
    return np.unique(500 * column + row, return_index=True)[1]
