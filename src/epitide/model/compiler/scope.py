"""What names mean at one moment of a step, while a model is lowered to a graph."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeAlias

from epitide.errors import InputError
from epitide.kernel.graph import Graph, Node
from epitide.model import timeline
from epitide.model.compiler.distributions import DRAWS, LARGEST_RATE, Draw
from epitide.model.language import formulas
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError, Place
from epitide.model.readings import Reading

MOST_SUBSTEPS = 168
_MOST_NODES = 500_000
_DAYS_A_YEAR = 365.2425

Meaning: TypeAlias = Node | Callable[[], Node]

_AVAILABLE_IN = {
    "flows": "streams, convolutions, variables and outputs",
    "streams": "a convolution's 'of' and a variable's 'next'",
    "convolutions": "streams, variables and outputs, and with from_lag = 1 in rates",
    "outputs": "other outputs",
}


@dataclass(frozen=True)
class Check:
    place: Place
    limit: float


@dataclass
class Lowering:
    """One tape under construction."""

    model: Model
    step_days: int
    readings: tuple[Reading, ...] = ()
    """By stream. Left out, all have plain counts."""
    graph: Graph = field(default_factory=Graph)
    checks: list[Check] = field(default_factory=list)
    parameters: dict[str, Node] = field(default_factory=dict)

    @property
    def substeps(self) -> int:
        length = self.model.declaration.time_step
        if isinstance(length, str):
            return 1
        if length > self.step_days or self.step_days / length > MOST_SUBSTEPS:
            raise ModelError(
                ("time_step",),
                f"the data come every {self.step_days} day(s), which must hold from 1 to "
                f'{MOST_SUBSTEPS} steps. Change it, or write "report" for one step a report.',
            )
        return math.ceil(self.step_days / length - 1e-9)

    @property
    def dt(self) -> float:
        return self.step_days / self.substeps

    @cached_property
    def columns(self) -> Mapping[str, int]:
        """The position of each of the timeline's."""
        covariates = tuple(self.model.declaration.covariates)
        return timeline.positions(len(self.model.streams), covariates, self.step_days)

    def column(self, name: str) -> Node:
        """Of the timeline, at the step that the tape is run for."""
        return self.graph.input(self.columns[name])

    def fact(self, stream: str, fact: timeline.Fact) -> Node:
        return self.column(fact.of(self.model.streams.index(stream)))

    def reading(self, stream: str) -> Reading:
        return self.readings[self.model.streams.index(stream)] if self.readings else Reading()

    def checked(self, value: Node, place: Place, limit: float = LARGEST_RATE) -> Node:
        """The value, which stops the run if it is negative, above the limit or not a number."""
        if value.known is not None and not 0 <= value.known <= limit:
            raise ModelError(place, f"this comes to {value.known:g}, but {allowed_range(limit)}.")
        self.graph.check(value, limit, len(self.checks))
        self.checks.append(Check(place, limit))
        return value

    def scope(self, days_left: float, *, random: bool = True) -> "Scope":
        """Parameters and built-in names, at this many days before the end of the period."""
        date = self.column(timeline.DATE) - days_left
        since_monday = (date - 1e-9).floor() + 4  # A moment belongs to the date that it closes.
        meanings: dict[str, Meaning] = {
            "N": self._population,
            "dt": self.graph.node(self.dt),
            "step_days": self.graph.node(self.step_days),
            "pi": self.graph.node(math.pi),
            "day": self.column(timeline.DAY) - days_left,
            "date": since_monday - 3,
            "weekday": since_monday - 7 * ((since_monday + 0.5) / 7).floor(),
            "day_of_year": date + 1 - _DAYS_A_YEAR * (date / _DAYS_A_YEAR).floor(),
        }
        for name, stream in self.model.declaration.streams.items():
            per = 1 if stream.incidence is None else self.step_days
            meanings[f"first_{name}"] = self.fact(name, timeline.Fact.FIRST) / per
        for name in self.model.declaration.covariates:
            meanings[name] = self.covariate(name, days_left, self.dt)
        context = {name: self.column(name) for name in timeline.CONTEXT}
        context[timeline.OBSERVED] = self._is_observed()
        # A file may have its own meaning for any of these.
        meanings |= {name: node for name, node in context.items() if name in self.model.names_read}
        return Scope(self, meanings | self.parameters, random)

    def covariate(self, name: str, days_left: float, span: float) -> Node:
        """Its mean over the span that ends then. Before the period, its value on the first day."""
        end = self.step_days - days_left
        days = range(self.step_days)
        overlaps = [round(min(end, day + 1) - max(end - span, day), 9) for day in days]
        shares = {day: overlap for day, overlap in enumerate(overlaps) if overlap > 0} or {0: 1}
        return self.graph.total(
            self.column(timeline.covariate_column(name, day)) * (share / sum(shares.values()))
            for day, share in shares.items()
        )

    def _is_observed(self) -> Node:
        counts = (self.fact(name, timeline.Fact.COUNT) for name in self.model.streams)
        return self.graph.total(count.equal(count) for count in counts).at_most(1)

    def _population(self) -> Node:
        if self.model.population is None:
            raise InputError(
                f"The model {self.model.name} needs the size of the population. "
                "Give --population, or set 'population' in its file."
            )
        return self.graph.node(self.model.population)


