"""A fitted AssociationSelector as a `Result`, with its volcano plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kofdp.findings import explained
from kofdp.report import terms
from kofdp.report.figures.volcano import volcano
from kofdp.report.gaps import gap_figures
from kofdp.report.result import Result
from kofdp.report.selections import result_of

if TYPE_CHECKING:
    from kofdp.association import AssociationSelector


def from_association(selector: AssociationSelector, target: str = "y") -> Result:
    """A row for each feature. `target` is what the text calls the outcome."""
    fit = selector._fit
    procedure, label = fit.procedure, fit.effect_label.replace("the target", target, 1)
    names = np.asarray(procedure.envelope.names)
    figure = volcano(fit.effects, fit.pvalues, fit.selected, names, label)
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
        difference_label=terms.difference_label(fit.study, fit.estimates, target),
        effects_table=fit.estimates,
        study=fit.study,
        evidence=[explained("association.tests", model=fit.model, n_permutations=fit.n_permutations)],
        figures=[figure] if np.isfinite(fit.effects).any() else [],
        extra={
            **gap_figures(fit.guarantee.findings),
            "n_permutations": fit.n_permutations,
            "set_aside": fit.set_aside,
        },
    )
