"""The columns that say whose row each is: declared clusters and strata, and identifiers that repeat."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from kofdp.findings import Finding, noted, refused
from kofdp.io.study.samples import Samples
from kofdp.io.tables import cells, dates, kinds, names

_NUMBER = r"\.?(?:id|name|no|nr|num|number|code)?"
_SUBJECTS = re.compile(
    rf"(?:u?subj(?:ect)?|patient|participant|person|individual|donor|animal|mouse|rat){_NUMBER}"
)
_REPLICATES = re.compile(rf"bio(?:logical)?\.?rep(?:licate)?{_NUMBER}")
_GROUPS = re.compile(rf"(?:cage|litter|family|household|(?:twin|matched)?pair|matchedset|tank){_NUMBER}")
_BATCHES = re.compile(
    rf"(?:site|cent(?:er|re)|hospital|clinic|batch|plate|block|run|lane|chip|lab|study){_NUMBER}"
)
# Some of these also abbreviate a diagnosis, so the column must have many values too.
_SHORT_NAMES = re.compile(
    r"(?:[prsu]|pt|pat|u?subj|case|study|person|hh|fam)id|(?:pt|pat|subj|case|rec|obs|row|id)\.?(?:no|nr|num|number)"
    r"|seqn|mrn|subj"
)
_MEASURANDS = re.compile(
    r"(?:assay|analyte|olink|(?:bio)?marker|compound|lipid|species|variable|param(?:cd)?)(?:id|name)?"
)
_NOT_A_LABEL = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}(?:[ T].*)?|(?:\S+ +){3}.*")  # a date, or a remark
_FEWEST, _MANY_LABELS, _HANDFUL = 5, 10, 20  # different values
_MOST_COLUMNS = 20  # that are tried as labels
_HARMLESS = 1.05  # the most by which repeats could inflate a variance, and still need no clusters


def read_labels(samples: Samples, column: str, na: Collection[str] = ()) -> pd.Series:
    """A column of labels, with gaps. Those that differ only in case or spaces are one: an error costs only power."""
    written = kinds.without_codes(samples.text(column), na)
    first: dict[str, str] = {}
    spelling = {
        label: first.setdefault("".join(label.casefold().split()), label)
        for label in dict.fromkeys(written)
        if not cells.is_missing(label)
    }
    return pd.Series(written, name=column, dtype=object).map(spelling).astype(object)


def read_declared(samples: Samples, column: str, na: Collection[str]) -> pd.Series:
    """The labels of --cluster or --strata, with a note if some were respelled."""
    labels = read_labels(samples, column, na)
    pairs = dict(zip(samples.text(column), labels, strict=True))
    if joined := [[label, kept] for label, kept in pairs.items() if label != kept and not pd.isna(kept)]:
        samples.findings.append(noted("study.respelled", pairs=joined[:3]))
    return labels


def has_short_name(column: str, count: int, n: int) -> bool:
    """Whether a column of `count` different values in `n` rows is an identifier called pid, SEQN or the like."""
    return bool(_SHORT_NAMES.fullmatch(names.loose(column))) and count >= min(_MANY_LABELS, n)


def is_subject(column: str) -> bool:
    return any(pattern.fullmatch(names.loose(column)) for pattern in (_SUBJECTS, _REPLICATES))


def is_handful(labels: pd.Series) -> bool:
    """Whether the labels are few and each has many rows, as sites and batches do."""
    count = labels.nunique()
    return count < _FEWEST or (count < _HANDFUL and count**2 < labels.count())


def numbers_a_group(column: pd.Series) -> bool:
    """Whether a covariate's whole numbers stand for subjects, pairs or batches, so that a slope would mean nothing.

    Its name says so; or it runs 1, 2, 3 and on, with the same few rows at each.
    """
    if column.dtype.kind != "f" or (column % 1 > 0).any():
        return False
    sizes, name = column.value_counts(), str(column.name)
    if len(sizes) < 3 or 3 * len(sizes) > 2 * column.count():
        return False
    is_even = sizes.min() == sizes.max() < len(sizes) == np.ptp(sizes.index) + 1 and sizes.index.min() in (
        0,
        1,
    )
    is_batch = bool(_BATCHES.fullmatch(names.loose(name)))
    return is_even or is_batch or _is_called_label(name) or has_short_name(name, len(sizes), len(column))


def repeating(samples: Samples, identifiers: Iterable[str], besides: Collection[str]) -> list[pd.Series]:
    """The labels that repeat: in columns that are called identifiers or subjects, and in the other `identifiers`."""
    called = [c for c in samples.columns if _is_called_label(c) or _SHORT_NAMES.fullmatch(names.loose(c))]
    found = []
    for column in [c for c in dict.fromkeys([*called, *identifiers]) if c not in besides][:_MOST_COLUMNS]:
        if len(set(samples.text(column))) == len(samples):
            continue
        labels = read_labels(samples, column)
        present, count = labels.dropna(), labels.nunique()
        is_label = (
            column not in called or _is_called_label(column) or has_short_name(column, count, len(labels))
        )
        if is_label and 1 < count < len(present) and _are_labels(present, column in called):
            found.append(labels)
    return found


def other_labels(samples: Samples, besides: Collection[str]) -> pd.DataFrame:
    """Whatever else could label subjects, as numbers or categories. Only the features can say whether it does."""
    found: dict[str, pd.Series] = {}
    for column in [c for c in samples.columns if c not in besides][: 5 * _MOST_COLUMNS]:
        if 3 < len(set(samples.text(column))) <= 2 * len(samples) / 3 and len(found) < _MOST_COLUMNS:
            labels = read_labels(samples, column)
            if labels.count() and _are_labels(labels.dropna(), False):
                numbers = pd.to_numeric(labels, errors="coerce")
                found[column] = numbers if numbers.count() == labels.count() else labels.astype("category")
    return pd.DataFrame(found, index=pd.RangeIndex(len(samples)))


def choose_clusters(
    candidates: list[pd.Series], outcome: pd.DataFrame, absorbed: list[pd.Series], findings: list[Finding]
) -> pd.Series | None:
    """The label to cluster the rows of the `outcome` on, if one repeats there enough to matter.

    Subjects come before other identifiers, and a label that holds them whole, as a family does, before them. A label
    is passed over if it says no more than one that is `absorbed`, as a covariate or as the strata.
    """
    found, few = [], {}
    for labels in (_within_classes(each[outcome.index], outcome) for each in candidates):
        sizes = labels.value_counts().to_numpy()
        if len(sizes) == labels.count() or any(is_within(other[outcome.index], labels) for other in absorbed):
            continue
        if 1 + sizes @ (sizes - 1) / len(labels) <= _HARMLESS:
            few[str(labels.name)] = [len(sizes), int(labels.count())]
        elif _are_units(labels, outcome):
            found.append(labels)
    if not found:
        if few:
            findings.append(noted("study.few_repeats", columns=few))
        return None
    best = max(found, key=lambda labels: (is_subject(str(labels.name)), labels.nunique()))
    holding = [labels for labels in found if is_within(best, labels) and labels.nunique() >= _HANDFUL]
    best = min([best, *holding], key=lambda labels: _completed(labels).nunique())
    return _completed(best)


def spread_over_subjects(
    frame: pd.DataFrame, labels: pd.Series, outcome: list[str], samples: Samples
) -> None:
    """Give all of a subject's rows what it has only once: on its first row, or on a row without the target."""
    partial = frame.columns[frame.isna().any()].difference(outcome, sort=False)
    held = frame[partial].notna()[labels.notna()]
    subjects, is_own = held.groupby(labels), ~labels.duplicated() | frame[outcome[0]].isna()
    counts, several = subjects.sum(), subjects.size() > 1
    # Gaps at random would also leave each subject with one value or none, but not always in the same place.
    once = (counts <= 1).all() & ~held[~is_own[held.index]].any() & (counts[several].sum() >= _FEWEST)
    if columns := list(partial[once]):
        frame[columns] = frame[columns].fillna(frame[columns].groupby(labels).transform("first"))
    # If it is the outcome that has a row of its own, it moves to the rows that hold the measurements.
    known = frame[outcome[0]].notna()
    is_apart = (frame[partial][~known].notna().any() & frame[partial][known].isna().all()).any()
    if is_apart and known.groupby(labels).sum().max() == 1:
        moved = frame[outcome].groupby(labels).transform("first")
        frame[outcome] = moved[~known | ~labels.duplicated(keep=False)].reindex(frame.index)
        columns += outcome
    if columns:
        samples.findings.append(noted("study.spread", columns=columns, subject=str(labels.name)))


