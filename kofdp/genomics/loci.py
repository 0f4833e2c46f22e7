"""The result of a genome-wide run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._stored import migrations
from kofdp._stored.plain import from_plain, to_plain
from kofdp.bounds import Envelope
from kofdp.filter import KnockoffFilter
from kofdp.filter.candidates import Aim
from kofdp.filter.procedure import Procedure
from kofdp.findings import Action, Finding, Guarantee, explained, noted
from kofdp.genomics import tables
from kofdp.genomics.genotypes.filters import reason_counts
from kofdp.genomics.regions import Regions
from kofdp.genomics.regions.selection import by_expected_peaks
from kofdp.genomics.result import from_loci, plot_loci
from kofdp.report import sentences
from kofdp.report.html.notebook import result_html
from kofdp.report.selections import explanation
from kofdp.report.sentences import stored
from kofdp.report.study import StudySummary

_GENOME_WIDE = 5.4513  # the z-score of a p-value of 5e-8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Loci:
    """What `select_loci` and `select_loci_from_summary` return. The loci are numbered along the genome.

    Attributes
    ----------
    procedure
        Under "tests", the loci are regions: disjoint stretches of the genome, which no seed decides. Under "knockoffs",
        they are groups of variants in LD. A locus is true if it holds a variant that tells something about the trait,
        given the variants outside it.
    selected, fdp_bound
        The selected loci's numbers, and the bound on their FDP.
    W
        Each locus's knockoff statistic or, under the tests, its strength: the least z-score among its tests.
    envelope, envelopes
        Bounds for every set of loci, which are named by their lead variants; and, by method, that envelope
        and under knockoffs "kr-u" and "freedman".
    regions
        A table of the regions that are certain, the strongest first: with confidence about `1 - delta`, every one is
        true. Under knockoffs this is a statement apart from the envelope's, which no page shows. `p_value` and
        `z` are the ordinary test of the `lead` variant alone.
    credible_sets
        A table of `region` (its lead), `signal`, `variant` and `pip`: for each independent signal, the fewest variants
        that hold its cause with a probability of 95%, and the probability of each. It covers `regions` and, under the
        tests, other selected loci whose signals are clear. Unlike the bounds, it rests on a prior.
    groups
        For each variant of the files, set after set, its locus, or -1 if it was filtered out or lies in none.
    variants
        A table of those variants, as in variants.csv: the `frequency` of `allele_1` and the share `missing` in the
        analysed samples, the `group`, whether it is a `representative` in the fit, why it was `dropped`, its ordinary
        `z` and sample size `n`, and for dosages the imputation quality `info`. From genotypes it also has that test's
        `effect`, `effect_se` and `p_value`.
    samples
        The FID and IID of the analysed samples.
    dropped_samples, dropped_variants
        How many were dropped, by reason.
    trait_type
        "quantitative" or "case-control".
    findings
        All that the run found, as a list of `kofdp.Finding`.
    explanation, notes
        A sentence on the selection, or on why it is empty, with any repair; and sentences on what was analysed.
    n_copies
        How many knockoffs each group competed with, or 0 under the tests.
    study, effect_label
        A sentence on the trait and the samples; and what the column `effect` of `to_frame()` measures.
    guarantee, assumptions, condition
        "approximate" or "void"; and what that rests on, in sentences and in a few words.
    caution
        Why the guarantee is void, if it is; otherwise "".
    """

    procedure: str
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
    n_copies: int
    rests_on: Guarantee
    summary: StudySummary
    evidence: tuple[Finding, ...] = ()  # how the loci were scored, for a methods paragraph
    effect_label: str = ""
    _table: pd.DataFrame
    _extra: Mapping[str, Any] | None = None  # more keys for the JSON
    # Each is None if it was not worked out, as under knockoffs or by an earlier release.
    _regions: pd.DataFrame | None = None
    _credible_sets: pd.DataFrame | None = None
    _null_peaks: NDArray[np.float64] | None = None

    @property
    def regions(self) -> pd.DataFrame:
        return tables.region_table(self.variants, []) if self._regions is None else self._regions.copy()

    @property
    def credible_sets(self) -> pd.DataFrame:
        sets = self._credible_sets
        return tables.credible_set_table(self.variants, {}) if sets is None else sets.copy()

    findings = property(lambda self: list(self.rests_on.findings))
    guarantee = property(lambda self: self.rests_on.label)
    assumptions = property(lambda self: " ".join(sentences.assumptions(self.rests_on)))
    condition = property(lambda self: sentences.condition(self.rests_on))
    caution = property(
        lambda self: sentences.why_void(self.rests_on) or stored.part(self.rests_on, "caution")
    )
    notes = property(lambda self: sentences.sentences(self.rests_on, Action.NOTED))

    @property
    def study(self) -> str:
        return stored.part(self.rests_on, "study") or str(self.summary)

    @property
    def explanation(self) -> str:
        return explanation(self._procedure, self.alpha, self.max_fdp, "locus", self.rests_on)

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
    def _procedure(self) -> Procedure:
        if self._null_peaks is not None:
            return by_expected_peaks(self._null_peaks, self.envelope)
        return KnockoffFilter(self.W[None], np.array([self.n_copies]), self.envelopes)

    def select(self, alpha: float | None = None, max_fdp: float | None = None) -> NDArray[np.intp]:
        """The numbers of the loci selected at another FDR level, or at a certified FDP, with no refit."""
        return np.flatnonzero(self._procedure.reselect(self._table.selected.to_numpy(), alpha, max_fdp))

    def to_frame(self) -> pd.DataFrame:
        """A row for each locus, selected or not, indexed by its number. loci.csv holds the selected rows.

        - `chromosome`, `start`, `end`: its first and last variant. Groups can interleave, so ranges can overlap.
        - `lead`, `lead_position`: the member most correlated with the trait. It need not be causal.
        - `effect_allele`, `other_allele`, `frequency`: the lead's alleles, and the frequency of the first.
        - `direction`: 1 if the locus's fitted effect raises the trait with more copies of the effect allele, -1 if
          it lowers it, and 0 if the fit gave it none.
        - `W`: positive if the group beat all its knockoffs, and 0 if it did not compete; or the region's strength.
        - `n_variants`, `members`: its variants by position, with spaces between.
        - `selected`, `fdp_bound`, `q_value`, `certified_fdp`: as in every selection.csv.
        - `effect`: the change in the trait, or in the log odds of a case, for each copy of the effect allele. From
          genotypes it is fitted with the covariates and the selected leads; for cases and controls and a locus that
          is not selected, by one Newton step. Selection biases it away from zero.
        - `z`, `p_value`: the lead's ordinary test, alone.
        - `locus_p_value`: under the tests, that of `W`. The selection and the bounds rest on it, and not on the lead's.
        """
        return self._table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the p-values with the loci shaded, or the knockoffs' W, along the genome, and return the axes."""
        return plot_loci(self, ax)

    def __repr__(self) -> str:
        return (
            f"Loci({len(self.selected)} of {len(self.W)} selected by {self.procedure}, "
            f"fdp_bound={self.fdp_bound:.3g}, {self.guarantee})"
        )

    def _repr_html_(self) -> str:
        return result_html(from_loci(self))


