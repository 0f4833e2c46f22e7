"""The cells of a table of summary statistics, as association tools write them."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.io.tables.table import Table

_IN_VCF = {
    "beta": "ES",
    "se": "SE",
    "log10_p": "LP",
    "z": "EZ",
    "frequency": "AF",
    "n": "SS NS",
    "info": "SI",
}
_SMALLEST_FLOAT = 1e-300


def present(written: Any) -> pd.Series:
    """Text, with "" for what is missing. A dash stays: it is the allele of a deletion."""
    text = pd.Series(written, dtype=object)
    return text.mask(text.isin([".", "NA", "#NA", "#N/A", "N/A", "NaN", "nan", "NULL", "null"]), "")


def log_pvalues(table: Table, column: str) -> Array:
    """Natural logarithms, taken from the text where a float would hold 1e-400 as 0."""
    p = table.floats(column)
    table.refuse(column, abs(p - 0.5) > 0.5, "{cell} is not a p-value. Name a logarithm with --log10-p.")
    log_p = np.log(p)
    if len(tiny := np.flatnonzero(p < _SMALLEST_FLOAT)):
        for row, cell in zip(tiny, table.text(column)[tiny], strict=True):
            digits, _, exponent = cell.lower().replace(",", ".").replace("\N{MINUS SIGN}", "-").partition("e")
            log_p[row] = np.log(float(digits)) + int(exponent or 0) * math.log(10)
    return log_p


def vcf_values(table: Table, keys: str, study: str) -> dict[str, Array]:
    """The numbers in cells such as 0.03:0.04:0.37, whose keys are ES:SE:LP. The keys can differ between rows."""
    values = {role: np.full(len(table), np.nan) for role in _IN_VCF}
    written = pd.Series(table.text(study), dtype=object)
    for layout, group in written.groupby(table.text(keys)):
        names, parts = str(layout).split(":"), group.str.split(":", expand=True)
        if "GT" in names:
            raise ValueError(f"{table.name} holds genotypes, not summary statistics. Use kofdp gwas.")
        for role, known in _IN_VCF.items():
            if key := next((key for key in known.split() if key in names[: parts.shape[1]]), None):
                values[role][group.index] = pd.to_numeric(parts[names.index(key)], errors="coerce")
    return values


def vcf_size(preamble: str, study: str) -> int | None:
    """The sample size that the header of a GWAS-VCF states for a `study`."""
    lines = re.findall(r"^##SAMPLE=.*", preamble, re.MULTILINE)
    own = (
        lines
        if len(lines) == 1
        else [line for line in lines if re.search(f"<ID={re.escape(study)}[,>]", line)]
    )
    for keys in ("Samples", "Cases|Controls"):
        if counts := re.findall(rf"Total(?:{keys})=(\d+(?:\.\d*)?(?:e\+?\d+)?)", "".join(own[:1])):
            return round(sum(map(float, counts))) or None
    return None
