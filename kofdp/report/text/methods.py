"""A result as the methods paragraph of a paper, with its references."""

import re
from dataclasses import dataclass

import kofdp
from kofdp._base.words import confidence
from kofdp.findings import Action, having
from kofdp.report.effects import RATIOS
from kofdp.report.result import Result
from kofdp.report.sentences import words
from kofdp.report.text import wording
from kofdp.report.text.effects import effect_lines
from kofdp.report.text.references import REFERENCES

_FIRST_STOP = re.compile(r"\.(?= [A-Z]|$)")  # where a finding's citation goes
# What the paragraph calls each kind of envelope, by the start of its method's name, and whom it cites.
_ENVELOPES = {
    "tests": (wording.CALIBRATIONS["tests"], "blanchard", "meah"),
    "joint": (wording.CALIBRATIONS["joint"], "blanchard", "katsevich", "meah"),
    "peaks": (wording.CALIBRATIONS["peaks"], "blanchard"),
    "calibrated": ("a numerically calibrated form of the KR and KR-U envelopes", "katsevich", "meah"),
    "step-down": ("a step-down procedure with a later start", "luo"),
    "uniform": ("the uniform band", "ebadi"),
    "kji": ("the KJI bound", "li"),
    "kr-u": ("the KR-U envelope", "meah"),
    "kr": ("the KR envelope", "katsevich", "meah"),
    "simes": ("the Simes envelope", "simes", "meah"),
    "closed": ("closed testing", "goeman", "meah"),
    "permutation": ("an envelope calibrated on permutations", "blanchard"),
    "mixture": ("a mixture form of the KR-U envelope", "meah"),
}


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]

    def __str__(self) -> str:
        return "\n".join([self.paragraph, "", *self.references])


class _Citing:
    """Called with keys of `REFERENCES`, it gives their citation and remembers them."""

    def __init__(self) -> None:
        self.keys: set[str] = set()

    def __call__(self, *keys: str) -> str:
        self.keys.update(keys)
        return f" ({'; '.join(REFERENCES[key].short for key in keys)})" if keys else ""

    @property
    def references(self) -> list[str]:
        return sorted(str(REFERENCES[key]) for key in self.keys)


def describe(result: Result) -> Methods:
    """What was done and what was found, in the past tense."""
    cite = _Citing()
    is_bounded = result.n_selected > 0 or result.has_bounds
    parts = [*_before(result, cite), _envelope(result, cite) if is_bounded else "", *_selection(result, cite)]
    parts += [_sets(result, cite), _effects(result), *_conditions(result, is_bounded)]
    return Methods(_joined(parts), cite.references)


def around_a_list(result: Result) -> tuple[str, str]:
    """The text before and after the sentence on a list that the reader chose, which the page's script writes."""
    cite = _Citing()
    before = _joined([*_before(result, cite), _envelope(result, cite)])
    return before, str(Methods(_joined(_conditions(result, True)), cite.references))


def _joined(sentences: list[str]) -> str:
    return wording.printable(" ".join(filter(None, sentences)))


def _before(result: Result, cite: _Citing) -> list[str]:
    """The data, what was repaired in them, and how each hypothesis was scored."""
    seed = f", with seed {result.seed}" if result.seed is not None else ""
    said = map(words, [*having(result.findings, Action.REPAIRED), *result.evidence])
    return [
        f"We analysed {wording.counted(len(result.selected), result.unit)} with kofdp {kofdp.__version__}{seed}.",
        result.study.in_prose(),
        *dict.fromkeys(_FIRST_STOP.sub(f"{cite(*each.cites)}.", each.text, count=1) for each in said),
    ]


def _envelope(result: Result, cite: _Citing) -> str:
    if result.void:
        return ""
    method = result.envelope.method
    known = (entry for start, entry in _ENVELOPES.items() if method.startswith(start))
    name, *keys = next(known, (f"the {wording.method_name(method)} envelope", "meah"))
    return f"False discoveries were bounded, for all lists at once, by {name}{cite(*keys)}."


def _selection(result: Result, cite: _Citing) -> list[str]:
    """The selection with its bound, and the certified list if that bound is high."""
    count = wording.counted(result.n_selected, result.unit) if result.n_selected else f"no {result.unit[1]}"
    if result.max_fdp is None:
        rule, level = words(result.procedure), "nominal " if result.void else ""
        procedure = rule.text.rstrip(",") + cite(*rule.cites)
        how = f"At a {level}false discovery rate of {result.alpha:g}, we selected {count} by {procedure}"
    else:
        level = "nominal" if result.void else "certified"
        how = f"At a {level} false discovery proportion of at most {result.max_fdp:g}, we selected {count}"
    if result.void or not result.n_selected:
        return [f"{how}."]
    sentences = [f"{how}; {_claim(result, result.n_selected, result.max_false())}."]
    if first := result.certified_list:
        sentences.insert(
            0 if first.leads else 1,
            f"The longest list certified at a false discovery proportion of {first.level:g} had "
            f"{wording.counted(first.size, result.unit)}; {_claim(result, first.size, first.max_false)}.",
        )
    return sentences


def _claim(result: Result, size: int, false: int) -> str:
    level = wording.confidence_in(result)
    if false >= size:
        return f"at {level}, {'it' if size == 1 else 'all of them'} may be false"
    return f"with {level}, {'it is not' if size == 1 else wording.at_most(false, ' of them')} false"


def _sets(result: Result, cite: _Citing) -> str:
    if (sets := result.signal_sets) is None or not len(result.telling_sets):
        return ""
    return (
        f"Separately, hierarchical tests{cite('meinshausen')} gave {wording.counted(len(sets.members), wording.SETS)}; "
        f"with approximately {confidence(result.envelope.delta)} confidence, each holds a real feature."
    )


def _effects(result: Result) -> str:
    lines = effect_lines(result)
    if lines is None or not (adjusted := lines.adjustments(result.chosen[:500].tolist())):
        return ""
    scale = f"{lines.scale}s" if lines.scale in RATIOS else "differences"
    given = f"Effects are given as {scale}, with 95% intervals that do not allow for the selection."
    return " ".join([given, *adjusted])


def _conditions(result: Result, is_bounded: bool) -> list[str]:
    """What the bound rests on, without the advice that the list of assumptions gives."""
    if result.void:
        return [result.caution, "For that reason no bound on the false discoveries is claimed."]
    if not is_bounded:
        return []
    model = (
        f"The bound assumes that {result.condition}."
        if result.condition
        else words(result.rests_on.model).text
    )
    if reasons := result.said(Action.APPROXIMATED):
        return [model, f"The guarantee is approximate, because {', and '.join(reasons)}."]
    return [model]
