"""Results for other programs: strict JSON, and CSV that is safe to open in a spreadsheet."""

import json
import math
import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import kofdp
from kofdp._base.files import Content, write_files
from kofdp.findings import Action, having
from kofdp.report.result import Result, as_claimed, certified_sizes
from kofdp.report.signal_sets import SignalSets
from kofdp.report.text import methods, wording

FORMAT_VERSION = 1
_PACKAGES = ("numpy", "scipy", "scikit-learn", "pandas", "numba")
FORMULA_START = r"^(?=\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n'])"
_ROWS_AT_A_TIME = 100_000


def write_results(result: Result, page: str, folder: Path) -> list[str]:
    """Write the result files into `folder`, whole or not at all, and return their names."""
    files: dict[str, Content] = {
        "selection.csv": csv_pieces(result.table),
        "envelope.csv": csv_pieces(_envelope_table(result)),
        **({"signal_sets.csv": csv_pieces(sets.table)} if (sets := _claimed_sets(result)) else {}),
        **{f"{name}.csv": csv_pieces(table) for name, table in _further_tables(result).items()},
        **result.files,
        "report.html": page,
        "summary.json": to_json(result) + "\n",
    }
    write_files(folder, files)
    return list(files)


def to_json(result: Result) -> str:
    """What --json prints and summary.json holds."""
    record = {
        "format_version": FORMAT_VERSION,
        "command": result.command,
        "headline": wording.headline(result),
        "unit": result.unit[1],
        "n_hypotheses": len(result.selected),
        "n_selected": result.n_selected,
        **_bounds(result),
        "method": result.envelope.method,
        "alpha": result.alpha,
        "delta": result.envelope.delta,
        "max_fdp": result.max_fdp,
        "guarantee": result.guarantee,
        "assumptions": " ".join(result.assumptions),
        "findings": [{**asdict(finding), "text": str(finding)} for finding in result.findings],
        "seed": result.seed,
        "selected": list(map(str, np.asarray(result.names)[result.chosen])),
        "notes": [*wording.repairs(result), *result.said(Action.EXPLAINED), *wording.notes(result)],
        "warnings": wording.warnings(result),
        "diagnostics": wording.diagnostics(result),
        **_later_keys(result),
        **result.extra,
        "parameters": result.parameters,
        "inputs": [{"name": name, "sha256": checksum} for name, checksum in result.inputs.items()],
        "versions": versions(),
        "study": str(result.study),
        "condition": result.condition,
        "caution": result.caution,
        "effect_label": result.effect_label,
        "selection": _records(result, result.chosen),
        "leading": [] if result.n_selected else _records(result, result.leading),
    }
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def _bounds(result: Result) -> dict[str, Any]:
    """The keys that state a bound. Under a void guarantee they keep their shape, and each number is null."""
    bounds = {
        "max_false": result.max_false(),
        "fdp_bound": result.fdp_bound,
        "fdp_bounds": {e.method: e.bound(result.selected) for e in result.on_file} | result.bounds,
        "certified": {e.method: certified_sizes(e) for e in result.on_file} | result.certified,
    }
    return _emptied(bounds) if result.void else bounds


def _emptied(value: Any) -> Any:
    return {key: _emptied(item) for key, item in value.items()} if isinstance(value, dict) else None


def _claimed_sets(result: Result) -> SignalSets | None:
    """That a set holds a signal is a bound too, so a void guarantee lists none."""
    if (sets := result.signal_sets) is None or not result.void:
        return sets
    return replace(sets, members=[], columns=dict.fromkeys(sets.columns, ()), too_large=())


def _later_keys(result: Result) -> dict[str, Any]:
    """The record for a paper, and the keys that only some commands give."""
    text = methods.describe(result)
    keys: dict[str, Any] = {
        "command_line": result.command_line,
        "certified_list": first._asdict() if (first := result.certified_list) else None,
        "methods": text.paragraph,
        "references": text.references,
    }
    if choices := [
        each for each in having(result.findings, Action.EXPLAINED) if each.code.startswith("choice.")
    ]:
        keys["procedure_reason"] = str(choices[0])
    if result.p_values is not None:
        keys["certain"] = list(map(str, np.asarray(result.names)[result.ranking[: result.certain.sum()]]))
    if sets := _claimed_sets(result):
        keys["signal_sets"] = [list(map(str, names)) for names in sets.members]
        keys["signal_sets_too_large"] = list(sets.too_large)
    if (effects := result.effects_table) is not None:
        keys["effects"] = effects.iloc[result.effect_rows_of(result.listed.tolist())].to_dict("records")
    if result.curves:
        keys["curves"] = list(map(asdict, result.curves))
    if (credible := result.credible_sets) is not None:
        keys["credible_sets"] = credible.to_dict("records")
    return keys


def _further_tables(result: Result) -> dict[str, pd.DataFrame]:
    tables = {"effects": result.effects_table, "credible_sets": result.credible_sets}
    return {name: table for name, table in tables.items() if table is not None}


def _records(result: Result, indices: NDArray[np.intp]) -> list[dict[Any, Any]]:
    """Each hypothesis's name, q-value, certified FDP and effect, or NaN; and its test, where there is one."""
    tested = [name for name in ("p_value", "effect_se", "certain") if name in result.table]
    rows = result.table.iloc[indices].reindex(columns=["name", "q_value", "certified_fdp", "effect", *tested])
    return rows.assign(name=list(map(str, rows["name"]))).to_dict("records")


def versions() -> dict[str, str]:
    """The versions of the software that a result depends on."""
    own = {"kofdp": kofdp.__version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in _PACKAGES}


def csv_pieces(frame: pd.DataFrame) -> Iterator[str]:
    """`frame` as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    for start in range(0, max(len(frame), 1), _ROWS_AT_A_TIME):
        piece = frame.iloc[start : start + _ROWS_AT_A_TIME].apply(_as_text)
        # With this line ending pandas quotes both kinds of line break within a name.
        yield piece.to_csv(index=False, header=start == 0, lineterminator="\r\n")


def _as_text(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biuf":
        return column
    text = column.astype(object).fillna("").astype(str).astype(object)
    if all(start.isalnum() for start in {cell[:1] for cell in text.to_numpy()} - {""}):
        return text
    return text.str.replace(FORMULA_START, "'", regex=True)


def _envelope_table(result: Result) -> pd.DataFrame:
    """A row for each distinct set of each method, the headline's first."""
    frames = [
        envelope.to_frame().groupby("size", as_index=False).min().assign(method=envelope.method)
        for envelope in (*result.envelopes, *result.on_file)
    ]
    return as_claimed(pd.concat(frames)[["method", "size", "max_false", "fdp"]], result.rests_on)


def _plain(value: Any) -> Any:
    """`value` in the types of JSON, which has no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value)