def check_wide(
    samples: Samples, candidates: list[pd.Series], frame: pd.DataFrame, target: str, besides: Collection[str]
) -> None:
    """Refuse a table that has a row for each sample and each thing measured in it, with the sample's target."""
    per_sample = [labels for labels in candidates if is_within(labels, frame[target])]
    if not per_sample:
        return
    measured = [
        c for c in samples.columns if kinds.is_called_features(c) or _MEASURANDS.fullmatch(names.loose(c))
    ]
    # Under any name, many words beside a single column of values are the things measured, and no visits.
    if sum(frame[c].dtype.kind == "f" for c in frame.columns if c not in besides) <= 2:
        measured += [c for c in frame.select_dtypes("category") if frame[c].nunique() >= _HANDFUL]
    for column in [c for c in measured if c not in besides][:_MOST_COLUMNS]:
        things = read_labels(samples, column)
        for labels in per_sample:
            n_pairs, n_samples, n_things = (
                len(set(zip(labels, things, strict=True))),
                labels.nunique(),
                things.nunique(),
            )
            is_crossed = n_pairs >= n_samples * max(n_things / 2, 3)
            if (
                is_crossed
                and n_samples > frame[target].nunique() / 2
                and not kinds.is_numeric(things.dropna())
            ):
                values = {
                    "sample": str(labels.name),
                    "n_samples": n_samples,
                    "thing": column,
                    "n_things": n_things,
                }
                samples.findings.append(refused("study.long", **values))
                return


