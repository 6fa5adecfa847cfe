"""Dataclasses as plain nested dicts, and back. Types come from the code, never from the file."""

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

T = TypeVar("T")

_SCALARS: dict[Any, Any] = {str: str, int: Integral, float: Real, bool: (bool, np.bool_)}
_ARRAYS: dict[Any, Any] = {Floats: np.float64, Integers: np.int64, NDArray[np.bool_]: np.bool_}


def flatten(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if dataclasses.is_dataclass(value):
        return {
            field.name: flatten(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    if isinstance(value, dict):
        return {str(key): flatten(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [flatten(item) for item in value]
    return value


def restore(kind: type[T], plain: Any) -> T:
    """A field that `plain` lacks takes its default, so adding one needs no migration.

    None stays None. Anything else that is not of the type raises `InconsistentState`.
    """
    restored: Any = None if plain is None else _restore(kind, plain, "its state")
    return restored


def _restore(kind: Any, plain: Any, name: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is types.UnionType:
        return None if plain is None else _restore(arguments[0], plain, name)
    if isinstance(kind, EnumType):
        return kind(plain)
    if not _is_of(kind, plain):
        raise InconsistentState(f"{name} is not of the right type")
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        hints = _hints(kind)
        return kind(**{key: _restore(hints[key], item, f"'{key}'") for key, item in plain.items()})
    if origin is dict:
        return {arguments[0](key): _restore(arguments[1], x, name) for key, x in plain.items()}
    if origin in (list, tuple):
        return origin(_restore(arguments[0], item, name) for item in plain)
    return plain


def _is_of(kind: Any, plain: Any) -> bool:
    if kind in _SCALARS:
        return isinstance(plain, _SCALARS[kind])
    if kind in _ARRAYS:
        # Its values may be on disk or on a cluster.
        return hasattr(plain, "shape") and getattr(plain, "dtype", np.float64) == _ARRAYS[kind]
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return isinstance(plain, dict) and _required(kind) <= plain.keys() <= _hints(kind).keys()
    if get_origin(kind) is dict:
        numbered = get_args(kind)[0] is int
        return isinstance(plain, dict) and (not numbered or all(map(str.isdecimal, plain)))
    return get_origin(kind) not in (list, tuple) or isinstance(plain, list | tuple)


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


@cache
def _required(kind: type) -> set[str]:
    return {
        field.name
        for field in dataclasses.fields(kind)
        if field.default is field.default_factory is dataclasses.MISSING
    }
