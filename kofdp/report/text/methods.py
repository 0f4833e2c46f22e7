"""A result as the methods paragraph of a paper, with its references."""

from dataclasses import dataclass

import kofdp
from kofdp._base.words import confidence
from kofdp.report.result import Result
from kofdp.report.sentences import words
from kofdp.report.study import StudySummary
from kofdp.report.text import wording
from kofdp.report.text.references import REFERENCES

# What the paragraph calls each kind of envelope, by the start of its method's name, and whom it cites.
_ENVELOPES = {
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


def describe(result: Result) -> Methods:
    """What was done and what was found, in the past tense."""
    cite, seed = _Citing(), "" if result.seed is None else f", with seed {result.seed}"
    sentences = [
        f"We analysed {wording.counted(len(result.selected), result.unit)} with kofdp {kofdp.__version__}{seed}.",
        result.study.in_prose() if isinstance(result.study, StudySummary) else "",
        _evidence(result, cite),
        _selection(result, cite),
        _bound(result, cite),
        _sets(result, cite),
        *result.assumptions,
        wording.caveat(result) if result.caution else "",
    ]
    paragraph = wording.printable(" ".join(filter(None, sentences)))
    return Methods(paragraph, [str(REFERENCES[key]) for key in sorted(cite.keys)])


def _evidence(result: Result, cite: _Citing) -> str:
    if result.evidence:
        return " ".join(
            f"{said.text.rstrip('.')}{cite(*said.cites)}." for said in map(words, result.evidence)
        )
    one = result.unit[0]
    if result.extra.get("procedure") == "tests":
        return f"Each {one} was tested given the others, with controls chosen by double selection{cite('belloni')}."
    if result.W is None or result.rests_on.conditional:
        return ""
    kind, copies = str(result.extra.get("knockoffs", "model-x")), result.extra.get("n_copies", 1)
    source = "he" if result.command == "sumstats" else "barber" if kind == "fixed-x" else "candes"
    knockoffs = kind.replace("-x", "-X") + " knockoff"
    scored = ""
    if result.command == "sumstats":
        posterior = result.extra.get("statistic") == "posterior"
        scored = (
            f", scored by posterior odds under a sum of single effects{cite('wang, single effects')}"
            if posterior
            else ", scored by a likelihood ratio at the lasso's effects"
        )
    if copies == 1:
        return f"Each {one} competed with one {knockoffs}{cite(source)}{scored}."
    return f"Each {one} competed with {copies} {knockoffs}s{cite(source, 'gimenez')}{scored}."


def _selection(result: Result, cite: _Citing) -> str:
    count = wording.counted(result.n_selected, result.unit) if result.n_selected else f"no {result.unit[1]}"
    if result.max_fdp is not None:
        return (
            f"At a certified false discovery proportion of at most {result.max_fdp:g}, we selected {count}."
        )
    rule = words(result.procedure)
    procedure = rule.text.rstrip(",") + cite(*rule.cites)
    return f"At a false discovery rate of {result.alpha:g}, we selected {count} by {procedure}."


def _bound(result: Result, cite: _Citing) -> str:
    if not result.n_selected or result.guarantee == "void":
        return ""
    method = result.envelope.method
    known = (entry for start, entry in _ENVELOPES.items() if method.startswith(start))
    name, *keys = next(known, (f"the {wording.method_name(method)} envelope", "meah"))
    false = result.max_false()
    claim = wording.at_most(false, " of them") if false else "no discovery is"
    sentence = f"By {name}{cite(*keys)}, with {wording.confidence_in(result)} {claim} false."
    return f"{sentence} {wording.shorter_list(result)}".rstrip()


def _sets(result: Result, cite: _Citing) -> str:
    if (sets := result.signal_sets) is None or not len(sets.members) or result.guarantee == "void":
        return ""
    return (
        f"Separately, hierarchical tests{cite('meinshausen')} gave {wording.counted(len(sets.members), sets.unit)}; "
        f"with approximately {confidence(result.envelope.delta)} confidence, each holds {sets.content}."
    )
