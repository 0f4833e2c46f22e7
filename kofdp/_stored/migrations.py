"""From the pickles of earlier releases to the present format, one format at a time.

Up to version 0.3 a pickle held objects, and named their classes by module. `admit` gives those names something to
stand for. The objects are then read as dicts of their attributes, whatever has become of their classes.
"""

import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import numpy as np

from kofdp.bounds.envelope import least_bounds
from kofdp.preordered.path import knockoff_path
from kofdp.preordered.procedures import q_values

State = dict[str, Any]


class _Former:
    """Holds the attributes of an object whose class is gone."""


#: For each kind of pickle, the classes that it once named. A class that still serves as it did has its new place.
_NAMED: dict[str, dict[str, str | None]] = {
    "KnockoffSelector": {
        "selector.record:Fit": None,
        "selector.record:KnockoffFit": None,
        "selector.record:TestsFit": None,
        "selector.record:Sets": None,
        "selector.hypotheses:Hypotheses": None,
        "design.hypotheses:Hypotheses": None,
        "design.columns.hypotheses:Hypotheses": None,
        "design.gaps.record:Gaps": None,
        "report.guarantee:Guarantee": None,
    },
    "AssociationSelector": {
        "association.record:Fit": None,
        "design.gaps.record:Gaps": None,
        "report.guarantee:Guarantee": None,
    },
    "Loci": {"report.guarantee:Guarantee": None},
    "Sampler": {
        "knockoffs.fixed_x:FixedXLaw": "knockoffs.fixed_x:FixedXSampler",
        "knockoffs.model_x:ModelXLaw": "knockoffs.model_x:ModelXSampler",
        "knockoffs.design:Adjustment": "design.columns.adjustment:Adjustment",
        "design.adjustment:Adjustment": "design.columns.adjustment:Adjustment",
        "knockoffs.standardized:Standardized": "design.columns.standardized:Standardized",
        "design.standardized:Standardized": "design.columns.standardized:Standardized",
        "_base.linalg:Factored": "numerics.linalg:Factored",
        "_base.linalg:Complement": None,
        "knockoffs.linalg:Complement": None,
    },
}


def admit(kind: str) -> None:
    """Make the names in old pickles of this `kind` resolve. Its class's module calls this, and is imported first."""
    for old, new in _NAMED[kind].items():
        place, name = f"kofdp.{old}".split(":")
        try:
            module = import_module(place)
        except ModuleNotFoundError:
            module = sys.modules[place] = ModuleType(place)
        vars(module).setdefault(name, _Former if new is None else resolve_name(f"kofdp.{new}"))


def present_format(kind: str) -> int:
    return len(_STEPS[kind]) + 1


def migrated(kind: str, state: State) -> State:
    """A pickle's `state` in the present format, without its number."""
    state = dict(state)
    version = state.pop("_format_version", 1)
    if version > present_format(kind):
        raise ValueError(f"This {kind} was saved by a newer kofdp. Upgrade kofdp to open it.")
    for step in _STEPS[kind][version - 1 :]:
        state = step(state)
    return state


def _attributes(value: Any) -> Any:
    """With each of kofdp's objects as a dict."""
    if type(value).__module__.startswith("kofdp."):
        derived = "fdp" if type(value).__name__ == "Envelope" else None
        value = {name: own for name, own in vars(value).items() if name != derived}
    return {key: _attributes(own) for key, own in value.items()} if isinstance(value, dict) else value


def _worded(exact: bool, assumptions: str, condition: str, caution: str) -> State:
    return {"exact": exact, "assumptions": assumptions, "condition": condition, "caution": caution}


def _shared_record(state: State, caution: str = "") -> State:
    """What both selectors kept in attributes of their own before version 0.3. It is taken out of the `state`."""
    condition = state.pop("_condition", "")
    return {
        "set_aside": state["set_aside_"],
        "alpha": state["alpha"],
        "max_fdp": state["max_fdp"],
        "selected": state.pop("_selected"),
        "guarantee": _worded(state["guarantee_"] == "exact", state["assumptions_"], condition, caution),
        "explanation": state["explanation_"],
        "direction": state.pop("_direction"),
        "effects": state.pop("_effect"),
        "effect_label": state.pop("_effect_label"),
    }


def _knockoffs_1(state: State) -> State:
    """Format 1 had one copy of each feature, and no effects."""
    if "W_" not in state:
        return state
    copies, effects = [1] * len(state["_draws"]), np.full(len(state["W_"]), np.nan)
    return {"_copies": copies, "_effect": effects, "_effect_label": "", "_factors": [], "_doubts": []} | state


def _knockoffs_2(state: State) -> State:
    if "W_" not in state:
        return state
    doubts = state.pop("_doubts")
    state["_fit"] = _shared_record(state, doubts[0][0] if doubts else "") | {
        "names": state.pop("_names"),
        "hypotheses": state.pop("_hypotheses"),
        "grouped": state["groups_"] is not None,
        "factors": state.pop("_factors"),
        "knockoffs": {
            "draws": state.pop("_draws"),
            "copies": np.array(state.pop("_copies")),
            "envelopes": state["envelopes_"],
            "kind": state["knockoffs_"],
            "diagnostics": state["diagnostics_"],
        },
    }
    return state | {"procedure": "knockoffs"}  # it used knockoffs, and goes on doing so if it is fitted again


