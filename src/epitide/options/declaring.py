"""How an option is declared, and what is derived from the declaration."""

import datetime as dt
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache
from typing import (
    Annotated,
    Any,
    Generic,
    ParamSpec,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
)

from epitide.errors import InconsistentState, InputError, suggestion

Given = TypeVar("Given")
Held = TypeVar("Held")
T = TypeVar("T")
P = ParamSpec("P")


class Parsed(Generic[Given, Held]):
    """The type of an option that users give in one form and that is held in another.

    Type checkers take it for a descriptor, and so know both forms. It has no instances.
    """

    def __get__(self, instance: object, owner: object) -> Held:
        raise NotImplementedError

    def __set__(self, instance: object, value: Given | Held) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Declaration:
    panel: str
    """Its heading in the command's help."""
    metavar: str | None
    help: str
    repeats: bool
    parse: Callable[[Any], Any]
    limits: Mapping[str, float]


@dataclass_transform(kw_only_default=True, field_specifiers=(field,))
def option_group(group: type[T]) -> type[T]:
    """A frozen dataclass. mypy is not told that it is frozen, or it would not see `Parsed`."""
    return dataclass(frozen=True, kw_only=True)(group)


def option(
    panel: str,
    metavar: str | None,
    help: str,
    default: Any = None,
    *,
    repeats: bool = False,
    parse: Callable[[Any], Any] = lambda value: value,
    **limits: float,
) -> Any:
    """A field of a group of options. `limits` are any of `ge`, `gt`, `le` and `lt`."""
    declaration = Declaration(panel, metavar, help, repeats, parse, limits)
    return field(default=default, metadata={"option": declaration})


def declarations(group: type) -> dict[str, Declaration]:
    """The fields that users may give."""
    return {each.name: each.metadata["option"] for each in fields(group) if each.metadata}


def flag(name: str) -> str:
    """A keyword as the command spells it."""
    return "--" + name.rstrip("_").replace("_", "-")


def held_type(each: Field[Any]) -> Any:
    return get_args(each.type)[1] if get_origin(each.type) is Parsed else each.type


def require_known(names: Iterable[str], group: type, noun: str = "option") -> None:
    known = declarations(group)
    for name in names:
        if name not in known:
            raise InputError(f"There is no {noun} '{name}'. {suggestion(name, known)}")


def part(given: Mapping[str, Any], group: type) -> dict[str, Any]:
    """The keywords that belong to this group of options, without those that are None."""
    known = declarations(group)
    return {name: value for name, value in given.items() if name in known and value is not None}


def checked(group: type[T], given: Mapping[str, Any]) -> T:
    """The group's options among these keywords. None stands for the default."""
    from pydantic import ValidationError

    values = {}
    for name, value in part(given, group).items():
        declared = declarations(group)[name]
        try:
            values[name] = _validator(group, name)(declared.parse(value))
        except ValidationError as invalid:
            error = invalid.errors()[0]
            problem = error["msg"].replace("Input should be", "it must be")
            if declared.parse is split_at_commas:
                problem = f"give {declared.metavar}, as numbers"
            raise InputError(f"{flag(name)} {value}: {problem}.") from None
    return group(**values)


def split_at_commas(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def not_defaults(options: Any) -> dict[str, Any]:
    values = ((each, getattr(options, each.name)) for each in fields(options))
    return {each.name: value for each, value in values if value != each.default}


def as_plain(options: Any) -> dict[str, Any]:
    """For saving. Defaults are kept too, so that a later change to one leaves the run as it is."""
    values = {each.name: getattr(options, each.name) for each in fields(options)}
    return {name: str(x) if isinstance(x, dt.date) else x for name, x in values.items()}


def from_plain(group: type[T], plain: Mapping[str, Any]) -> T:
    """An option that did not exist when these were saved takes its default."""
    known = {each.name for each in fields(group)}  # type: ignore[arg-type]
    for name in plain.keys() - known:
        raise InconsistentState(f"it has the unknown option '{name}'")
    return group(**{n: _validator(group, n)(x) for n, x in plain.items() if x is not None})


def _validator(group: type, name: str) -> Callable[[Any], Any]:
    [each] = (each for each in fields(group) if each.name == name)
    return _field_validator(each)


@cache
def _field_validator(each: Field[Any]) -> Callable[[Any], Any]:
    import pydantic

    limits = dict(each.metadata["option"].limits) if each.metadata else {}
    kind: Any = Annotated[held_type(each), pydantic.Field(**limits)]
    config = pydantic.ConfigDict(allow_inf_nan=False)
    return pydantic.TypeAdapter(kind, config=config).validate_python


def with_signature_of(call: Callable[P, object]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    """Show a dataclass's fields as a function's arguments, to type checkers and to `help`."""

    def decorate(function: Callable[..., T]) -> Callable[P, T]:
        parameters = [
            each.replace(annotation=get_args(each.annotation)[0])
            if get_origin(each.annotation) is Parsed
            else each
            for each in inspect.signature(call).parameters.values()
        ]
        signature = inspect.signature(function).replace(parameters=parameters)
        function.__signature__ = signature  # type: ignore[attr-defined]
        return function

    return decorate
