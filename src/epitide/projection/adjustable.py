"""A model rewritten so that each parameter that a scenario changes is a row of its draws."""

import ast
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from epitide.errors import InputError, suggestion
from epitide.model.compiler.program import Program
from epitide.model.file_simulator import FileSimulator
from epitide.model.language import formulas
from epitide.model.language.definition import Model
from epitide.model.language.schema import Table
from epitide.model.simulator import Simulator

FACTOR = "scenario_transmission_factor"
# What stands for transmission in a model with no infection flow.
_PARAMETER, _WALK = "transmission", "reproduction"
_ANY_PRIOR = "uniform(0, 1)"
"""Only a parameter with a prior has a row. Nothing is drawn from this one."""


def transmission_parameter(model: Model) -> str:
    """The parameter to scale: the model's own, or the one that `adjustable` adds."""
    if not _infections(model) and _PARAMETER in model.parameters:
        return _PARAMETER
    if _infections(model) or _WALK in model.declaration.walks:
        return FACTOR
    raise InputError(
        f"The model {model.name} does not say what transmission is: it has no flow with "
        f"infection = true, no parameter named {_PARAMETER} and no walk named {_WALK}. Scale one "
        f"of its parameters, as in --scale NAME=0.7. {suggestion('', model.parameters)}"
    )


def has_unscaled_rt(model: Model) -> bool:
    """Whether it has a formula of its own for Rt, which a factor on its flows would not reach."""
    return bool(_infections(model)) and "Rt" in model.declaration.outputs


def adjustable(simulator: Simulator, names: Iterable[str]) -> Simulator:
    model = simulator.model
    fixed = [name for name in dict.fromkeys(names) if name not in simulator.priors]
    for name in fixed:
        if any(name in model.names_timing(line) for line in model.declaration.convolutions):
            raise InputError(
                f"A scenario cannot change {name}, which sets how much of the past the model "
                f"{model.name} remembers. That needs a new fit, with --set."
            )
    model = _with_factor(model) if FACTOR in fixed else model
    model = model.changed(dict.fromkeys(fixed, _ANY_PRIOR))
    if not isinstance(simulator, FileSimulator):
        return replace(simulator, model=model)
    # Not one of the shared programs, which tell models apart by their text.
    program = Program(model, simulator.timeline.step_days, simulator.program.readings)
    return replace(simulator, model=model, program=program)


def _infections(model: Model) -> list[str]:
    return [name for name, flow in model.declaration.flows.items() if flow.infection]


def _with_factor(model: Model) -> Model:
    declaration = model.declaration
    changes: dict[str, Any] = {"parameters": declaration.parameters | {FACTOR: _ANY_PRIOR}}
    if infections := _infections(model):
        flows = changes["flows"] = dict(declaration.flows)
        for name in infections:
            rate = formulas.parse(flows[name].rate, ("flows", name, "rate"))
            scaled = ast.BinOp(rate, ast.Mult(), ast.Name(FACTOR, ast.Load()))
            written = formulas.WrittenOut.of(flows[name].rate, scaled)
            flows[name] = flows[name].model_copy(update={"rate": written})
    else:
        readers = ("definitions", "convolutions", "variables", "streams", "outputs")
        changes |= {name: _with_walk_scaled(getattr(declaration, name)) for name in readers}
    return replace(model, declaration=declaration.model_copy(update=changes))


def _with_walk_scaled(part: Any) -> Any:
    if isinstance(part, str):
        return re.sub(rf"\b{_WALK}\b", f"({_WALK} * {FACTOR})", part) if _WALK in part else part
    if isinstance(part, dict):
        return {key: _with_walk_scaled(inner) for key, inner in part.items()}
    if isinstance(part, Table):
        given = {key: getattr(part, key) for key in part.model_fields_set}
        return part.model_copy(update=_with_walk_scaled(given))
    return part