def _sentences(action: str, texts: Iterable[str]) -> list[State]:
    return [{"code": "stored.sentence", "action": action, "values": {"text": text}} for text in texts if text]


def _as_findings(worded: State, findings: list[State], **parts: str) -> State:
    """A guarantee that was in words. It keeps its label, and any caution is shown as a warning."""
    values = {name: worded[name] for name in ("assumptions", "condition", "caution")} | parts
    model = {
        "code": "stored.guarantee",
        "action": "assumed" if worded["exact"] else "approximated",
        "values": values,
    }
    return {
        "model": model,
        "findings": (*_sentences("warned", worded.get("warnings") or [worded["caution"]]), *findings),
    }


def _with_findings(fit: State, findings: list[State]) -> State:
    """A selector's record, with its guarantee and its gaps as findings."""
    gaps = fit.pop("gaps", {})
    if gaps.get("filled"):
        findings.append({"code": "gaps.filled", "action": "noted", "values": {"counts": gaps["filled"]}})
    return fit | {"guarantee": _as_findings(fit["guarantee"], findings, explanation=fit["explanation"])}


def _knockoffs_3(state: State) -> State:
    if "_fit" not in state:
        return state
    fit = _attributes(state["_fit"])
    fit["guarantee"]["assumptions"] = state["assumptions_"]  # which began with the reason for any tests
    why_none = fit.pop("why_none", "") or fit["explanation"]
    findings = _sentences("explained", [fit.pop("reason", ""), "" if fit["selected"].any() else why_none])
    notes = [f"The levels of a factor were tested together: {levels}." for levels in fit.pop("factors")]
    for pair in (fit.get("tests") or {}).pop("coincidences", ()):
        notes.append(f"Not tested, since it is rare and equals another feature: {pair}.")
    findings += _sentences("noted", notes)
    return state | {"_fit": _with_findings(fit, findings)}


def _association_1(state: State) -> State:
    if "pvalues_" in state:
        own = {name: state[f"{name}_"] for name in ("pvalues", "n_permutations", "envelopes")}
        state["_fit"] = _shared_record(state) | own
    return state | {"normalize": False}


def _association_2(state: State) -> State:
    if "_fit" not in state:
        return state
    fit = {
        name: value
        for name, value in _attributes(state["_fit"]).items()
        if name not in ("excess", "skew_differs")
    }
    return state | {"_fit": _with_findings(fit, _sentences("noted", fit.pop("normalization", ())))}


# Version 0.1 kept this in the class, and not in the pickle.
_FIRST_ASSUMPTIONS = (
    "Gaussian knockoffs are approximate for genotypes: they match the variants' correlations within a "
    "block, and nothing more. Relatedness and population structure link variants in different blocks and "
    "can break them, so that more loci are false than the bound says. Principal components help against "
    "structure, but not against relatedness: remove close relatives. A locus is true if its own variants "
    "tell something about the trait, given all the others."
)


def _loci_1(state: State) -> State:
    """Loci had no format number up to version 0.3. Before that, the parts of their guarantee were fields."""
    if "q_value" not in state["_table"]:  # version 0.1 lacked four columns
        q, least = q_values(knockoff_path(state["W"], 1)), least_bounds(state["envelope"])
        frequency = state["variants"].set_index("variant").frequency[state["_table"].lead].to_numpy()
        state["_table"] = state["_table"].assign(
            frequency=frequency, q_value=q, certified_fdp=least, effect=np.nan
        )
    state = _attributes(state)
    parts = state.pop("assumptions", _FIRST_ASSUMPTIONS), state.pop("condition", ""), state.pop("caution", "")
    worded, notes = state.pop("_guarantee", _worded(False, *parts)), _sentences("noted", state.pop("notes"))
    rests_on = _as_findings(worded, notes, explanation=state.pop("explanation"), study=state.pop("study", ""))
    return {"n_copies": 1} | state | {"procedure": "knockoffs", "rests_on": rests_on, "summary": {}}


def _sampler_1(state: State) -> State:
    """Samplers had no format number up to version 0.3, and some of their parts had other names or were absent."""
    if "law_" in state:
        own = vars(state.setdefault("sampler_", state.pop("law_")))
        vars(own["features"]).pop("residual_space", None)
        if "_laws" in own:
            own.update({"_strata": None, "_clusters": None} | own, _blocks=own.pop("_laws"))
    return state


#: For each kind of pickle, the steps that lead from its format 1, 2 and so on to the next.
_STEPS: dict[str, list[Callable[[State], State]]] = {
    "KnockoffSelector": [_knockoffs_1, _knockoffs_2, _knockoffs_3],
    "AssociationSelector": [_association_1, _association_2],
    "Loci": [_loci_1],
    "Sampler": [_sampler_1],
}
