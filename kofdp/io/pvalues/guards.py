"""The checks that a table of p-values must pass, and what the user is told when it does not."""

import shlex
import warnings
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from kofdp._base.arrays import Floats
from kofdp.io.pvalues import adjusted
from kofdp.io.pvalues.cutoff import ends_at_a_cliff
from kofdp.io.pvalues.hypotheses import Hypotheses
from kofdp.io.pvalues.order import follows_pvalues
from kofdp.io.pvalues.warning import Finding

_SIGNIFICANT = 0.05
_FEW = 12  # fewer rows, or a few tiers, may agree with the p-values by chance
_COUNT_THE_REST = "Give the whole table, or the number of all tests with --n-tests."
_GIVE_THE_REST = "Give the whole table, or use kofdp topk with --n-tests."


@dataclass
class Guards:
    """Each check refuses what it is sure of, unless the user would `insist`, and warns of the rest.

    `caution` then has the sentences for the headline, and `notes` those for further down.
    """

    insist: bool = False
    notes: list[str] = field(default_factory=list)
    _cautions: list[str] = field(default_factory=list)

    @property
    def caution(self) -> str:
        return " ".join(dict.fromkeys(self._cautions))

    def values(self, rows: Hypotheses, *, n_tests: int | None = None, can_count: bool = False) -> None:
        """Check that a table's p-values are raw and, unless `n_tests` is given, all there.

        `can_count` says that the command has --n-tests.
        """
        heads, p = adjusted.fractions(rows.table), rows.values
        raw = adjusted.raw_column(heads, rows.column)
        warn_if_adjusted(rows.column, p, raw)
        if raw:
            with suppress(ValueError):  # a fault in a column that was not asked for is no error
                p = rows.table.pvalues(raw, allow_missing=True)
        if n_tests is None:
            known = _part_of_more(heads, raw or rows.column, len(rows.table))
            self.completeness(p[~np.isnan(p)], rows.table.name, known, can_count=can_count)

    def completeness(
        self, p: Floats, name: str, known: Finding | None = None, *, can_count: bool = False
    ) -> None:
        """Check that the table `name` was not cut at a threshold."""
        remedy, otherwise = (
            (_COUNT_THE_REST, f"--n-tests {len(p)}") if can_count else (_GIVE_THE_REST, "--insist")
        )
        if finding := known or ends_at_a_cliff(p):
            problem = (
                f"{name} looks cut at a threshold: {finding.evidence}. The bound needs every test that was made, "
                f"or it certifies chance findings. {remedy}"
            )
            caution = "The table looks cut at a threshold, which would void the bound."
            self._act(finding, f"{problem} If there were no other tests, pass {otherwise}.", problem, caution)
        elif len(p) > 1 and p.max() <= _SIGNIFICANT:
            self.notes.append(
                f"No p-value is above {_SIGNIFICANT:g}. If larger ones were left out, the bound is void. {remedy}"
            )

    def order(self, p: Floats, subject: str, remedy: str, known: Finding | None = None) -> None:
        """Check that the order of `p`, which `subject` names, was not made from it."""
        if finding := known or follows_pvalues(p):
            problem = (
                f"{subject} follows the p-values too closely to be prior: {finding.evidence}. An order that was made "
                f"from the same data, such as by adjusted p-value, statistic or fold change, voids the bound. {remedy}"
            )
            refusal = f"{problem} If it was fixed before these data were seen, pass --insist."
            self._act(finding, refusal, problem, "The order follows the p-values, which may void the bound.")

    def _act(self, finding: Finding, refusal: str, warning: str, caution: str) -> None:
        if finding.sure and not self.insist:
            raise ValueError(refusal)
        warnings.warn(warning if self.insist else refusal, stacklevel=1)
        self._cautions.append(caution)


def warn_if_adjusted(column: str, p: Floats, raw: str | None = None) -> None:
    """`raw` is the column that `p` was adjusted from, if the table has one."""
    if raw or adjusted.looks_adjusted(column, p):
        remedy = f"pass --column {shlex.quote(raw)}" if raw else "give the raw p-values"
        warnings.warn(
            f"The values of {column!r} look adjusted for multiple testing. Adjusting them again loses "
            f"discoveries: {remedy}.",
            stacklevel=1,
        )


def _part_of_more(heads: dict[str, Floats], column: str, n_rows: int) -> Finding | None:
    """Whether the adjusted p-values of a short table were made for a longer one."""
    for name, head in heads.items():
        is_adjusted = len(head) == n_rows and adjusted.raw_column(heads, name) == column
        if is_adjusted and (n := adjusted.implied_tests(heads[column], head)):
            return Finding(
                f"it has {n_rows:,} rows, but {name!r} was adjusted for about {n:,.0f} tests", sure=True
            )
    return None


def sorted_by_adjusted(rows: Hypotheses, order: str | None = None) -> Finding | None:
    """Whether the column `order`, or with none the order of the rows, is that of their adjusted p-values."""
    heads = adjusted.fractions(rows.table)
    for name, head in heads.items():
        head = head[~np.isnan(head)]
        is_order = name == order if order else bool((np.diff(head) >= 0).all())
        if (
            is_order
            and len(head) >= _FEW
            and len(set(head)) > 3
            and adjusted.raw_column(heads, name) == rows.column
        ):
            return Finding(f"it is that of {name!r}, their adjusted values", sure=True)
    return None
