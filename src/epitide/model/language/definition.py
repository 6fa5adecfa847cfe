"""A model as users hold it: a checked file, with any parameters that they have changed."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

from epitide.data.names import without_stratum
from epitide.errors import InputError, suggestion
from epitide.model.language import formulas
from epitide.model.language.dimensions import Dimension
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.priors import Prior, prior_or_value
from epitide.model.language.schema import Declaration


@dataclass(frozen=True, repr=False)
class Model:
    """A model file that has been read and checked, as `load_model` returns it."""

    text: str
    origin: str
    """The file's or built-in model's name, for messages."""
    declaration: Declaration = field(compare=False)
    changes: tuple[tuple[str, str], ...] = ()
    given_population: float | None = None
    dimension: Dimension | None = field(default=None, compare=False)
    """If it has one, `declaration` has an entry for each stratum, such as `S[0-4]`."""

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name} = {entry}" for name, entry in self.parameters.items())
        return f"<Model {self.name}, streams {', '.join(self.streams)}; {parameters}>"

    @property
    def name(self) -> str:
        """The model's name in the tables."""
        return self.declaration.name or PurePath(self.origin).stem

    @property
    def streams(self) -> tuple[str, ...]:
        """The names of the series that the model can observe."""
        return tuple(self.declaration.streams)

    @property
    def population(self) -> float | None:
        """The value of `N`, if the model has one."""
        return self.given_population or self.declaration.population

    @cached_property
    def parameters(self) -> dict[str, Prior | float]:
        """Each parameter's prior, or its value where it is fixed."""
        entries = self.declaration.parameters | dict(self.changes)
        return {name: prior_or_value(text, ("parameters", name)) for name, text in entries.items()}

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The estimated parameters' priors, in the order of a parameter particle's columns."""
        return {name: entry for name, entry in self.parameters.items() if isinstance(entry, Prior)}

    def changed(self, entries: Mapping[str, Any] = {}, population: float | None = None) -> "Model":
        """A copy with these parameters fixed or given new priors, and with this population."""
        # One stratum's entry overrules one for them all.
        entries = {
            own: self._as_formula(entries[name])
            for name in sorted(entries, key=lambda name: without_stratum(name) != name)
            for own in self.parameters_called(name) or [name]
        }
        for name, entry in entries.items():
            if name not in self.parameters:
                hint = suggestion(name, self.parameters)
                raise InputError(f"The model {self.name} has no parameter '{name}'. {hint}")
            try:
                prior_or_value(entry, ())
            except ModelError as mistake:
                raise InputError(f"--set {name}={entry}: {mistake.message}") from None
        if population is not None and not (math.isfinite(population) and 1 <= population <= 1e12):
            raise InputError(f"--population {population:g}: give a number from 1 to 1e12.")
        changes = dict(self.changes) | dict(entries)
        return replace(
            self,
            changes=tuple(changes.items()),
            given_population=population or self.given_population,
        )

    def parameters_called(self, name: str) -> list[str]:
        """An indexed parameter's plain name stands for every stratum's."""
        return [own for own in self.parameters if name in (own, without_stratum(own))]

    def is_date(self, name: str) -> bool:
        """Whether it is a parameter that was written as a date, or with a prior over dates."""
        entries = (self.declaration.parameters.get(name, ""), dict(self.changes).get(name, ""))
        return any(map(formulas.ISO_DATE.search, entries))

    def _as_formula(self, entry: Any) -> str:
        """A model that reads the date may be given dates without their quotes."""
        if "date" not in self.names_read:
            return str(entry)
        return re.sub(rf"['\"]?({formulas.ISO_DATE.pattern})['\"]?", r"'\1'", str(entry))

    def names_behind(self, text: str, place: Place) -> set[str]:
        """The names that a formula reads, itself or through definitions."""
        return self.names_through(formulas.names_in(text, place))

    def names_through(self, names: set[str]) -> set[str]:
        found, waiting = set(), set(names)
        while waiting:
            found.add(name := waiting.pop())
            if name in self.declaration.definitions:
                inner = self.declaration.definitions[name]
                waiting |= formulas.names_in(inner, ("definitions", name)) - found
        return found

    def names_timing(self, convolution: str) -> set[str]:
        """The names behind the mean and SD of its kernel, if it has those."""
        line, place = self.declaration.convolutions[convolution], ("convolutions", convolution)
        return set().union(*(self.names_behind(t, place) for t in (line.mean, line.sd) if t))

    @cached_property
    def names_read(self) -> frozenset[str]:
        """Every word in its formulas that it does not define itself."""
        sections = self.declaration.sections()
        own = {without_stratum(name) for table in sections.values() for name in table}
        texts = (text for text, _ in texts_of(self.declaration))
        return frozenset({word for text in texts for word in re.findall(r"\w+", text)} - own)

    @property
    def needs_population(self) -> bool:
        return bool(self.declaration.compartments) or "N" in self.names_read

    def starts_from(self, stream: str) -> bool:
        """Whether its scale comes from this stream's first figures, and not from a population."""
        return f"first_{without_stratum(stream)}" in self.names_read and not self.needs_population

    def feeds_back(self, text: str, place: Place) -> bool:
        """Whether a formula reads reported counts, and so has a value only once a report."""
        reported = {*self.streams, *(f"expected_{name}" for name in self.streams)}
        return not self.names_behind(text, place).isdisjoint(reported)


def texts_of(declaration: Declaration) -> Iterator[tuple[str, Place]]:
    """Every formula, and every other text in the same tables."""

    def within(part: Any, place: Place) -> Iterator[tuple[str, Place]]:
        if isinstance(part, str):
            yield part, place
        elif isinstance(part, dict):
            for key, inner in part.items():
                yield from within(inner, (*place, key))
        elif isinstance(part, list):
            for inner in part:
                yield from within(inner, place)

    return within(declaration.model_dump(include=set(declaration.sections())), ())