migrations.admit("Loci")


@dataclass(frozen=True)
class ScoredGroups:
    """The `knockoffs` of the groups in a `tables.locus_table`, and the rows of their `leads` among the variants."""

    knockoffs: KnockoffFilter
    table: pd.DataFrame
    leads: Indices


def as_loci(
    variants: pd.DataFrame,
    regions: Regions,
    aim: Aim,
    effects: Callable[[Indices, Mask], Array],
    *,
    groups: ScoredGroups | None,
    rests_on: Guarantee,
    evidence: Sequence[Finding] = (),
    extra: Mapping[str, Any],
    **about: Any,
) -> Loci:
    """The loci: the `groups` if knockoffs have scored them, and otherwise the `regions`.

    `effects` gets the rows of the loci's leads and a mask of the selected ones. `about` describes the study.
    """
    regions = regions[tables.along_the_genome(variants, regions.variants)]
    spans = tables.region_table(variants, regions.variants)
    tests = regions.procedure(spans.lead.to_numpy(dtype=object))
    procedure: Procedure = tests if groups is None else groups.knockoffs
    selected, certain = procedure.select(aim.alpha, aim.max_fdp), tests.envelope.select(0)
    if groups is None:
        name, leads, mapped = "tests", tables.region_leads(variants, regions.variants), selected | certain
        table = tables.region_locus_table(spans, np.array([region.strength for region in regions.found]))
        variants = variants.assign(group=_numbered(regions.variants, len(variants)))
    else:
        name, leads, mapped, table = "knockoffs", groups.leads, certain, groups.table
    if rests_on.void:  # the sets need the right LD even more than the bounds do
        mapped = np.zeros_like(mapped)
    by_height = np.argsort(-spans.z.abs().to_numpy(), kind="stable")
    of_each = regions.credible_sets()
    sets = tables.credible_set_table(variants, {spans.lead[k]: of_each[k] for k in by_height if mapped[k]})
    found = [noted("loci.seed")] if groups is not None else []
    found += [noted("loci.credible_sets")] if len(sets) else []
    if groups is None or not (selected.any() or certain.any()):
        found += _unplaced_signal(variants, table[selected].chromosome, rests_on)
    if not selected.any():
        found += procedure.why_none(aim.alpha, aim.max_fdp, "locus")
        if groups is not None and certain.any() and not rests_on.void:
            found.append(explained("loci.certain_by_tests", count=int(certain.sum())))
    certificate = procedure.certificate(aim.alpha)
    return Loci(
        procedure=name,
        selected=np.flatnonzero(selected),
        W=table.W.to_numpy(),
        n_copies=0 if groups is None else groups.knockoffs.n_copies,
        envelope=procedure.envelope,
        envelopes=procedure.envelopes,
        alpha=aim.alpha,
        max_fdp=aim.max_fdp,
        variants=variants,
        rests_on=rests_on.adding(found),
        evidence=(*evidence, *([explained("loci.tested")] if groups is None else [])),
        _table=table.assign(
            selected=selected,
            fdp_bound=certificate.pop("fdp_bound"),
            frequency=variants.frequency.to_numpy()[leads],
            **certificate,
            effect=effects(leads, selected) if len(leads) else np.empty(0),
            **tables.lead_tests(variants.iloc[leads]),
            **({"locus_p_value": 2 * ndtr(-table.W)} if groups is None else {}),
        ),
        _extra=extra,
        _regions=spans.iloc[by_height[certain[by_height]]].reset_index(drop=True),
        _credible_sets=sets,
        _null_peaks=regions.expected if groups is None else None,
        **about,
    )


def _numbered(regions: Sequence[Indices], n_variants: int) -> Indices:
    numbers = np.full(n_variants, -1)
    for number, rows in enumerate(regions):
        numbers[rows] = number
    return numbers


def _unplaced_signal(variants: pd.DataFrame, placed: pd.Series, rests_on: Guarantee) -> list[Finding]:
    """The strongest variant outside the chromosomes that are `placed`, if it is of genome-wide significance."""
    heights = variants.z[~variants.chromosome.isin(placed)].abs()
    if not (heights > _GENOME_WIDE).any():
        return []
    best = variants.loc[[heights.idxmax()]]
    place = {"chromosome": str(best.chromosome.item()), "position": int(best.position.item())}
    about = {"variant": str(best.variant.item()), "p": float(tables.lead_tests(best)["p_value"][0]), **place}
    for finding in rests_on.findings:
        if finding.code == "ancestry.left_out":
            return [explained("loci.unplaced_among_relatives", **about, **finding.values)]
    return [explained("loci.unplaced", **about)]
