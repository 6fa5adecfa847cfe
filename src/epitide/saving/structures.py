"""The parts of a run as plain nested dicts, and back. Only the schema's types are ever made."""

import dataclasses
import types
from enum import Enum, EnumType
from functools import cache
from numbers import Integral, Real
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Integers
from epitide.errors import InconsistentState
from epitide.saving.schema import METHOD_STATES, PARTS

T = TypeVar("T")

_SCALARS: dict[Any, Any] = {str: str, int: Integral, float: Real, bool: (bool, np.bool_)}
_ARRAYS: dict[Any, Any] = {Floats: np.float64, Integers: np.int64, NDArray[np.bool_]: np.bool_}
_STATE_NAMES = {kind: name for name, kind in METHOD_STATES.items()}


def flatten(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if kind is Any:
        return {_STATE_NAMES[type(value)]: flatten(type(value), value)}
    if origin is types.UnionType:
        return flatten(arguments[0], value)
    if kind in PARTS:
        return {
            name: flatten(hint, getattr(value, attribute))
            for name, (attribute, hint) in _fields(kind).items()
        }
    if origin is dict:
        return {str(key): flatten(arguments[1], item) for key, item in value.items()}
    if origin in (list, tuple):
        return [flatten(arguments[0], item) for item in value]
    return value.value if isinstance(value, Enum) else value


def restore(kind: type[T], plain: Any) -> T:
    """Anything that is not of the type raises `InconsistentState`."""
    restored: T = _restore(kind, plain, "its state")
    return restored


def _restore(kind: Any, plain: Any, name: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if plain is None and (kind is Any or origin is types.UnionType):
        return None
    if origin is types.UnionType:
        return _restore(arguments[0], plain, name)
    if not _is_of(kind, plain):
        raise InconsistentState(f"{name} is not of the right type")
    if kind is Any:
        [(method, state)] = plain.items()
        return _restore(METHOD_STATES[method], state, name)
    if kind in PARTS:
        known = _fields(kind)
        return kind(**{known[n][0]: _restore(known[n][1], x, f"'{n}'") for n, x in plain.items()})
    if origin is dict:
        return {arguments[0](key): _restore(arguments[1], x, name) for key, x in plain.items()}
    if origin in (list, tuple):
        return origin(_restore(arguments[0], item, name) for item in plain)
    return kind(plain) if isinstance(kind, EnumType) else plain


def _is_of(kind: Any, plain: Any) -> bool:
    if kind in _SCALARS:
        return isinstance(plain, _SCALARS[kind])
    if kind in _ARRAYS:
        # Its values may still be on disk.
        return hasattr(plain, "shape") and plain.dtype == _ARRAYS[kind]
    if kind is Any:
        return isinstance(plain, dict) and len(plain) == 1 and plain.keys() <= METHOD_STATES.keys()
    if kind in PARTS:
        return isinstance(plain, dict) and _required(kind) <= plain.keys() <= _fields(kind).keys()
    if get_origin(kind) is dict:
        numbered = get_args(kind)[0] is int
        return isinstance(plain, dict) and (not numbered or all(map(str.isdecimal, plain)))
    return get_origin(kind) not in (list, tuple) or isinstance(plain, list | tuple)


@cache
def _fields(kind: type) -> dict[str, tuple[str, Any]]:
    """For each saved name, its attribute and type."""
    hints = get_type_hints(kind)
    return {name: (attribute, hints[attribute]) for name, attribute in PARTS[kind].fields.items()}


@cache
def _required(kind: type) -> set[str]:
    needed = {
        field.name
        for field in dataclasses.fields(kind)
        if field.default is field.default_factory is dataclasses.MISSING
    }
    return {name for name, attribute in PARTS[kind].fields.items() if attribute in needed}
