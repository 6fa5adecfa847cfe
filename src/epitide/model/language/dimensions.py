"""A model's dimension, and the entries of its file that are indexed by it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from epitide.data.names import identity, in_stratum, stratum_of, without_stratum
from epitide.errors import suggestion
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.schema import Declaration, check_name, formula_from

MOST_STRATA = 64
NEXT = "next"
"""As in `to = "S[next]"`: the stratum after the flow's own."""

_MAY_BE_LISTED = ("parameters", "definitions", "compartments")


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: tuple[str, ...]

    def each(self, name: str) -> list[str]:
        return [in_stratum(name, label) for label in self.labels]

    def position(self, label: str, place: Place) -> int:
        if label not in self.labels:
            hint = suggestion(label, self.labels)
            raise ModelError(place, f"{self.name} has no stratum '{label}'. {hint}")
        return self.labels.index(label)


def dimension_from(table: Any) -> Dimension:
    if not isinstance(table, dict) or len(table) != 1:
        raise ModelError(
            ("dimensions",),
            'give one dimension, as in age = ["0-17", "18+"]. For ages in several places, list '
            "each pair as a stratum, or fit the places as groups.",
        )
    [(name, given)] = table.items()
    check_name(name, place := ("dimensions", name))
    if not isinstance(given, list) or not 1 <= len(given) <= MOST_STRATA:
        raise ModelError(place, f'list 1 to {MOST_STRATA} strata, as in ["0-17", "18+"].')
    labels = tuple(str(label).strip() for label in given)
    for label, text in zip(given, labels, strict=True):
        if type(label) not in (str, int) or not re.fullmatch(r"[^\[\]\x00-\x1f]{1,100}", text):
            raise ModelError(place, f"{label!r} cannot be a stratum. Give text with no [ or ].")
    if len(set(map(identity, labels))) < len(labels) or {name, NEXT} & set(labels):
        raise ModelError(place, f"strata must differ from each other, '{name}' and '{NEXT}'.")
    return Dimension(name, labels)


@dataclass(frozen=True)
class Indexing:
    """What is left of `S[age]` and its like once a document has plain keys."""

    indexed: set[str]
    listed: dict[str, list[str]]
    """The entries that give a formula for each stratum."""


def without_indices(
    document: dict[str, Any], dimension: Dimension
) -> tuple[dict[str, Any], Indexing]:
    plain, indexing = dict(document), Indexing(set(), {})
    for section, table in document.items():
        if isinstance(table, dict) and section in Declaration.model_fields:
            plain[section] = dict(_plain_entries(section, table, dimension, indexing))
    return plain, indexing


def _plain_entries(
    section: str, table: dict[str, Any], dimension: Dimension, indexing: Indexing
) -> Iterator[tuple[str, Any]]:
    for key, entry in table.items():
        name, place = without_stratum(key), (section, key)
        if name != key and (stratum_of(key) != dimension.name or name in table):
            indexed = in_stratum(name, dimension.name)
            raise ModelError(place, f'give {name} once, either plain or as "{indexed}".')
        if name != key:
            indexing.indexed.add(name)
        if name != key and isinstance(entry, list) and section in _MAY_BE_LISTED:
            if len(entry) != len(dimension.labels):
                count = len(dimension.labels)
                raise ModelError(place, f"give {count} values, one for each {dimension.name}.")
            indexing.listed[name] = [formula_from(each, place) for each in entry]
        yield name, indexing.listed[name][0] if name in indexing.listed else entry
