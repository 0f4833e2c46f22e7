"""Reading tables of summary statistics a piece at a time."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.findings import Finding, noted, refused
from kofdp.io.genetics.summary.columns import ColumnRoles
from kofdp.io.genetics.summary.pieces import Pieces
from kofdp.io.genetics.summary.precision import ZScores, z_scores
from kofdp.io.genetics.summary.values import log_pvalues, present, vcf_size, vcf_values
from kofdp.io.tables.table import Table

Tables: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[str | os.PathLike[str] | pd.DataFrame]

_TABLE = (str, os.PathLike, pd.DataFrame)
_PLACE_IN_NAME = re.compile(r"(?:chr)?(\d{1,2}|XY?|Y|MT?|PAR[12])[:_-](\d+)(?:$|[:_\[-])", re.IGNORECASE)
_NUMBERS = ("position", "frequency", "n", "n_missing", "studies")
_STATISTICS = ("z", "beta", "odds_ratio", "se", "ci_lower", "ci_upper", "log10_p", "info")
_NOT_MARGINAL = re.compile(r"ADDx.+|DOMDEV|GENO_2DF")  # PLINK's tests beside which ADD means something else
_LEAST_COMPARED, _MOST_EXCESS = 10, 0.3


class Summary:
    """The tables of a study's summary statistics, read a piece at a time.

    `columns` names columns by role, and `population` chooses those of one population in a Pan-UKB file.

    Each piece is a DataFrame of `variant`, `chromosome`, `position`, `effect_allele`, `other_allele`, `frequency`, `n`,
    `n_missing`, the number of `studies`, the quality of `imputation`, the table's own flags `failed` and
    `low_confidence`, the number of its `table`, and the `z`, `effect`, `unsigned` and `rounding` of `ZScores`. What is
    unknown is "" or NaN.

    Attributes
    ----------
    name
        For messages.
    findings
        How the tables were read, once they have been. Columns that contradict each other are a refusal.
    ratio
        The column of odds ratios, if `effect` is their logarithm.
    doubtful_allele, may_be_munged
        As in `ColumnRoles`.
    """

    def __init__(
        self,
        tables: Tables,
        columns: Mapping[str, str | None] | None = None,
        reading: Mapping[str, Any] | None = None,
        *,
        population: str | None = None,
    ) -> None:
        listed = list(tables) if isinstance(tables, Iterable) and not isinstance(tables, _TABLE) else [tables]
        if not listed or not all(isinstance(table, _TABLE) for table in listed):
            raise ValueError(
                f"statistics must be a path or a pandas DataFrame, or a list of them, got {type(tables).__name__}."
            )
        if not isinstance(population, str | None):
            raise ValueError(f"population must be a name such as 'EUR', got {population!r}.")
        self._tables = [Pieces(table, reading or {}) for table in listed]
        self._given, self._population = columns or {}, population
        self.name = self._tables[0].name
        if len(listed) > 1:
            self.name += f" (with {counted(len(listed) - 1, 'more table')})"
        self.findings: list[Finding] = []
        self.ratio: str | None = None
        self.doubtful_allele: tuple[str, str] | None = None
        self.may_be_munged = False

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file that has been read, by its name, or by its path if names repeat."""
        distinct = len({table.name for table in self._tables}) == len(self._tables)
        return {table.name if distinct else table.path: table.sha256 for table in self._tables if table.path}

    def __iter__(self) -> Iterator[pd.DataFrame]:
        counts = Counter[str]()
        for number, pieces in enumerate(self._tables):
            yield from (rows.assign(table=number) for rows in self._read(pieces, counts))
        if counts["skipped"]:
            self._add(noted("statistics.other_terms", count=counts["skipped"]))
        if counts["refined"] > counts["kept"] / 2:
            self._add(noted("statistics.size_from_pvalues"))

    def _read(self, pieces: Pieces, counts: Counter[str]) -> Iterator[pd.DataFrame]:
        """The additive tests of one table. It adds to the `counts` of rows."""
        columns, tests, before = None, set(), counts["kept"]
        for table in pieces:
            if columns is None:
                columns = ColumnRoles(table, self._given, self._population)
                self._describe(table, columns)
            additive = np.ones(len(table), dtype=bool)
            if columns.tests:
                tested = pd.Series(table.text(columns.tests))
                tests.update(tested.unique())
                _refuse_other_models(tests, pieces.name)
                additive = tested.str.upper().isin(["ADD", "ADD-CONDTL"]).to_numpy()
            rows, scores = _standard(table, columns, pieces.preamble)
            for role, column in (("n", "n"), ("info", "imputation")):
                if not self._given.get(role, True):
                    rows[column] = np.nan
            if _contradict(scores.excess[additive]):
                self._add(refused("statistics.contradiction", table=pieces.name))
            kept, refined = int(additive.sum()), int(np.sum(scores.refined & additive))
            counts.update(kept=kept, skipped=len(table) - kept, refined=refined)
            if kept:
                yield rows[additive].reset_index(drop=True)
        if counts["kept"] == before:
            raise ValueError(
                f"{pieces.name} has no row whose TEST is ADD, only {shortlist(sorted(tests))}. "
                "Run the association again with an additive model."
            )

    def _describe(self, table: Table, columns: ColumnRoles) -> None:
        roles, in_name = columns.roles, columns.alleles_in_name
        self.ratio = None if "beta" in roles else roles.get("odds_ratio")
        self.doubtful_allele = self.doubtful_allele or columns.doubtful_allele
        self.may_be_munged |= columns.may_be_munged
        self._add(*table.findings)
        column = roles["variant" if in_name else "effect_allele"]
        self._add(noted("statistics.effect_allele", column=column, in_name=in_name))
        if "studies" in roles:
            self._add(noted("statistics.studies", column=roles["studies"]))
        if "n_missing" in roles and "n" not in roles:
            self._add(noted("statistics.missing_samples", column=roles["n_missing"]))

    def _add(self, *findings: Finding) -> None:
        self.findings += [finding for finding in findings if finding not in self.findings]