def _is_called_label(column: str) -> bool:
    return (
        kinds.has_identifier_name(column)
        or is_subject(column)
        or bool(_GROUPS.fullmatch(names.loose(column)))
    )


def _are_labels(labels: pd.Series, is_called_so: bool) -> bool:
    is_measured = any(map(cells.mark_shown, labels[:50])) and not labels[:50].str.endswith(".0").all()
    is_other = any(map(_NOT_A_LABEL.fullmatch, labels)) or dates.are_dates(labels.to_numpy())
    return not is_measured and (is_called_so or not is_other)


def _are_units(labels: pd.Series, outcome: pd.DataFrame) -> bool:
    """A handful of labels are sites or batches, unless they are called subjects or each has one outcome."""
    if not is_handful(labels) or (is_subject(str(labels.name)) and labels.nunique() >= _FEWEST):
        return True
    target = outcome.iloc[:, 0]
    return is_within(labels, target) and (labels.nunique() > target.nunique() or target.nunique() > 3)


def _within_classes(labels: pd.Series, outcome: pd.DataFrame) -> pd.Series:
    """Biological replicates are often numbered afresh in each class, and replicate 1 of two classes is two samples."""
    target = outcome.iloc[:, 0]
    is_afresh = _REPLICATES.fullmatch(names.loose(str(labels.name))) and not is_within(labels, target)
    if is_afresh and is_handful(target):
        return (labels + " of " + target.astype(str).astype(object)).rename(labels.name)
    return labels


def is_within(inner: pd.Series, outer: pd.Series) -> bool:
    """Whether rows with one value of `inner` have one value of `outer`."""
    return bool(outer.groupby(inner, observed=True).nunique().max() <= 1)


def _completed(labels: pd.Series) -> pd.Series:
    """A row without a label is a cluster of its own."""
    return labels.fillna(pd.Series([f"(row {row})" for row in labels.index], labels.index, object))
