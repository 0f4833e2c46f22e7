"""Tables of p-values or of knockoff statistics that another tool made: how they were read, and what they rest on."""

import shlex

from kofdp._base.words import counted
from kofdp.report.sentences import Words

_NEEDS_ALL = "The bound needs every test that was made, or it certifies chance findings."
_SIGNS_OF_ORDER = {
    "adjusted": "it is that of {!r}, their adjusted values",
    "sorted": "they are in rising order",
    "rising": "even the large ones mostly rise from one row to the next",
    "split": "all of those up to {:.2g} come before all others",
    "tight": "even the large ones rise along it, with less scatter than p-values have",
}


def topk(simes: bool) -> Words:
    dependence = "independent or positively dependent (PRDS)" if simes else "independent"
    return Words(
        f"The p-values of the true nulls are {dependence}, and each is uniform or conservative.",
        condition=f"the p-values are valid and {dependence}",
    )


def preordered() -> Words:
    return Words(
        "The null p-values are uniform or conservative, and independent of each other, of the other p-values and "
        "of the order. The order, s and lam were fixed before seeing the p-values.",
        condition="the p-values are valid and independent",
    )


def knockoffs(n_copies: int) -> Words:
    sign = "a fair coin flip" if n_copies == 1 else f"positive with chance 1/{n_copies + 1}"
    return Words(
        "The statistics come from valid knockoffs: given the magnitudes and the other signs, the sign of each "
        f"null W is {sign}. kofdp cannot check this, and if the knockoffs are approximate, so is the "
        "bound. Rows must not have been filtered by the sign of W.",
        condition="the knockoffs are valid",
    )


def on_dependence() -> str:
    return (
        "Genes, voxels and variants are rarely independent: for them rely on Simes, which allows positive "
        "dependence, or use kofdp associate or topk.permutation_envelope."
    )


def column(name: str) -> str:
    return f"The p-values are the column {name!r}; --column chooses another."


def where(kept: int, rows: int, conditions: dict[str, list[str]]) -> str:
    which = " and ".join(f"{name} is {' or '.join(values)}" for name, values in conditions.items())
    return f"Kept the {kept:,} of {rows:,} rows in which {which}; --where chooses others."


def untested(count: int, rows: int, column: str) -> str:
    return f"Dropped {count:,} of {rows:,} rows, which have no {column}."


def copies(count: int, column: str) -> Words:
    return Words(
        f"A test counts once: {counted(count, 'row')} with the {column!r} and the p-value of an earlier row "
        "cannot be selected.",
        "If they are separate tests, name the rows by another column with --id.",
    )


_ONE_KIND = (
    "Keep one kind of row with --where COL=VALUE or, if they are independent, pass --independent-rows."
)


def _repeat(column: str, names: list[str], count: int) -> str:
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return f"Names in the column {column!r} repeat: {', '.join(map(repr, names))}{more}."


def layers(column: str, names: list[str], count: int) -> Words:
    return Words(
        f"{_repeat(column, names, count)} The bound is widened to allow any dependence among the rows of one name.",
        _ONE_KIND,
    )


def first_rows(column: str, names: list[str], count: int) -> Words:
    return Words(
        f"{_repeat(column, names, count)} A name's later rows may depend on its first, so they count as p = 1.",
        _ONE_KIND,
    )


def repeats(column: str, names: list[str], count: int) -> Words:
    return Words(
        f"{_repeat(column, names, count)} Their rows were all tested, and may depend on each other.",
        f"Pass --id {shlex.quote(column)} to test each name once or, if they are independent, --independent-rows.",
    )


def adjusted(column: str, raw: str | None) -> str:
    return (
        f"The values of {column!r} look adjusted for multiple testing. Adjusting them again loses discoveries: "
        f"{_use_raw(raw)}."
    )


def lowered(column: str, raw: str | None) -> Words:
    return Words(
        f"The values of {column!r} are no p-values: they look adjusted for multiple testing, and the large ones are "
        "too small for nulls, as Storey's q-values are.",
        f"Instead, {_use_raw(raw)}.",
    )


def _use_raw(raw: str | None) -> str:
    return f"pass --column {shlex.quote(raw)}" if raw else "give the raw p-values"


def grid(zeros: int, size: int) -> Words:
    return Words(
        f"The p-values are exactly 0 in {counted(zeros, 'row')}, and go in steps of 1/{size:,}, as from permutations "
        f"or rounding. Each count b of {size:,} was taken as the p-value (b + 1) / {size + 1:,}.",
        "--permutations gives the true number, and --permutations 0 takes them as they stand.",
    )


def permutations(size: int) -> str:
    return f"Each count b of {size:,} permutations was taken as the p-value (b + 1) / {size + 1:,}."


def underflow(zeros: int) -> str:
    return (
        f"P-values of exactly 0 ({zeros:,}) were taken as too small for a computer's numbers: the others show no "
        "rounding, and no count of permutations."
    )


