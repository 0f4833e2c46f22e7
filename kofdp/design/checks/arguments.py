"""Slips in the arguments of a fit that would raise no error, and their repair."""

from typing import Any

from kofdp.design.checks.alignment import aligned
from kofdp.design.checks.labels import class_slips, merge_slips
from kofdp.design.gaps.disguised import MissingValues, outcome_codes
from kofdp.design.outcome.follow_up import check_survival
from kofdp.findings import Finding


def mended(X: Any, beside: dict[str, Any], missing_values: Any) -> tuple[dict[str, Any], list[Finding]]:
    """The arguments `beside` X, by name, in the order of its rows and with one label for each cluster."""
    beside, findings = aligned(X, beside)
    if "clusters" in beside:
        beside["clusters"], merged = merge_slips(beside["clusters"])
        findings += merged
    y = beside.get("y")
    findings += check_survival(y, beside.get("entry"), seek_codes=MissingValues.read(missing_values).search)
    return beside, findings + outcome_codes(y, missing_values) + class_slips(y)
