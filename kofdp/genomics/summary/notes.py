"""What a run on summary statistics says of itself."""

from dataclasses import asdict
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.findings import Finding, assumed, explained, noted
from kofdp.genomics.ld.grouping import Grouping
from kofdp.genomics.summary.analysis import Analysis
from kofdp.genomics.summary.harmonise import NOT_REPORTED, Harmonised
from kofdp.io.genetics.summary import Summary
from kofdp.report.sentences import sumstats as wording
from kofdp.report.study import StudySummary

_LARGE_SCATTER, _LARGE_DISCOUNT = 0.01, 1.1


def effects(study: Harmonised, leads: Indices) -> Array:
    """The effect of the panel's first allele at each of the `leads`: the table's, or else a standardised one."""
    rows = study.rows.loc[leads]
    if study.rows.effect.notna().any():
        return rows.effect.to_numpy()
    return (rows.z / np.sqrt(2 * rows.panel * (1 - rows.panel) * (rows.n + rows.z**2))).to_numpy()


def effect_label(study: Harmonised, summary: Summary) -> str:
    doubtful = summary.doubtful_allele if study.rows.frequency.isna().all() else None
    return wording.effect_label(bool(study.rows.effect.notna().any()), summary.ratio, doubtful)


def _size(study: Harmonised) -> int | None:
    return round(study.rows.n.median()) if study.rows.n.notna().any() else None


def study_summary(study: Harmonised, name: str, n_panel: int) -> StudySummary:
    return StudySummary(
        source=name,
        n_samples=_size(study),
        n_panel=n_panel,
        n_variants=len(study.rows),
        dropped=dict(study.dropped),
    )


def _alleles(study: Harmonised) -> dict[str, int]:
    return {name: int(study.rows[name].sum()) for name in ("swapped", "complemented", "palindromic")}


def describe(study: Harmonised, found: Analysis, n_panel: int) -> list[Finding]:
    """Findings that account for every row of the table, and for what was done to the z-scores."""
    rows, inflation = study.rows, found.inflation
    estimate, error = (None, None) if np.isnan(inflation.error) else (inflation.estimate, inflation.error)
    findings = [
        noted("sumstats.rows", analysed=len(rows), dropped=dict(study.dropped)),
        noted("sumstats.alleles", **_alleles(study), unreported=int(np.sum(study.reasons == NOT_REPORTED))),
        noted(
            "sumstats.inflation",
            estimate=estimate,
            error=error,
            factor=inflation.factor,
            stated=inflation.stated,
        ),
    ]
    if inflation.scatter >= _LARGE_SCATTER:
        findings.append(noted("sumstats.scatter", deviation=inflation.scatter**0.5))
    if unsigned := int(rows.unsigned.sum()):
        findings.append(noted("sumstats.unsigned", count=unsigned))
    spillover = 1 + max(block.corrected.explained for block in found.blocks) / n_panel
    if (discount := spillover if found.scored is None else found.verdict.discount) > _LARGE_DISCOUNT:
        findings.append(noted("sumstats.discount", divisor=discount**0.5))
    if not study.has_frequencies:
        findings.append(assumed("sumstats.no_frequencies", count=int(rows.frequency.count())))
    return findings


def describe_groups(grouping: Grouping, found: Analysis, resolution: float) -> list[Finding]:
    """The same for the groups and their knockoffs, if those select."""
    if found.scored is None:
        return []
    counts = {"count": len(grouping.leads), "representatives": int(grouping.is_representative.sum())}
    reason = found.scored.candidates.reason
    groups = noted("sumstats.groups", resolution=resolution, blocks=len(found.blocks), **counts)
    return [groups, *([reason] if reason else [])]


def evidence(found: Analysis, statistic: str) -> list[Finding]:
    if found.scored is None:
        return []
    n_copies, name = found.scored.candidates.n_copies, "likelihood" if statistic == "lasso" else statistic
    return [
        explained(
            "evidence.knockoffs",
            kind="model-x",
            n_copies=n_copies,
            statistic=name,
            unit="locus",
            summary=True,
        )
    ]


def extra(study: Harmonised, found: Analysis, n_panel: int) -> dict[str, Any]:
    """More keys for the JSON."""
    verdict = found.verdict
    return {
        "n_samples": _size(study),
        "n_panel": n_panel,
        "dropped_rows": dict(study.dropped),
        "alleles": _alleles(study),
        "inflation": asdict(found.inflation),
        "ld_checks": {
            "misfit": verdict.misfit,
            "cancelling": verdict.cancelling,
            "leak": verdict.mismatch,
            "discount": verdict.discount,
        },
    }
