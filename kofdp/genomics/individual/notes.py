"""What a run found, as findings: its model, what was done about ancestry, and an account of the variants."""

from collections.abc import Collection

import numpy as np

from kofdp.findings import Finding, approximated, explained, measured, noted, repaired
from kofdp.genomics.genotypes.chromosomes import assembly_names
from kofdp.genomics.genotypes.filters import empty_chromosomes, reason_counts
from kofdp.genomics.individual.associations import Associations
from kofdp.genomics.individual.joint import Statistics
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.phenotypes.reading import Phenotypes
from kofdp.genomics.settings import Settings
from kofdp.report.sentences import gwas as wording
from kofdp.report.study import StudySummary


def summary(prepared: Prepared) -> StudySummary:
    phenotypes, clusters = prepared.phenotypes, prepared.outcome.clusters
    counts = [] if phenotypes.classes is None else np.bincount(phenotypes.classes).tolist()
    return StudySummary(
        outcome=phenotypes.name or "",
        kind="classes" if counts else "continuous",
        n_samples=len(phenotypes.y),
        dropped=phenotypes.dropped,
        classes=dict(zip(("controls", "cases"), counts, strict=False)),
        n_clusters=None if clusters is None else int(clusters.max()) + 1,
    )


def effect_label(phenotypes: Phenotypes) -> str:
    return wording.effect_label(phenotypes.name, phenotypes.classes is not None)


def model(prepared: Prepared, procedure: str) -> Finding:
    kinship, clusters = prepared.kinship is not None, prepared.outcome.clusters is not None
    return approximated("gwas.model", procedure=procedure, kinship=kinship, clusters=clusters)


def evidence(prepared: Prepared, statistics: Statistics, statistic: str) -> list[Finding]:
    """For the methods paragraph."""
    found, ancestry = [], prepared.ancestry
    if ancestry.adjusts:
        left_out = prepared.left_out is not None
        found.append(
            explained("ancestry.method", n_pcs=ancestry.n_pcs, kinship=ancestry.kinship, left_out=left_out)
        )
    if n_copies := statistics.n_copies:
        about = {"n_copies": n_copies, "statistic": statistic, "unit": "group of variants"}
        found.append(explained("evidence.knockoffs", kind="model-x", **about))
    return found


def adjustments(prepared: Prepared, tested: Associations, settings: Settings) -> list[Finding]:
    """What was done about ancestry, with the inflation before and after. Unless asked for, it is a repair."""
    ancestry, relatives = prepared.ancestry, prepared.ancestry.relatives
    if prepared.unadjusted is None:
        return [measured("ancestry.inflation", inflation=tested.inflation)]
    by_default = {
        "structure": settings.n_pcs == "auto" and ancestry.n_pcs > 0,
        "relatives": settings.kinship == "auto" and ancestry.kinship != "",
    }
    found = [
        (repaired if any(by_default.values()) else noted)(
            "ancestry.adjusted",
            detected=[name for name, is_so in by_default.items() if is_so],
            n_pcs=ancestry.n_pcs,
            kinship=ancestry.kinship,
            related=0.0 if relatives is None else relatives.related / relatives.probes,
            inflation_before=prepared.unadjusted,
            inflation_after=tested.inflation,
        )
    ]
    if prepared.kinship is not None:
        found.append(noted("ancestry.share", share=prepared.kinship, signals=len(prepared.signals)))
    if prepared.left_out is not None:
        found.append(noted("ancestry.left_out", inflation=prepared.left_out.inflation))
    return found


def account(
    prepared: Prepared, statistics: Statistics, settings: Settings, statistic: str, filled: int
) -> list[Finding]:
    """What became of the trait and of the variants, of which so many had their missing calls `filled`."""
    grouping, scan, variants = statistics.grouping, prepared.scan, prepared.genome.variants
    kept = grouping.groups >= 0
    found = [
        noted("gwas.variants", analysed=int(kept.sum()), dropped=reason_counts(grouping.dropped)),
        *empty_chromosomes(variants, grouping.dropped),
    ]
    if statistics.n_copies:
        counts = {
            "groups": len(statistics.W),
            "representatives": int(grouping.is_representative.sum()),
            "in_fit": int(statistics.in_fit.sum()),
            "blocks": len(prepared.blocks),
        }
        found.append(
            noted("gwas.groups", resolution=float(settings.resolution), statistic=statistic, **counts)
        )
        found += [] if statistics.reason is None else [statistics.reason]
    if (control := prepared.control) is not None and not statistics.n_copies:
        action = repaired if control.is_clear else noted
        if prepared.ancestry.is_unchecked:
            found.append(action("ancestry.controlled", factor=control.factor, dof=round(control.dof)))
        else:
            found.append(action("ancestry.residual", factor=control.factor))
    found += _noise(prepared, knockoffs=statistics.n_copies > 0)
    if (missing := float(scan.missing[kept].mean())) > 0:
        found.append(noted("gwas.missing_calls", share=missing, predicted=filled))
    if imputed := int(np.count_nonzero(~np.isnan(scan.info[kept]))):
        found.append(noted("gwas.dosages", count=imputed, min_info=float(settings.min_info)))
    return found + _haploid(variants.chromosome[kept].unique().tolist())


def _noise(prepared: Prepared, *, knockoffs: bool) -> list[Finding]:
    """What was done about the trait's shape and about clusters."""
    outcome = prepared.outcome
    done = {
        "ranked": outcome.ranked,
        "curved": outcome.curved,
        "strata": knockoffs and outcome.strata is not None,
    }
    found = [noted(f"gwas.{name}") for name, is_so in done.items() if is_so]
    if outcome.intercept is not None:
        found.append(noted("gwas.clusters", correlation=float(outcome.intercept.correlation)))
    elif prepared.phenotypes.clusters is not None:
        found.append(noted("gwas.lone_clusters"))
    return found


def _haploid(chromosomes: Collection[str]) -> list[Finding]:
    names = {own: name for own, name in assembly_names(chromosomes).items() if name in ("X", "Y", "MT")}
    return [noted("gwas.haploid", chromosomes=names)] if names else []
