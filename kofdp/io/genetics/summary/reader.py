"""Reading tables of summary statistics a piece at a time."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp._base.words import counted
from kofdp.findings import Finding, noted, refused
from kofdp.io.genetics.summary.columns import FAILURES, ColumnRoles
from kofdp.io.genetics.summary.pieces import Pieces
from kofdp.io.genetics.summary.precision import ZScores, z_scores
from kofdp.io.genetics.summary.values import numbers, present
from kofdp.io.tables.table import Table

Tables: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[str | os.PathLike[str] | pd.DataFrame]

_TABLE = (str, os.PathLike, pd.DataFrame)
_PLACE_IN_NAME = re.compile(r"^(?:chr)?(\d{1,2}|XY?|Y|MT?|PAR[12])[:_-](\d+)(?:$|[:_\[-])", re.IGNORECASE)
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
        n_rows = n_refined = self._n_read = 0
        for number, pieces in enumerate(self._tables):
            for table, columns in self._additive(pieces):
                rows, scores = _standard(table, columns, pieces.preamble)
                # In most of the rows that can show it, the effects and errors cannot give the p-values.
                excess = scores.excess[~np.isnan(scores.excess)]
                if len(excess) >= _LEAST_COMPARED and abs(np.median(excess)) > _MOST_EXCESS:
                    self._add(refused("statistics.contradiction", table=pieces.name))
                n_rows, n_refined = n_rows + len(rows), n_refined + scores.refined.sum()
                yield rows.assign(table=number)
        if skipped := self._n_read - n_rows:
            self._add(noted("statistics.other_terms", count=skipped))
        if n_refined > n_rows / 2:
            self._add(noted("statistics.size_from_pvalues"))

    def _additive(self, pieces: Pieces) -> Iterator[tuple[Table, ColumnRoles]]:
        """The rows of one table that test a variant's additive effect."""
        columns, tests = None, set[str]()
        for table in pieces:
            columns, self._n_read = columns or self._roles(table), self._n_read + len(table)
            if "test" in columns.roles:
                tests.update(tested := table.text(columns.roles["test"]))
                additive = {test for test in tests if test.upper() in ("ADD", "ADD-CONDTL")}
                table = table.take(pd.Index(tested).isin(additive))
            if others := sorted(filter(_NOT_MARGINAL.fullmatch, tests)):
                raise ValueError(
                    f"{pieces.name} has rows whose TEST is {shortlist(others, 3)}, as from PLINK's 'interaction' or "
                    "'genotypic'. Its ADD rows are then effects given those terms, and not the marginal effects that "
                    "LD relates to each other. Run the association again without that modifier."
                )
            if len(table):
                yield table, columns
        if tests and not additive:
            raise ValueError(
                f"{pieces.name} has no row whose TEST is ADD, only {shortlist(sorted(tests))}. "
                "Run the association again with an additive model."
            )

    def _roles(self, table: Table) -> ColumnRoles:
        roles = (columns := ColumnRoles(table, self._given, self._population)).roles
        self.ratio = None if "beta" in roles else roles.get("odds_ratio")
        self.doubtful_allele = self.doubtful_allele or columns.doubtful_allele
        self.may_be_munged |= columns.may_be_munged
        column, in_name = roles.get("effect_allele") or roles["variant"], "effect_allele" not in roles
        self._add(*table.findings, noted("statistics.effect_allele", column=column, in_name=in_name))
        if "studies" in roles:
            self._add(noted("statistics.studies", column=roles["studies"]))
        if "n_missing" in roles and "n" not in roles:
            self._add(noted("statistics.missing_samples", column=roles["n_missing"]))
        return columns

    def _add(self, *findings: Finding) -> None:
        self.findings += [finding for finding in findings if finding not in self.findings]


def _standard(table: Table, columns: ColumnRoles, preamble: str) -> tuple[pd.DataFrame, ZScores]:
    roles, values = columns.roles, numbers(table, columns, preamble)

    def text(role: str) -> pd.Series:
        return present(table.text(roles[role]) if role in roles else np.full(len(table), ""))

    variant, chromosome, position = text("variant"), text("chromosome"), values["position"]
    if "position" not in roles or "chromosome" not in roles:
        places = variant.str.extract(_PLACE_IN_NAME)
        chromosome = chromosome.where(chromosome != "", places[0].fillna(""))
        position = np.where(np.isnan(position), places[1].astype(float), position)
    if "GWAS-SSF" in columns.tools:
        chromosome = chromosome.mask(chromosome.isin(["25", "25.0"]), "MT")
    if "effect_allele" in roles:
        effect_allele, other_allele = text("effect_allele").str.upper(), text("other_allele").str.upper()
    else:
        parts = variant.str.upper().str.split(":")
        table.refuse(roles["variant"], parts.str.len() != 4, "{cell!r} is not chromosome:position:ref:alt.")
        effect_allele, other_allele = parts.str[3], parts.str[2]
    if columns.alleles and "other_allele" not in roles:
        ref, alt = (present(table.text(name)).str.upper() for name in columns.alleles)
        other_allele = ref.where(ref != effect_allele, alt)
    frequency, scores = values["frequency"], z_scores(values)
    if "minor_allele" in roles:
        frequency = np.where(text("minor_allele").str.upper() == effect_allele, frequency, 1 - frequency)
    # Tools still write an effect for a test that failed, such as one without its correction.
    failed = np.zeros(len(table), dtype=bool)
    for role in FAILURES.keys() & roles.keys():
        marks = text(role)
        failed |= marks.isin([mark for mark in marks.unique() if re.fullmatch(FAILURES[role], mark)])
    rows = {
        "variant": variant,
        "chromosome": chromosome,
        "position": np.where(position > 0, position, np.nan),
        "effect_allele": effect_allele,
        "other_allele": other_allele,
        "frequency": frequency,
        "imputation": np.where(values["info"] >= 0, values["info"], np.nan),  # -1 marks a genotyped variant
        "failed": failed,
        "low_confidence": "low_confidence" in roles
        and text("low_confidence").str.lower().isin(["true", "1"]),
        **{name: values[name] for name in ("n", "n_missing", "studies")},
        **{name: getattr(scores, name) for name in ("z", "effect", "unsigned", "rounding")},
    }
    return pd.DataFrame(rows), scores
