"""What `select` and `associate` do around their selector: read the study, and add it to the result."""

import dataclasses
import hashlib
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from kofdp._base.words import counted
from kofdp.cli.options import take
from kofdp.io import Table, read_table
from kofdp.io.study import transposed
from kofdp.io.study.counts import raw_counts
from kofdp.io.study.reading import read_study
from kofdp.io.tables.formats import source
from kofdp.io.tables.formats.workbook import Sheet, SheetError
from kofdp.io.tables.reader import parse_table
from kofdp.report.result import Result

_OF_STUDY = (
    *("target", "event", "features", "drop", "covariates", "categorical", "cluster", "id_column"),
    *("log_target", "drop_negative_times", "min_count", "missing", "entry", "reference"),
)


class Run:
    """The `study` that a command's `flags` describe. `parameters` are the flags that are left for its selector."""

    def __init__(self, flags: dict[str, Any]) -> None:
        self.parameters = rest = dict(flags)
        path, others, reading = rest.pop("path"), rest.pop("samples"), rest.pop("reading")
        if [path, *others].count("-") > 1:
            raise ValueError("Only one table can come from standard input. Give the others as files.")
        if flags["event"]:
            if rest["response"] != "auto":
                raise ValueError("With --event the target is a censored time. Leave out --response.")
            rest["response"] = "survival"
        if flags["reference"] and rest["response"] == "continuous":
            raise ValueError(
                "--reference names a class of the target. Leave it out with --response continuous."
            )
        if len(sheets := rest.pop("samples_sheet")) > len(others):
            raise ValueError("Give no more than one --samples-sheet for each table of --samples.")
        table = read_table(path, **reading)
        samples = [
            _read_samples(other, sheet, table, reading) for other, sheet in zip_longest(others, sheets)
        ]
        self._inputs = {each.name: each.sha256 for each in (table, *samples)}
        is_turned = rest.pop("transpose")
        of_study = take(rest, *_OF_STUDY)
        self.study = read_study(
            transposed.transpose(table) if is_turned else table, samples=samples, **of_study
        )
        if not (is_turned or samples) and transposed.names_features(table):
            warnings.warn(f"Each row of {table.name} was taken as a sample. {transposed.HINT}", stacklevel=1)
        if not flags.get("normalize") and (
            counts := raw_counts(self.study.X.select_dtypes("number").to_numpy())
        ):
            warnings.warn(counts, stacklevel=1)
        rest["random_state"], rest["verbose"] = rest.pop("seed"), sys.stderr.isatty()
        rest["missing"] = "impute" if flags["missing"] == "impute" else "auto"

        from kofdp.cli import study_checks  # slow to load, so a mistyped name is reported first

        self._findings = study_checks.findings(self.study, rest["response"])
        for finding in self._findings:
            warnings.warn(finding.warning, stacklevel=1)
        self._classes = study_checks.describe_classes(self.study, rest["response"])

    def result(self, selector: Any, report: Callable[[Any], Result]) -> Result:
        """Fit the `selector`, and `report` it together with the study."""
        study = self.study
        with warnings.catch_warnings(record=True) as raised:
            selector.fit(
                study.X, study.y, covariates=study.covariates, clusters=study.clusters, entry=study.entry
            )
        for warning in raised:
            if not str(warning.message).startswith(selector.explanation_):  # the summary opens with that one
                warnings.warn(warning.message, stacklevel=1)
        result = report(selector)
        guarantee: Any = result.rests_on
        if grave := [finding for finding in self._findings if finding.caution]:
            assumptions = " ".join([guarantee.assumptions, *(finding.reason for finding in grave)])
            caution = " ".join([*(finding.caution for finding in grave), guarantee.caution]).strip()
            guarantee = dataclasses.replace(guarantee, exact=False, assumptions=assumptions, caution=caution)
        n_rows, n_features = len(study.X), sum(name not in selector.set_aside_ for name in study.X)
        adjusted = f", adjusting for {', '.join(study.covariates)}" if study.covariates.shape[1] else ""
        return dataclasses.replace(
            result,
            rests_on=guarantee,
            study=f"{study.describe()} {self._classes}".strip(),
            effect_label=result.effect_label.replace("the target", study.target, 1),
            notes=[
                *study.notes,
                f"Fitted {n_rows:,} rows by {counted(n_features, 'feature')}{adjusted}.",
                *result.notes,
            ],
            inputs=self._inputs,
            seed=selector.random_state,
            extra={"n_rows": n_rows, "n_features": n_features, **study.counts, **result.extra},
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