def only_zeros() -> Words:
    return Words(
        "A p-value is exactly 0, and no other shows how finely it was computed.",
        "Give the number of permutations with --permutations, or --permutations 0 if it is too small to write.",
    )


def _give_the_rest(rows: int, can_count: bool) -> str:
    if can_count:
        return (
            "Give the whole table, or the number of all tests with --n-tests. If no row was left out for its result, "
            f"pass --n-tests {rows}."
        )
    return "Give the whole table, or use kofdp topk with --n-tests."


def cut(table: str, rows: int, largest: float, can_count: bool) -> Words:
    return Words(
        f"{table} looks cut at a threshold: its {rows:,} p-values stop short at {largest:.2g}. {_NEEDS_ALL}",
        _give_the_rest(rows, can_count),
    )


def cut_by_effect(table: str, rows: int, column: str, least: float, can_count: bool) -> Words:
    return Words(
        f"{table} looks cut by the size of the effects: many values of {column!r} are just above {least:.2g} in size, "
        f"and none is below. {_NEEDS_ALL}",
        _give_the_rest(rows, can_count),
    )


def _part(table: str, rows: int, column: str, tests: int, exact: bool) -> str:
    how = "about" if exact else "at least"
    return f"{table} has {rows:,} p-values, but {column!r} was adjusted for {how} {tests:,} tests."


def more_tests(table: str, rows: int, column: str, tests: int, exact: bool, can_count: bool) -> Words:
    remedy = _give_the_rest(rows, can_count)
    if not can_count:
        remedy += f" If no row was left out for its result, remove {column!r}."
    return Words(f"{_part(table, rows, column, tests, exact)} {_NEEDS_ALL}", remedy)


def counted_tests(table: str, rows: int, column: str, tests: int, exact: bool) -> Words:
    done = (
        "The others count as p = 1."
        if exact
        else "That is enough to select nothing, and too vague for any bound."
    )
    return Words(
        f"{_part(table, rows, column, tests, exact)} {done}",
        f"--n-tests gives the true number. If no row was left out for its result, pass --n-tests {rows}.",
    )


def stated_tests(rows: int, tests: int) -> str:
    return f"These are {rows:,} of {tests:,} tests. The others count as p = 1."


def all_small(largest: float) -> str:
    return (
        f"No p-value is above {largest:g}. They show no threshold, so they were taken to be all the tests that were "
        "made. If not, use kofdp topk with --n-tests."
    )


def order(of: str, column: str | None, sign: str, detail: str | float | None) -> Words:
    subject = f"by {column!r}" if column else "of the new rows" if of == "new rows" else "of the rows"
    remedy = (
        "Name a prior order with --order"
        if of == "table"
        else "Give the tests in the order in which they arrived"
    )
    return Words(
        f"The order {subject} follows the p-values too closely to be prior: {_SIGNS_OF_ORDER[sign].format(detail)}.",
        "An order that was made from the same data, such as by adjusted p-value, statistic or fold change, certifies "
        f"chance findings. {remedy}, or use kofdp topk.",
    )


def tied_order(seed: int) -> str:
    return f"Ties in the order were broken at random, with seed {seed}."


def unordered(count: int) -> str:
    return f"Rows with no value for the order ({count:,}) come last, in random order."


def only_freedman() -> str:
    return "The other methods need s <= lam, so only Freedman's bound is shown."


def no_stretch() -> str:
    return (
        "No stretch from the start of the order has enough small p-values. If the order is not known to put real "
        "effects first, kofdp topk has more power."
    )


_ALL_SIGNS = (
    "Give the signed statistics of all features: not p-values, magnitudes, or a list of discoveries. If these are "
    "they, pass --signed to kofdp envelope."
)


def no_losses(column: str, wins: int) -> Words:
    return Words(
        f"No value of {column!r} is negative, and {wins:,} {'is' if wins == 1 else 'are'} positive. At least half of "
        "the null knockoff statistics that are not 0 should be negative.",
        _ALL_SIGNS,
    )


def only_wins(column: str, wins: int) -> str:
    return (
        f"No value of {column!r} is negative. Its {counted(wins, 'positive value')} "
        f"{'was' if wins == 1 else 'were'} taken as signed: too few to certify anything, or unlike those of nulls."
    )


def few_losses(column: str, losses: int, smallest: int) -> Words:
    return Words(
        f"Of the {smallest:,} values of {column!r} that are nearest to 0, only {losses:,} "
        f"{'is' if losses == 1 else 'are'} negative. Unless nearly every feature matters, about half should be.",
        _ALL_SIGNS,
    )


def cut_losses(column: str, least: float) -> Words:
    return Words(
        f"The negative values of {column!r} stop short at {least:.3g}, where the positive ones go on as before. "
        "Those below it seem to have been left out.",
        _ALL_SIGNS,
    )
