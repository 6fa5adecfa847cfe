"""A user's Python object, declared as a model. `docs/python-models.md` says what it needs."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from epitide.errors import InputError
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError
from epitide.model.language.schema import declaration_from

METHODS = {
    "initial": ("size", "parameters", "rng"),
    "step": ("state", "parameters", "period", "rng"),
    "log_density": ("state", "parameters", "stream", "count"),
    "draw_count": ("state", "parameters", "stream", "rng"),
    "outputs": ("state", "parameters"),
}
ESSENTIAL = ("initial", "step", "log_density")


@dataclass(frozen=True, repr=False)
class PythonModel(Model):
    """Its declaration holds the name, parameters and streams; the object does the rest."""

    code: Any = field(default=None, compare=False)
    """The user's object. None in a saved run that was opened without it."""

    def has(self, method: str) -> bool:
        return getattr(self.code, method, None) is not None

    def require_code(self) -> None:
        if self.code is None:
            raise InputError(
                f"This run's model {self.name} is a Python object, and saved runs hold no code. "
                "The results can be read as they are. To update or forecast, open the run in "
                "Python with epitide.load(folder, model=your_object)."
            )

    def require(self, method: str, purpose: str) -> None:
        if not self.has(method):
            raise self.mistake(f"{purpose} needs the method {_signature(method)}. Add it.")

    def mistake(self, message: str) -> InputError:
        return InputError(f"The Python model {self.name}: {message}")


def python_model(code: Any) -> PythonModel:
    """Check what an object declares and that its methods can be called."""
    if inspect.isclass(code):
        raise InputError(f"model= is the class {code.__name__}. Pass an object: {code.__name__}().")
    if not any(hasattr(code, method) for method in METHODS):
        raise InputError(
            f"model= cannot be a {type(code).__name__}. Give a built-in name, a path, or an object "
            f"with the methods {', '.join(ESSENTIAL)}."
        )
    model = declared(_declaration_of(code), code)
    for method in ESSENTIAL:
        model.require(method, "every model")
    for method in filter(model.has, METHODS):
        _check_arguments(model, method)
    return model


def declared(document: dict[str, Any], code: Any = None) -> PythonModel:
    """From the keys of a model file that a Python model shares."""
    origin = f"The Python model {document['name']}"
    try:
        model = PythonModel("", origin, declaration_from(document), code=code)
        if "N" in model.parameters:  # Reading them checks the priors too.
            raise ModelError(
                ("parameters", "N"), "this name is kept for the population. Rename it."
            )
    except ModelError as mistake:
        raise mistake.in_file(origin, "") from None
    return model


def _declaration_of(code: Any) -> dict[str, Any]:
    name = getattr(code, "name", type(code).__name__)
    streams, parameters = getattr(code, "streams", ["cases"]), getattr(code, "parameters", {})
    if not isinstance(streams, list | tuple) or not all(isinstance(s, str) for s in streams):
        raise InputError(f'The Python model {name}: give `streams` as a list, such as ["cases"].')
    if not isinstance(parameters, Mapping):
        raise InputError(
            f"The Python model {name}: give `parameters` as a dict, such as "
            '{"gamma": 0.2, "beta": "uniform(0, 1)"}.'
        )
    return {
        "name": name,
        "population": _plain(getattr(code, "population", None)),
        "theta_particles": getattr(code, "theta_particles", None),
        "parameters": {key: _plain(entry) for key, entry in parameters.items()},
        "streams": {stream: {"incidence": "0"} for stream in streams},
    }


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, Real) else value


def _check_arguments(model: PythonModel, method: str) -> None:
    try:
        inspect.signature(getattr(model.code, method)).bind(*METHODS[method])
    except TypeError:
        raise model.mistake(f"write the method {method} as {_signature(method)}.") from None
    except ValueError:
        pass  # Compiled functions may not tell their arguments.


def _signature(method: str) -> str:
    return f"{method}(self, {', '.join(METHODS[method])})"
