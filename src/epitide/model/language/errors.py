"""Mistakes in a model file, and how to point at the line that holds one."""

import re
from dataclasses import dataclass

from epitide.data.names import without_stratum
from epitide.errors import InputError

Place = tuple[str, ...]
"""The keys that lead to a value, such as `("flows", "onsets", "rate")`."""

_HEADER = re.compile(r"\s*\[+((?:[^\]=,]|\][\"'])+)\]+\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"([^=#]+)=")


@dataclass
class ModelError(Exception):
    place: Place
    message: str

    def in_file(self, origin: str, text: str) -> InputError:
        lines = text.split("\n")
        number = _line_of(self.place, lines)
        what = f"{'.'.join(self.place)}: {self.message}" if self.place else self.message
        if number is None:
            return InputError(f"{origin}: {what}")
        return InputError(f"{origin}, line {number + 1}: {what}\n    {lines[number].strip()[:200]}")


def _line_of(place: Place, lines: list[str]) -> int | None:
    """The line that spells out most of the place. TOML parsers keep no positions."""
    table: Place = ()
    place = tuple(map(without_stratum, place))
    best, best_depth = None, 0
    for number, line in enumerate(lines):
        if header := _HEADER.match(line):
            keys = table = _keys(header[1])
        elif assignment := _ASSIGNMENT.match(line):
            keys = table + _keys(assignment[1])
        else:
            continue
        depth = min(len(keys), len(place))
        if depth > best_depth and keys[:depth] == place[:depth]:
            best, best_depth = number, depth
    return best


def _keys(dotted: str) -> Place:
    return tuple(without_stratum(key.strip().strip("\"'")) for key in dotted.split("."))
