"""A model's step with each random draw replaced by its mean plus a multiple of its SD.

The tape is deterministic. A further row numbers the particles, and the one that has a draw's
number takes a small step in that draw alone, which gives the step's slope in it.
"""

import math
from dataclasses import dataclass

from epitide.kernel.assembler import assemble
from epitide.kernel.graph import Graph, Level, Node, Operand
from epitide.kernel.tape import Op, Tape
from epitide.model.compiler.observation import Observation
from epitide.model.compiler.program import rows_behind
from epitide.model.compiler.scope import Lowering, Meaning, Scope
from epitide.model.compiler.state import State, owed
from epitide.model.compiler.stepping import Period
from epitide.model.language.definition import Model
from epitide.model.readings import Reading

NUDGE = 1e-4
"""In standard deviations."""


@dataclass(frozen=True)
class LinearStep:
    tape: Tape
    """It writes the state's rows, and then the variance of each stream's figure about its mean."""
    read: list[int]
    """The state's rows that it reads."""
    noises: int
    """They are numbered from 1."""


class _MeanGraph(Graph):
    def __init__(self) -> None:
        super().__init__()
        self.number_row = 0
        self.noises: dict[object, int] = {}
        self._span: object = None
        self._steps, self._drawn = 1, 0

    def open_step(self, span: object, steps: int) -> None:
        """The flows of a span's steps share their noises, each taking its part of the variance."""
        self._span, self._steps, self._drawn = span, steps, 0

    def apply(self, op: Op, *arguments: Operand) -> Node:
        if op is Op.FLOOR and self.node(arguments[0]).level is Level.PARTICLE:
            return self.node(arguments[0]) - 0.5  # Its average, which has a slope.
        return super().apply(op, *arguments)

    def check(self, value: Node, limit: float, number: int) -> None:
        """A nudge may cross a bound that no real state does."""

    def uniform(self) -> Node:
        return 0.5 + self.normal() / math.sqrt(12)

    def normal(self) -> Node:
        return self._noise(len(self.noises)) * NUDGE

    def gamma(self, shape: Operand) -> Node:
        return shape + self.node(shape).at_least(0).sqrt() * self.normal()

    def binomial(self, trials: Operand, chance: Operand) -> Node:
        mean, self._drawn = self.node(trials) * chance, self._drawn + 1
        variance = (mean * (1 - self.node(chance))).at_least(0)
        noise = self._noise((self._span, self._drawn)) * (NUDGE / math.sqrt(self._steps))
        return mean + variance.sqrt() * noise

    def _noise(self, name: object) -> Node:
        return self.load(self.number_row).equal(self.noises.setdefault(name, len(self.noises) + 1))


class _MeanPeriod(Period):
    graph: _MeanGraph
    variances: list[Node]

    def _substep(self, remaining: int) -> Scope:
        span = max(1, math.floor(1 / self.lowering.dt + 1e-9))
        first = remaining - remaining % span
        self.graph.open_step(first, min(span, self.lowering.substeps - first))
        return super()._substep(remaining)

    def _observe(self, after: Scope) -> dict[str, Meaning]:
        self.graph.open_step("reports", 1)
        reported, rows = super()._observe(after), self.state.rows
        self.variances = [
            Observation(after, name).variance(rows[owed(name)]) for name in self.model.streams
        ]
        self.log_weight = self.graph.node(0)
        return reported


def linear_step(model: Model, step_days: int, readings: tuple[Reading, ...]) -> LinearStep:
    graph = _MeanGraph()
    state = State.loaded(Lowering(model, step_days, readings, graph), own_parameters=False)
    graph.number_row = len(state.rows)
    period = _MeanPeriod(state, guided=False)
    period.run()
    results = [*state.rows.values(), *period.variances]
    read = [row for row in rows_behind(list(results)) if row != graph.number_row]
    return LinearStep(assemble(graph, results), read, len(graph.noises))
