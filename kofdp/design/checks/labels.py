"""Labels of rows, classes and clusters: their order, and those that look like mistyped ones."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.design.columns.frames import to_pandas
from kofdp.findings import Finding, repaired, warned

_COMPARED = 200  # labels, beyond which only their case and punctuation are compared
_NEGATIONS = ("un", "non", "not", "in", "ab", "a", "fe", "wo")


def class_slips(y: Any) -> list[Finding]:
    """For classes that are named in text: those that look like another, or else that have one row."""
    counts = _count(y)
    if meant := _meant(counts):
        return [warned("rows.mistyped_class", meant=meant, counts=_sizes(meant, counts))]
    alone = [label for label, count in counts.items() if count == 1]
    return [warned("rows.lone_class", labels=alone)] if alone and len(counts) > 2 else []


def merge_slips(clusters: Any) -> tuple[Any, list[Finding]]:
    """The `clusters` with each slip replaced by the label that was meant.

    To merge two clusters that are really apart costs a little power. To split one would make a bound false.
    """
    counts = _count(clusters)
    if not (meant := _meant(counts)):
        return clusters, []
    labels = np.asarray(to_pandas(clusters), dtype=object).ravel()
    merged = np.array([meant.get(str(label), label) for label in labels], dtype=object)
    return merged, [repaired("rows.mistyped_cluster", meant=meant, counts=_sizes(meant, counts))]


def _meant(counts: Counter[str]) -> dict[str, str]:
    """Each slip with the label that was meant, which is itself no slip."""
    meant = dict(_mistyped(counts) + _respelled(counts))
    for typed in meant:
        while meant[typed] in meant:
            meant[typed] = meant[meant[typed]]
    return meant


def _sizes(meant: dict[str, str], counts: Counter[str]) -> dict[str, int]:
    return {label: counts[label] for pair in meant.items() for label in pair}


def _count(labels: Any) -> Counter[str]:
    """Empty unless the labels are one column with some text in it."""
    labels = np.asarray(to_pandas(labels))
    if labels.dtype.kind not in "OU" or labels.ndim == 0 or labels.size != len(labels):
        return Counter()
    has_text = pd.api.types.infer_dtype(labels.ravel()) in ("string", "mixed", "mixed-integer")
    return Counter(map(str, labels[pd.notna(labels)]) if has_text else ())


def label_parts(label: str) -> tuple[str, ...]:
    """Its words, numbers and signs, without case, separators or leading zeros.

    >>> [label_parts(a) == label_parts(b) for a, b in [("Pat-007 ", "PAT7"), ("1-11", "11-1"), ("ER+", "ER-")]]
    [True, False, False]
    """
    text = unicodedata.normalize("NFKC", label).casefold().strip()
    parts = re.findall(r"[^\W\d_]+|\d+|[+<>=]|(?<!\w)-|-(?!\w)", text)
    return tuple((part.lstrip("0") or "0") for part in parts)


def label_ranks(labels: Any) -> Array:
    """Of numbers, dates or text. Shorter text comes first, so that S9 is before S10.

    >>> label_ranks(["S10", "S9", "S11", "S9"])
    array([1., 0., 2., 0.])
    """
    codes, values = pd.factorize(pd.Index(labels, tupleize_cols=False), use_na_sentinel=False)
    keys = (
        [values] if values.dtype.kind in "biufmM" else [text := values.map(str).astype(str), text.str.len()]
    )
    return np.argsort(np.lexsort([pd.factorize(key, sort=True)[0] for key in keys]))[codes] * 1.0


def _respelled(counts: Counter[str]) -> list[tuple[str, str]]:
    """Each label that differs from a commoner one only in its case, spaces or punctuation, with that one."""
    first: dict[tuple[str, ...], str] = {}
    # AA and Aa are two genotypes.
    labels = [label for label, _ in counts.most_common() if not re.fullmatch(r"([a-z])/?\1", label, re.I)]
    return [
        (label, meant) for label in labels if (meant := first.setdefault(label_parts(label), label)) != label
    ]


def _mistyped(counts: Counter[str]) -> list[tuple[str, str]]:
    """Each rare label that is a misspelling or an abbreviation of a common one, with that one."""
    if len(counts) > _COMPARED or len(counts) < 3:
        return []
    parts = {label: label_parts(label) for label in counts}
    return [
        (rare, common)
        for rare in counts
        for common in counts
        if 4 * counts[rare] <= counts[common] and _is_typo(parts[rare], parts[common])
    ]


def _is_typo(rare: tuple[str, ...], common: tuple[str, ...]) -> bool:
    """Whether they differ in one word, and slightly. Short words are codes, as in stage II and stage III."""
    differing = [(a, b) for a, b in zip(rare, common, strict=False) if a != b]
    if len(rare) != len(common) or len(differing) != 1:
        return False
    typed, meant = differing[0]
    is_opposite = any(typed == prefix + meant or meant == prefix + typed for prefix in _NEGATIONS)
    if len(meant) < 4 or not (typed + meant).isalpha() or is_opposite:
        return False
    letters = iter(meant)
    is_short_for = typed[0] == meant[0] and all(letter in letters for letter in typed)
    return is_short_for or bool(_less_one_letter(typed) & _less_one_letter(meant))


def _less_one_letter(word: str) -> set[str]:
    """Two words share one of these if a letter was added, dropped, changed or swapped with its neighbour."""
    return {word, *(word[:i] + word[i + 1 :] for i in range(len(word)))}
