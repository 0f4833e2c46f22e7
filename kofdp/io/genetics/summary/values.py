"""The cells of a table of summary statistics, as association tools write them."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.io.genetics.summary.columns import STATISTICS, ColumnRoles
from kofdp.io.tables.table import Table

_NUMBERS = ("position", "frequency", "n", "n_missing", "studies", "info", *STATISTICS)
_IN_VCF = {"ES": "beta", "SE": "se", "LP": "log10_p", "EZ": "z", "AF": "frequency", "SI": "info"}
_IN_VCF |= {"NS": "n", "SS": "n"}  # the later prevails
_SMALLEST_FLOAT = 1e-300


def present(written: Any) -> pd.Series:
    """Text, with "" for what is missing. A dash stays: it is the allele of a deletion."""
    text = pd.Series(written, dtype=object)
    return text.mask(text.isin([".", "NA", "#NA", "#N/A", "N/A", "NaN", "nan", "NULL", "null"]), "")


def numbers(table: Table, columns: ColumnRoles, preamble: str) -> Mapping[str, Array]:
    """The numbers of any role, and `log_p`, the natural logarithm of the p-value. What is unknown is NaN."""
    roles, size = columns.roles, columns.n
    values = defaultdict[str, Array](lambda: np.full(len(table), np.nan))
    if columns.vcf:
        _add_vcf_values(table, *columns.vcf, values)
        roles = {role: roles[role] for role in roles.keys() - {*STATISTICS, "info"}}
        size = _vcf_size(preamble, columns.vcf[1])
    for role in filter(roles.__contains__, _NUMBERS):
        if role != "p" or np.isnan(values["log10_p"]).any():
            values[role] = table.floats(roles[role])
    if "n" not in values and columns.counts:
        values["n"] = np.add(*map(table.floats, columns.counts))
    values["n"] = np.where(np.isnan(values["n"]), size or np.nan, values["n"])
    for role in columns.empty & {"n", "info"}:
        values.pop(role, None)
    for role, wrong, fault in (
        ("frequency", abs(values["frequency"] - 0.5) > 0.5, "{cell} is not a frequency, from 0 to 1."),
        ("odds_ratio", values["odds_ratio"] < 0, "{cell} is not a ratio. Name a logarithm with --beta."),
        ("p", abs(values["p"] - 0.5) > 0.5, "{cell} is not a p-value. Name a logarithm with --log10-p."),
    ):
        table.refuse(roles.get(role, table.columns[-1]), wrong, fault)
    with np.errstate(divide="ignore"):
        log_p = np.log(values["p"])
        # A float would hold 1e-400 as 0, so such values are taken from their text.
        tiny = np.flatnonzero(values["p"] < _SMALLEST_FLOAT)
        for row, cell in zip(tiny, table.take(tiny).text(roles["p"]) if len(tiny) else (), strict=True):
            digits, _, exponent = cell.lower().replace(",", ".").replace("\N{MINUS SIGN}", "-").partition("e")
            log_p[row] = np.log(float(digits)) + int(exponent or 0) * math.log(10)
    logged = values["log10_p"]  # tools write it with either sign
    values["log_p"] = np.where(np.isnan(logged), log_p, -np.abs(logged) * math.log(10))
    return values


def _add_vcf_values(table: Table, keys: str, study: str, values: Mapping[str, Array]) -> None:
    """The numbers in cells such as 0.03:0.04:0.37, whose keys are ES:SE:LP. The keys can differ between rows."""
    for layout, group in pd.Series(table.text(study), dtype=object).groupby(table.text(keys)):
        split = group.str.split(":", expand=True).to_numpy().T
        parts = dict(zip(str(layout).split(":"), split, strict=False))
        if "GT" in parts:
            raise ValueError(f"{table.name} holds genotypes, not summary statistics. Use kofdp gwas.")
        for key in filter(parts.__contains__, _IN_VCF):
            values[_IN_VCF[key]][group.index] = pd.to_numeric(parts[key], errors="coerce")


def _vcf_size(preamble: str, study: str) -> int | None:
    """The sample size that the header of a GWAS-VCF states for a `study`."""
    lines = re.findall(r"^##SAMPLE=.*", preamble, re.MULTILINE)
    own = (line for line in lines if len(lines) == 1 or re.search(f"<ID={re.escape(study)}[,>]", line))
    line = next(own, "")
    for keys in ("Samples", "Cases|Controls"):
        if counts := re.findall(rf"Total(?:{keys})=(\d+(?:\.\d*)?(?:e\+?\d+)?)", line):
            return round(sum(map(float, counts))) or None
    return None
