"""Models as a caller gives them, and the changes that `--set` makes to their parameters."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from epitide.errors import InputError, suggestion
from epitide.model.language.definition import Model
from epitide.model.loading import load_model
from epitide.model.python.definition import PythonModel, python_model
from epitide.options.data import texts


def as_model(source: Any) -> Model:
    if not _is_file(source):
        return python_model(source)
    return source if isinstance(source, Model) else load_model(source)


def as_models(sources: Any) -> list[Model]:
    """From nothing, one or a list."""
    return [as_model(source) for source in _listed(sources)]


def python_models_among(sources: Any) -> list[PythonModel]:
    return [python_model(source) for source in _listed(sources) if not _is_file(source)]


def _is_file(source: Any) -> bool:
    return isinstance(source, Model | str | PathLike)


def _listed(model: Any) -> Sequence[Any]:
    return model if isinstance(model, list | tuple) else [] if model is None else [model]


def parameter_changes(given: Mapping[str, Any] | Iterable[str] | str | None) -> dict[str, Any]:
    """From a mapping, or from texts of the form NAME=VALUE."""
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    changes = {}
    for text in texts(given):
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(
                f'--set {text}: write NAME=VALUE, as in gamma=0.2 or "gamma=uniform(0.1, 0.3)".'
            )
        changes[name.strip()] = value.strip()
    return changes


def with_changes(
    models: Sequence[Model], changes: Mapping[str, Any], population: float | None
) -> list[Model]:
    """A change applies to each model that has the parameter."""
    known = dict.fromkeys(name for model in models for name in model.parameters)
    for name in changes:
        if not any(model.parameters_called(name) for model in models):
            raise InputError(f"--set {name}: there is no such parameter. {suggestion(name, known)}")
    return [
        model.changed(
            {name: changes[name] for name in changes if model.parameters_called(name)}, population
        )
        for model in models
    ]
