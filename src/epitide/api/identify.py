"""`identify`."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from epitide.errors import InputError, missing_extra, suggestion
from epitide.identifiability.result import Identifiability
from epitide.model.language.definition import Model
from epitide.model.python.definition import PythonModel
from epitide.plan.given_models import as_model, parameter_changes, with_changes

LONGEST_SECONDS = 1_000_000


def identify(
    model: Any,
    *,
    initial_state: str = "known",
    stream: str | Iterable[str] | None = None,
    set: Any = None,
    population: float | None = None,
    time_limit: float = 30,
    seed: int = 0,
) -> Identifiability:
    """Which of a compartment model's parameters its streams would determine, were they noise-free.

    Args:
        model: a built-in name, a path or a loaded model.
        initial_state: "known" (the file's, with its random draws known) or "unknown".
        stream: the observed stream or streams; by default, all.
        set: parameters to fix, or to estimate by giving them a prior.
        time_limit: seconds for the global answer, after which the local one is given.
        seed: chooses the random point and prime.
    """
    if initial_state not in ("known", "unknown"):
        raise InputError(f"--initial-state {initial_state}: choose known or unknown.")
    if not isinstance(time_limit, Real) or math.isnan(time_limit) or float(time_limit) < 0:
        raise InputError(f"--time-limit {time_limit}: give a number of seconds, 0 or more.")
    if not isinstance(seed, Integral):
        raise InputError(f"--seed {seed}: give a whole number.")
    [chosen] = with_changes([as_model(model)], parameter_changes(set), population)
    if isinstance(chosen, PythonModel) or not chosen.declaration.compartments:
        raise InputError(
            f"identify derives its equations from a model file's compartments, and {chosen.name} "
            "has none. Try a compartment model, such as seir."
        )
    observed = _observed(chosen, stream)
    try:
        from epitide.identifiability.analysis import analyse
    except ModuleNotFoundError as error:
        if error.name not in ("flint", "sympy"):
            raise
        raise missing_extra("identify", "identify") from None
    seconds = min(float(time_limit), LONGEST_SECONDS)
    return analyse(chosen, observed, initial_state == "known", seconds, int(seed))


def _observed(model: Model, asked: str | Iterable[str] | None) -> list[str]:
    names = [asked] if isinstance(asked, str) else list(asked or model.streams)
    for name in names:
        if name not in model.streams:
            hint = suggestion(str(name), model.streams)
            raise InputError(f"--stream {name}: the model {model.name} has no such stream. {hint}")
    return list(dict.fromkeys(names))