def _contradict(excess: Array) -> bool:
    """Whether the effects and errors cannot give the p-values, in most of the rows that can show it."""
    excess = excess[~np.isnan(excess)]
    return bool(len(excess) >= _LEAST_COMPARED and abs(np.median(excess)) > _MOST_EXCESS)


def _refuse_other_models(tests: set[str], name: str) -> None:
    if others := sorted(filter(_NOT_MARGINAL.fullmatch, tests)):
        raise ValueError(
            f"{name} has rows whose TEST is {shortlist(others, 3)}, as from PLINK's 'interaction' or 'genotypic'. Its "
            "ADD rows are then effects given those terms, and not the marginal effects that LD relates to each "
            "other. Run the association again without that modifier."
        )


def _standard(table: Table, columns: ColumnRoles, preamble: str) -> tuple[pd.DataFrame, ZScores]:
    roles, count = columns.roles, len(table)

    def text(role: str) -> pd.Series:
        return present(table.text(roles[role]) if role in roles else np.full(count, ""))

    values = vcf_values(table, *columns.vcf) if columns.vcf else {}
    numeric = (*_NUMBERS, *(() if columns.vcf else _STATISTICS))
    values |= {role: table.floats(roles[role]) for role in numeric if role in roles}
    unknown = np.full(count, np.nan)
    variant, chromosome, position = text("variant"), text("chromosome"), values.get("position", unknown)
    if "position" not in roles or "chromosome" not in roles:
        places = [m.groups() if (m := _PLACE_IN_NAME.match(name)) else ("", "nan") for name in variant]
        chromosome = chromosome.where(chromosome != "", [place[0] for place in places])
        position = np.where(np.isnan(position), [float(place[1]) for place in places], position)
    if "GWAS-SSF" in columns.tools:
        chromosome = chromosome.mask(chromosome.isin(["25", "25.0"]), "MT")
    if columns.alleles_in_name:
        parts = variant.str.upper().str.split(":")
        table.refuse(roles["variant"], parts.str.len() != 4, "{cell!r} is not chromosome:position:ref:alt.")
        effect_allele, other_allele = parts.str[3], parts.str[2]
    else:
        effect_allele, other_allele = text("effect_allele").str.upper(), text("other_allele").str.upper()
    if columns.alleles and "other_allele" not in roles:
        ref, alt = (present(table.text(name)).str.upper() for name in columns.alleles)
        other_allele = ref.where(ref != effect_allele, alt)
    if "n" not in values and columns.counts:
        values["n"] = np.add(*map(table.floats, columns.counts))
    frequency = values.get("frequency", unknown)
    held_in = roles.get("frequency", roles.get("beta", ""))  # a VCF has all its values in one column
    table.refuse(held_in, abs(frequency - 0.5) > 0.5, "{cell} is not a frequency, from 0 to 1.")
    if "minor_allele" in roles:
        frequency = np.where(text("minor_allele").str.upper() == effect_allele, frequency, 1 - frequency)
    scores, n = _scores(table, roles, values), values.get("n", unknown)
    size = vcf_size(preamble, columns.vcf[1]) if columns.vcf else columns.n
    flagged = "low_confidence" in roles and text("low_confidence").str.lower().isin(["true", "1"])
    info = values.get("info", unknown)
    rows = {
        "variant": variant,
        "chromosome": chromosome,
        "position": np.where(position > 0, position, np.nan),
        "effect_allele": effect_allele,
        "other_allele": other_allele,
        "frequency": frequency,
        "n": np.where(np.isnan(n), size or np.nan, n),
        "n_missing": values.get("n_missing", unknown),
        "imputation": np.where(info >= 0, info, np.nan),  # some tools write -1 for a genotyped variant
        "failed": _failed(table, columns),
        "studies": values.get("studies", unknown),
        "low_confidence": flagged,
        **{name: getattr(scores, name) for name in ("z", "effect", "unsigned", "rounding")},
    }
    return pd.DataFrame(rows), scores


def _failed(table: Table, columns: ColumnRoles) -> Array:
    """Mask of the rows whose test failed. Tools still write an effect for them, such as one without its correction."""
    failed = np.zeros(len(table), dtype=bool)
    for column, marks in columns.failures.items():
        written = present(table.text(column))
        failed |= written.isin([cell for cell in written.unique() if re.fullmatch(marks, cell)]).to_numpy()
    return failed


def _scores(table: Table, roles: Mapping[str, str], values: Mapping[str, Array]) -> ZScores:
    if "odds_ratio" in values:
        fault = "{cell} is not a ratio. Name a logarithm with --beta."
        table.refuse(roles["odds_ratio"], values["odds_ratio"] < 0, fault)
    # Tools write the logarithm with either sign.
    log_p = -np.abs(values.get("log10_p", np.full(len(table), np.nan))) * math.log(10)
    if "p" in roles and np.isnan(log_p).any():
        with np.errstate(divide="ignore"):
            log_p = np.where(np.isnan(log_p), log_pvalues(table, roles["p"]), log_p)
    return z_scores(values, log_p)
