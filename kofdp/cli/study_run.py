"""What `select` and `associate` do around their selector: read the study, and add it to the result."""

import dataclasses
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from kofdp.cli.options import take
from kofdp.design.study.reading import NONE, read_study
from kofdp.findings import enforce, noted, refused
from kofdp.io import Table, read_table
from kofdp.io.study import transposed
from kofdp.io.tables.formats import source
from kofdp.io.tables.formats.workbook import Sheet, SheetError
from kofdp.io.tables.reader import parse_table
from kofdp.report.result import Result
from kofdp.report.study import StudySummary

_OF_STUDY = (
    *("target", "event", "features", "drop", "covariates", "categorical", "cluster", "strata", "id_column"),
    *("log_target", "drop_negative_times", "min_count", "missing", "na", "entry", "reference"),
)


class Run:
    """The `study` that a command's `flags` describe. `parameters` are the flags that are left for its selector.

    `marginal` says that the selector tests each feature alone.
    """

    def __init__(self, flags: dict[str, Any], *, marginal: bool = False) -> None:
        self.parameters = rest = dict(flags)
        path, others, reading = rest.pop("path"), rest.pop("samples"), rest.pop("reading")
        if [path, *others].count("-") > 1:
            raise ValueError("Only one table can come from standard input. Give the others as files.")
        if flags["event"]:
            if rest["response"] != "auto":
                raise ValueError("With --event the target is a censored time. Leave out --response.")
            rest["response"] = "survival"
        if flags["reference"] and (kind := rest["response"]) in ("continuous", "counts"):
            raise ValueError(f"--reference names a class of the target. Leave it out with --response {kind}.")
        if len(sheets := rest.pop("samples_sheet")) > len(others):
            raise ValueError("Give no more than one --samples-sheet for each table of --samples.")
        table = read_table(path, **reading)
        samples = [
            _read_samples(other, sheet, table, reading) for other, sheet in zip_longest(others, sheets)
        ]
        self._inputs = {each.name: each.sha256 for each in (table, *samples)}
        is_turned = rest.pop("transpose")
        of_study = take(rest, *_OF_STUDY)
        turned = transposed.transpose(table) if is_turned else table
        study = read_study(
            turned, samples=samples, insist=rest["insist"], response=rest["response"], **of_study
        )
        self._is_independent = flags["cluster"] == NONE
        rest["random_state"], rest["verbose"] = rest.pop("seed"), sys.stderr.isatty()
        rest["missing"] = "impute" if flags["missing"] == "impute" else "auto"
        rest["missing_values"] = NONE if NONE in flags["na"] else None  # the other codes are gaps by now

        from kofdp.design.study import checks, dropped  # slow to load, so a mistyped name is reported first

        faults, is_unsaid = [], is_turned is None and not samples
        if is_unsaid and (label := transposed.names_of_features(table, flags["target"])):
            faults = [refused("study.features_in_rows", file=table.name, column=label, target=study.target)]
        faults += dropped.dropped_rows(study, rest["response"], marginal=marginal)
        self._findings = enforce(faults, insist=rest["insist"])
        if not marginal:
            self._findings += checks.raw_counts(study.X.select_dtypes("number").to_numpy())
        self.study = checks.with_unseen_clusters(study, rest["response"], marginal=marginal)

    def result(self, selector: Any, report: Callable[[Any], Result]) -> Result:
        """Fit the `selector`, and `report` it together with the study."""
        study = self.study
        selector.fit(**study.arguments() | ({"clusters": NONE} if self._is_independent else {}))
        result = report(selector)
        summary = self._summary(result.study)
        size = {
            "n_rows": summary.n_samples,
            "n_features": sum(name not in selector.set_aside_ for name in study.X),
        }
        fitted = noted("study.fitted", **size, covariates=list(study.covariates))
        findings = (*study.findings, *self._findings, fitted, *result.findings)
        return dataclasses.replace(
            result,
            rests_on=dataclasses.replace(result.rests_on, findings=findings),
            study=summary,
            effect_label=result.effect_label.replace("the target", study.target, 1),
            inputs=self._inputs,
            seed=selector.random_state,
            extra={**size, **study.counts, **result.extra},
        )

    def _summary(self, fitted: StudySummary) -> StudySummary:
        """What the selector knows of the study, with the names and the dropped rows that only the command knows."""
        study = self.study
        columns = {"entry": study.entry, "cluster": study.clusters, "strata": study.strata}
        names: dict[str, Any] = {role: column.name for role, column in columns.items() if column is not None}
        return dataclasses.replace(
            fitted,
            outcome=study.target,
            covariates=list(study.covariates),
            dropped={**study.dropped, **fitted.dropped},
            **names,
        )


def _read_samples(path: str, title: str | None, table: Table, reading: dict[str, Any]) -> Table:
    """But for --decimal, the flags for reading describe TABLE. They apply only if nothing else reads this one."""
    name, data = source.read_bytes(path)
    is_same = hashlib.sha256(data).hexdigest() == table.sha256
    sheet = Sheet(title, "--samples-sheet", table.sheet if is_same else "")
    try:
        return parse_table(name, data, decimal=reading["decimal"], sheet=sheet)
    except ValueError as error:
        if not any(reading.values()):
            raise
        if is_same or title:
            reading = reading | {"sheet": sheet}
        with suppress(SheetError):
            return parse_table(name, data, **reading)
        raise error from None
