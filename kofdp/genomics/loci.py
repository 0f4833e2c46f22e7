"""The result of a genome-wide run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._stored import migrations
from kofdp._stored.plain import from_plain, to_plain
from kofdp.bounds import Envelope
from kofdp.bounds.envelope import least_bounds
from kofdp.filter import KnockoffFilter
from kofdp.genomics.genotypes.filters import reason_counts
from kofdp.genomics.result import from_loci
from kofdp.genomics.tables import lead_tests, region_table
from kofdp.report.figures.manhattan import plot_manhattan
from kofdp.report.guarantee import Guarantee
from kofdp.report.html.notebook import result_html
from kofdp.report.selections import explain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Loci:
    """What `select_loci` returns. A locus is a group of variants in LD; groups are numbered along the genome.

    Attributes
    ----------
    selected, fdp_bound
        The selected groups' numbers, and the bound on their FDP.
    W
        Each group's knockoff statistic.
    envelope, envelopes
        Bounds for every set of groups, which are named by their lead variants; and, by method, that envelope
        with "kr-u" and "freedman".
    regions
        A table of disjoint stretches of the genome, the strongest first. With confidence about `1 - delta`, every one
        holds a variant that tells something about the trait, given the variants outside it. This is a statement apart
        from the envelope's. `p_value` and `z` are the ordinary test of the `lead` variant alone.
    groups
        For each variant of the files, set after set, its group, or -1 if it was filtered out.
    variants
        A table of those variants, as in variants.csv: the `frequency` of `allele_1` and the share `missing` in the
        analysed samples, the `group`, whether it is a `representative` in the fit, why it was `dropped`, its ordinary
        `z`, and for dosages the imputation quality `info`.
    samples
        The FID and IID of the analysed samples.
    dropped_samples, dropped_variants
        How many were dropped, by reason.
    trait_type
        "quantitative" or "case-control".
    explanation, notes
        A sentence on the selection, or on why it is empty; and sentences on what was analysed.
    n_copies
        How many knockoffs each group competed with. The notes say why.
    study, effect_label
        A sentence on the trait and the samples; and what the column `effect` of `to_frame()` measures.
    guarantee, assumptions, condition
        Always "approximate"; and what that rests on, in sentences and in a few words.
    caution
        Why the bounds cannot be trusted, if a check has found a reason; otherwise "".
    """

    selected: NDArray[np.intp]
    W: NDArray[np.float64]
    envelope: Envelope
    envelopes: dict[str, Envelope]
    alpha: float
    max_fdp: float | None
    variants: pd.DataFrame
    samples: pd.MultiIndex
    dropped_samples: dict[str, int]
    trait_type: str
    explanation: str
    notes: list[str]
    _table: pd.DataFrame
    n_copies: int = 1
    _guarantee: Guarantee
    study: str = ""
    effect_label: str = ""
    _extra: Mapping[str, Any] | None = None  # more keys for the JSON
    _regions: pd.DataFrame | None = None  # None if they were not looked for, as before version 0.3.0

    @property
    def regions(self) -> pd.DataFrame:
        return region_table(self.variants, []) if self._regions is None else self._regions.copy()

    guarantee = property(lambda self: self._guarantee.label)
    assumptions = property(lambda self: self._guarantee.assumptions)
    condition = property(lambda self: self._guarantee.condition)
    caution = property(lambda self: self._guarantee.caution)

    def __getstate__(self) -> dict[str, Any]:
        return {**to_plain(self, Loci), "_format_version": migrations.present_format("Loci")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(from_plain(migrations.migrated("Loci", state), Loci)))

    @property
    def fdp_bound(self) -> float:
        return self.envelope.bound(self._table.selected.to_numpy())

    @property
    def groups(self) -> NDArray[np.intp]:
        return self.variants.group.to_numpy()

    @property
    def dropped_variants(self) -> dict[str, int]:
        return reason_counts(self.variants.dropped.to_numpy())

    @property
    def _filter(self) -> KnockoffFilter:
        return KnockoffFilter(self.W[None], np.array([self.n_copies]), self.envelopes)

    def select(self, alpha: float | None = None, max_fdp: float | None = None) -> NDArray[np.intp]:
        """The numbers of the groups selected at another FDR level, or at a certified FDP, with no refit."""
        return np.flatnonzero(self._filter.reselect(self._table.selected.to_numpy(), alpha, max_fdp))

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, selected or not, indexed by its number. loci.csv holds the selected rows.

        - `chromosome`, `start`, `end`: its first and last variant. Groups can interleave, so ranges can overlap.
        - `lead`, `lead_position`: the member most correlated with the trait. It need not be causal.
        - `effect_allele`, `other_allele`, `frequency`: the lead's alleles, and the frequency of the first.
        - `direction`: 1 if the group's fitted effect raises the trait with more copies of the effect allele, -1 if
          it lowers it, and 0 if the fit gave it none.
        - `W`: positive if the group beat all its knockoffs, and 0 if it did not compete.
        - `n_variants`, `members`: its variants by position, with spaces between.
        - `selected`, `fdp_bound`, `q_value`, `certified_fdp`: as in every selection.csv.
        - `effect`: the change in the trait, or in the log odds of a case, for each copy of the effect allele. From
          genotypes it is fitted with the covariates and the selected leads; for cases and controls and a group that
          is not selected, by one Newton step. Selection biases it away from zero.
        - `z`, `p_value`: the lead's ordinary test, alone.
        """
        return self._table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw W along the genome, with the regions shaded, and return the axes."""
        return plot_manhattan(self._table, ax, self.regions)

    def __repr__(self) -> str:
        return (
            f"Loci({len(self.selected)} of {len(self.W)} groups selected, "
            f"fdp_bound={self.fdp_bound:.3g}, {self.guarantee})"
        )

    def _repr_html_(self) -> str:
        return result_html(from_loci(self))


migrations.admit("Loci")


def as_loci(
    knockoffs: KnockoffFilter,
    alpha: float,
    max_fdp: float | None,
    table: pd.DataFrame,
    variants: pd.DataFrame,
    effects: NDArray[np.float64],
    regions: Sequence[NDArray[np.intp]] | None = None,
    **about: Any,
) -> Loci:
    """The loci that `knockoffs` select among the rows of `table`. `about` holds the fields that describe the study."""
    selected, envelope = knockoffs.select(alpha, max_fdp), knockoffs.envelope
    return Loci(
        selected=np.flatnonzero(selected),
        W=knockoffs.W,
        n_copies=knockoffs.n_copies,
        envelope=envelope,
        envelopes=knockoffs.envelopes,
        alpha=alpha,
        max_fdp=max_fdp,
        variants=variants,
        explanation=explain(knockoffs, alpha, max_fdp, "group", exact=False),
        _table=table.assign(
            selected=selected,
            fdp_bound=envelope.entry_bounds(),
            frequency=variants.frequency.set_axis(variants.variant)[table.lead].to_numpy(),
            q_value=knockoffs.q_values(alpha),
            certified_fdp=least_bounds(envelope),
            effect=effects,
            **(lead_tests(variants, table.lead) if "z" in variants else {}),
        ),
        _regions=None if regions is None else region_table(variants, regions),
        **about,
    )