def allowed_range(limit: float) -> str:
    if limit < LARGEST_RATE:
        return f"it must lie between 0 and {limit:.3g}"
    return "it must be finite and not negative"


class Scope:
    """Names are worked out when first read and then kept, so a random one is drawn once."""

    def __init__(self, lowering: Lowering, meanings: Mapping[str, Meaning], random: bool) -> None:
        self.lowering, self.graph, self.random = lowering, lowering.graph, random
        self._given = dict(meanings)
        self._values: dict[str, Node] = {}
        self._open: list[str] = []
        self._means: dict[tuple[str, Place], Node] = {}

    def but(self, meanings: Mapping[str, Meaning]) -> "Scope":
        """A new moment: these names change, and definitions are worked out afresh."""
        return Scope(self.lowering, self._given | dict(meanings), self.random)

    def define(self, meanings: Mapping[str, Meaning]) -> None:
        self._given.update(meanings)

    def value(self, text: str, place: Place) -> Node:
        if (text, place) in self._means:
            return self._means[text, place]
        if len(self.graph.nodes) > _MOST_NODES:
            raise ModelError(place, "the model is too large. Lengthen time_step, or simplify it.")
        draws = {
            name: formulas.Function(draw.arguments, partial(self._draw, draw, place))
            for name, draw in DRAWS.items()
        }
        tree = formulas.parse(text, place)
        value = formulas.evaluate(tree, place, self.graph, self.look_up, formulas.FUNCTIONS | draws)
        if not self.random:
            self._means[text, place] = value
        return value

    def value_at_lag(self, text: str, place: Place, lag: float) -> Node:
        """A formula that may read `lag`. The definitions that it uses may not."""
        for name in sorted(formulas.names_in(text, place) - {"lag"}):
            self.look_up(name, place)
        self._values["lag"] = self.graph.node(lag)
        value = self.value(text, place)
        del self._values["lag"]
        return value

    def drawn_definitions(self) -> dict[str, Meaning]:
        """The definitions read so far that make a random draw: a step draws each only once."""
        definitions = self.lowering.model.declaration.definitions
        return {
            name: self._values[name]
            for name, text in definitions.items()
            if name in self._values and formulas.calls_in(text, ("definitions", name)) & set(DRAWS)
        }

    def amount(self, text: str, place: Place, limit: float = LARGEST_RATE) -> Node:
        """A formula that must not be negative."""
        return self._checked(self.value(text, place), place, limit)

    def look_up(self, name: str, place: Place = ()) -> Node:
        if name not in self._values:
            if name in self._open:
                circle = " -> ".join([*self._open[self._open.index(name) :], name])
                raise ModelError(place, f"'{name}' depends on itself: {circle}.")
            self._open.append(name)
            meaning = self._meaning(name, place)
            self._values[name] = meaning if isinstance(meaning, Node) else meaning()
            self._open.pop()
        return self._values[name]

    def _meaning(self, name: str, place: Place) -> Meaning:
        declaration = self.lowering.model.declaration
        if name in self._given:
            return self._given[name]
        if name in declaration.definitions:
            return partial(self.value, declaration.definitions[name], ("definitions", name))
        for section, table in declaration.sections().items():
            if name in table:
                where = _AVAILABLE_IN.get(section, "the other parts of the model")
                raise ModelError(place, f"'{name}' has no value here. It can be used in {where}.")
        hint = formulas.hint_for(name, [*self._given, *declaration.definitions])
        raise ModelError(place, f"'{name}' is not defined. {hint}")

    def _checked(self, value: Node, place: Place, limit: float) -> Node:
        # A scope of means looks at states that never occur, so its values prove nothing.
        return self.lowering.checked(value, place, limit) if self.random else value

    def _draw(self, draw: Draw, place: Place, *arguments: Node) -> Node:
        for position, limit in draw.limits.items():
            self._checked(arguments[position], place, limit)
        return (draw.random if self.random else draw.mean)(*arguments)
