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
from epitide.model.language.structure import check_stream

METHODS = {
    "initial": ("size", "parameters", "rng"),
    "step": ("state", "parameters", "period", "rng"),
    "log_density": ("state", "parameters", "stream", "count"),
    "draw_count": ("state", "parameters", "stream", "rng"),
    "outputs": ("state", "parameters"),
}
ESSENTIAL = ("initial", "step", "log_density")
_OWN_DENSITY = "0"
"""Stands as the incidence of a stream that declares no distribution."""


@dataclass(frozen=True, repr=False)
class PythonModel(Model):
    """Its declaration holds the name, parameters and streams; the object does the rest."""

    code: Any = field(default=None, compare=False)
    """The user's object. None in a saved run that was opened without it."""

    @property
    def declared_streams(self) -> tuple[str, ...]:
        """Those that have a distribution. The object's own methods observe the others."""
        streams = self.declaration.streams.items()
        return tuple(name for name, stream in streams if stream.incidence != _OWN_DENSITY)

    @property
    def coded_streams(self) -> tuple[str, ...]:
        return tuple(name for name in self.streams if name not in self.declared_streams)

    def require_draws(self) -> None:
        if self.coded_streams:
            self.require("draw_count", "reporting and forecasting counts")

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
    for method in ESSENTIAL if model.coded_streams else ("initial", "step"):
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
        for name in model.declaration.covariates.keys() & {"N", *model.parameters}:
            raise ModelError(("covariates", name), "a parameter has this name. Rename one.")
        for name, stream in model.declaration.streams.items():
            check_stream(stream, ("streams", name))
    except ModelError as mistake:
        raise mistake.in_file(origin, "") from None
    return model


def _declaration_of(code: Any) -> dict[str, Any]:
    name = getattr(code, "name", type(code).__name__)
    streams, parameters = getattr(code, "streams", ["cases"]), getattr(code, "parameters", {})
    if not isinstance(streams, list | tuple | Mapping) or not all(
        isinstance(s, str) for s in streams
    ):
        raise InputError(f'The Python model {name}: give `streams` as a list, such as ["cases"].')
    keys = dict(streams) if isinstance(streams, Mapping) else dict.fromkeys(streams)
    if not all(own is None or isinstance(own, Mapping) for own in keys.values()):
        raise InputError(
            f"The Python model {name}: give each of `streams` None or a dict of its keys, such as "
            '{"cases": {"distribution": "poisson"}}.'
        )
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
        "covariates": _covariates_of(code),
        "streams": {stream: _stream_table(stream, own) for stream, own in keys.items()},
    }


def _covariates_of(code: Any) -> Any:
    """An object may have its own use for an attribute of this name."""
    given = getattr(code, "covariates", None)
    if not isinstance(given, Mapping):
        return {}
    is_declared = all(
        isinstance(own, str) or (isinstance(own, Mapping) and "between" in own)
        for own in given.values()
    )
    return dict(given) if is_declared else {}


def _stream_table(name: str, keys: Mapping[str, Any] | None) -> dict[str, Any]:
    if keys is None:
        return {"incidence": _OWN_DENSITY}
    plain = {
        key: value if isinstance(value, bool) else _plain(value) for key, value in keys.items()
    }
    return plain | {"incidence": f"expected_{name}"}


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
