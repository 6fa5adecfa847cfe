"""A particle's state as named graph nodes, and the rows in which the kernel keeps them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from epitide.kernel.graph import Node
from epitide.model.compiler.convolutions import DelayLine, delay_line
from epitide.model.compiler.flows import branch
from epitide.model.compiler.processes import from_walk_scale
from epitide.model.compiler.scope import Lowering, Meaning
from epitide.model.language.definition import Model
from epitide.model.language.errors import Place
from epitide.model.language.priors import Prior
from epitide.model.variables import Role, Variable

WEIGHT = "log weight"
TWIST = "twist"
"""The part of the log weight that a guide has lent, and takes back at the next step."""


def remembered(convolution: str, age: int) -> str:
    return f"{convolution}[{age}]"


def innovation(walk: str) -> str:
    return f"innovation of {walk}"


def expected(stream: str) -> str:
    return Variable.of_stream(stream, Role.EXPECTED).name


def owed(stream: str) -> str:
    """The expected count of all the periods that the next report includes."""
    return f"owed {stream}"


@dataclass
class State:
    """Walks are held on their own scale. Rows named for a flow hold the period's total."""

    lowering: Lowering
    lines: dict[str, DelayLine]
    rows: dict[str, Node]

    @classmethod
    def loaded(cls, lowering: Lowering, own_parameters: bool) -> "State":
        """The state that a tape starts from. With `own_parameters`, those are the last rows."""
        graph, model = lowering.graph, lowering.model
        for name, entry in model.parameters.items():
            if not isinstance(entry, Prior):
                lowering.parameters[name] = graph.node(entry)
        lowering.parameters |= {name: graph.parameter(at) for at, name in enumerate(model.priors)}
        lines = _delay_lines(lowering)
        names = [*_row_names(lowering, lines), *(model.priors if own_parameters else ())]
        rows = {name: graph.load(row) for row, name in enumerate(names)}
        if own_parameters:
            # The lines above only counted rows; their checks must not read shared parameters.
            graph.checks.clear()
            lowering.parameters |= {name: rows[name] for name in model.priors}
            lines = _delay_lines(lowering)
        return cls(lowering, lines, rows)

    def memory(self, convolution: str) -> list[Node]:
        ages = range(self.lines[convolution].length)
        return [self.rows[remembered(convolution, age)] for age in ages]

    def remember(self, convolution: str, memory: list[Node]) -> None:
        self.rows |= {remembered(convolution, age): value for age, value in enumerate(memory)}

    def sizes(self) -> dict[str, Node]:
        return {name: self.rows[name] for name in self.lowering.model.declaration.compartments}

    def meanings(self) -> dict[str, Meaning]:
        """What formulas see of the state as it now stands."""
        declaration = self.lowering.model.declaration
        plain = (*declaration.compartments, *declaration.regimes, *declaration.variables)
        meanings: dict[str, Meaning] = {name: self.rows[name] for name in plain}
        for name, walk in declaration.walks.items():
            meanings[name] = from_walk_scale(walk, self.rows[name])
        for name, line in self.lines.items():
            if line.from_lag == 1:
                meanings[name] = partial(line.value, self.memory(name))
        return meanings


def _delay_lines(lowering: Lowering) -> dict[str, DelayLine]:
    scope = lowering.scope(0)
    return {name: delay_line(scope, name) for name in lowering.model.declaration.convolutions}


def _row_names(lowering: Lowering, lines: dict[str, DelayLine]) -> Iterator[str]:
    """Saved particles are read by these names, and a row that they lack starts at 0."""
    model, declaration = lowering.model, lowering.model.declaration
    yield from (WEIGHT, TWIST, *declaration.compartments, *declaration.walks)
    yield from (*declaration.regimes, *declaration.variables)
    for name, line in lines.items():
        yield from (remembered(name, age) for age in range(line.length))
    yield from map(innovation, declaration.walks)
    fed_back = set().union(*(model.names_behind(text, place) for text, place in updates(model)))
    for name in declaration.streams:
        yield from (expected(name), owed(name), *({name} & fed_back))

    formulas = [(text, ("outputs", name)) for name, text in declaration.outputs.items()]
    shown = set().union(*(model.names_behind(text, place) for text, place in formulas))
    yield from (name for name in declaration.convolutions if name in shown)
    for name, flow in declaration.flows.items():
        if flow.infection or name in shown:
            yield name
        if name in shown:
            yield from (branch(name, destination) for destination in flow.to)


def updates(model: Model) -> Iterator[tuple[str, Place]]:
    """The formulas that carry something over to later steps."""
    for name, convolution in model.declaration.convolutions.items():
        yield convolution.of, ("convolutions", name, "of")
    for name, variable in model.declaration.variables.items():
        yield variable.next, ("variables", name, "next")
