"""Turns a state of format 1, which left its layout implicit, into one of format 2.

The names and orders here describe that format, so they must not follow changes elsewhere. The
lengths of delay lines come from today's compiler, and `tests/saving` checks that they still fit.
"""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from typing import Any

from epitide import store
from epitide.model.compiler.flows import branch
from epitide.model.compiler.scope import Lowering
from epitide.model.compiler.state import State, updates
from epitide.model.language.definition import Model
from epitide.model.python.definition import PythonModel
from epitide.model.variables import variables_named
from epitide.notes import Code
from epitide.plan.plan import Plan
from epitide.saving.format_1_notes import coded_notes, reading_note

_DIAGNOSTICS = """log_evidence ess acceptance moves distinct theta_particles state_particles window
likelihood_sd particle_steps"""
_FACTS = "count,periods,pattern,pattern variance,share,share variance,first"
_METHOD_BY_FIELD = {
    "guide": "smc2",
    "increments": "published",
    "families": "liu-west",
    "anchors": "blocks",
    "filters": "filter",
}

Plain = dict[str, Any]


def migrated(state: Plain) -> Plain:
    data, plan = state["data"], state["plan"]
    data["notes"] = [reading_note(text) for text in data["notes"]]
    data["options"] = data["options"] | {"rules": 1}
    plan["assumptions"] = coded_notes(Code.UNCODED_ASSUMPTION, plan["assumptions"])
    step_days = data["options"]["step_days"] or 1
    restored = Plan.from_saved(store.fetch(plan))
    size = max(restored.populations.values(), default=None)
    layouts = [_layout(m.changed(population=size), step_days) for m in restored.models.values()]
    streams = [name for m in restored.models.values() for name in m.streams] + data["streams"]
    for rows in chain.from_iterable(state["outlooks"].values()):
        rows["notes"] = coded_notes(Code.UNCODED_ASSUMPTION, rows["notes"])
    return {
        "data": data,
        "plan": plan,
        "axes": {
            "summary": ["mean", "q0.025", "q0.25", "q0.5", "q0.75", "q0.975"],
            "diagnostics": _DIAGNOSTICS.split(),
            "skill_levels": [(tenth + 0.5) / 10 for tenth in range(10)],
            "skill_steps": 14 if step_days == 1 else 4,
        },
        "fits": {group: _fit(fit, layouts, streams) for group, fit in state["fits"].items()},
        "predictions": state["outlooks"],
        "lineage": state["lineage"],
        "update_notes": [],
    }


def _fit(fit: Plain, layouts: list[Plain], streams: list[str]) -> Plain:
    if assessment := fit.pop("conclusion"):
        assumptions = coded_notes(Code.UNCODED_ASSUMPTION, assessment.pop("assumptions"))
        warnings = coded_notes(Code.UNCODED_WARNING, assessment.pop("warnings"))
        assessment["notes"] = assumptions + warnings
    if track := fit["track"]:
        trace, refilters = track.pop("record"), track.pop("followers")
        variables = variables_named(trace["variables"], {name: name for name in streams})
        track["trace"] = trace | {"variables": [asdict(variable) for variable in variables]}
        track["layouts"] = layouts
        del track["draws"]  # They are drawn from the checkpoints when needed.
        track["refilters"] = [each | {"state": _tagged(each["state"])} for each in refilters]
        for states in track["checkpoints"].values():
            states[:] = map(_tagged, states)
    return fit | {"assessment": assessment}


def _tagged(state: Plain | None) -> Plain | None:
    """Format 1 did not name a state's method, but each has a field that no other has."""
    return state and {method: state for name, method in _METHOD_BY_FIELD.items() if name in state}


def _layout(model: Model, step_days: int) -> Plain:
    facts = [f"{fact} {at}" for at in range(len(model.streams)) for fact in _FACTS.split(",")]
    rows = [] if isinstance(model, PythonModel) else list(_rows(model, step_days))
    return {"columns": ["date", "day", *facts], "rows": rows}


def _rows(model: Model, step_days: int) -> Iterator[str]:
    """The names of the rows of a particle's state, in the order in which they were saved."""
    declared = model.declaration
    yield from ("log weight", "twist", *declared.compartments, *declared.walks)
    yield from (*declared.regimes, *declared.variables)
    for name, line in State.loaded(Lowering(model, step_days), False).lines.items():
        yield from (f"{name}[{age}]" for age in range(line.length))
    yield from (f"innovation of {name}" for name in declared.walks)
    fed_back = {name for text, at in updates(model) for name in model.names_behind(text, at)}
    for name in declared.streams:
        yield from (f"expected_{name}", f"owed {name}")
        if name in fed_back:
            yield name
    outputs = declared.outputs.items()
    shown = {name for own, text in outputs for name in model.names_behind(text, ("outputs", own))}
    yield from (name for name in declared.convolutions if name in shown)
    for name, flow in declared.flows.items():
        if flow.infection or name in shown:
            yield name
        if name in shown:
            yield from (branch(name, destination) for destination in flow.to)
