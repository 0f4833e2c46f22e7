"""The JSON's keys on a table's gaps."""

from collections.abc import Iterable
from typing import Any

from kofdp.findings import Finding


def gap_figures(findings: Iterable[Finding]) -> dict[str, Any]:
    values = {finding.code: finding.values for finding in findings}
    return {
        "values_imputed": sum(values.get("gaps.filled", {}).get("counts", {}).values()),
        "gaps_follow_outcome": values.get("gaps.follow_outcome", {}).get("names", []),
        "already_filled": list(values.get("gaps.imputed", {}).get("counts", {})),
    }
