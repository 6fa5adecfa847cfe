"""A model's tapes for one length of reporting period."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from epitide.kernel.assembler import assemble
from epitide.kernel.graph import Node
from epitide.kernel.tape import Op, Tape
from epitide.model.compiler import outputs, stepping
from epitide.model.compiler.scope import Check, Lowering
from epitide.model.compiler.state import State, innovation
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError
from epitide.model.readings import Reading


@dataclass(frozen=True)
class Routine:
    tape: Tape
    names: tuple[str, ...]
    """Of the rows that the tape writes."""
    checks: list[Check]
    read: list[int]
    """The rows that the tape reads."""


@dataclass(frozen=True)
class Program:
    """Each tape is built when first used. Those on draws read parameters from each particle."""

    model: Model
    step_days: int
    readings: tuple[Reading, ...] = ()
    _recording_steps: dict[int, Routine] = field(default_factory=dict, compare=False, repr=False)

    @cached_property
    def start(self) -> Routine:
        return self._changing(stepping.start)

    @cached_property
    def step(self) -> Routine:
        return self._changing(lambda state: stepping.Period(state, guided=False).run())

    @cached_property
    def guided_step(self) -> Routine:
        return self._changing(lambda state: stepping.Period(state, guided=True).run())

    @cached_property
    def step_of_draws(self) -> Routine:
        return self._changing(
            lambda state: stepping.Period(state, guided=False).run(), on_draws=True
        )

    @cached_property
    def variables_of_draws(self) -> Routine:
        return self._build(outputs.variables, on_draws=True)

    def recording_step(self, steps: int) -> Routine:
        """A step of draws with more rows: each stream's last so many reports, the oldest first."""

        def rows(state: State) -> dict[str, Node]:
            width = len(state.rows)
            stepping.Period(state, guided=False).run()
            newest, graph = outputs.variables(state), state.lowering.graph
            for at, name in enumerate(self.model.streams):
                kept = range(width + at * steps + 1, width + (at + 1) * steps)
                reports = [*map(graph.load, kept), newest[name]]
                state.rows |= {f"report {age} of {name}": x for age, x in enumerate(reports)}
            return state.rows

        if steps not in self._recording_steps:
            self._recording_steps[steps] = self._build(rows, on_draws=True)
        return self._recording_steps[steps]

    @cached_property
    def guide_terms(self) -> Routine:
        """What each column of a guide multiplies: the walks' innovations, then the features."""

        def terms(state: State) -> dict[str, Node]:
            innovations = [state.rows[innovation(name)] for name in self.model.declaration.walks]
            return {str(at): term for at, term in enumerate(innovations + stepping.features(state))}

        return self._build(terms)

    def _changing(self, change: Callable[[State], None], on_draws: bool = False) -> Routine:
        def rows(state: State) -> dict[str, Node]:
            change(state)
            return state.rows

        return self._build(rows, on_draws)

    def _build(self, lower: Callable[[State], dict[str, Node]], on_draws: bool = False) -> Routine:
        lowering = Lowering(self.model, self.step_days, self.readings)
        try:
            rows = lower(State.loaded(lowering, on_draws))
        except RecursionError:
            too_deep = ModelError(
                ("definitions",), "they build on each other too deeply. Merge some."
            )
            raise too_deep.in_file(self.model.origin, self.model.text) from None
        except ModelError as mistake:
            raise mistake.in_file(self.model.origin, self.model.text) from None
        tape = assemble(lowering.graph, list(rows.values()))
        read = rows_behind([*rows.values(), *lowering.graph.checks])
        return Routine(tape, tuple(rows), lowering.checks, read)


def rows_behind(nodes: list[Node]) -> list[int]:
    seen: dict[int, Node] = {}
    while nodes:
        node = nodes.pop()
        if node.number not in seen:
            seen[node.number] = node
            nodes += node.operands
    return sorted(int(node.payload) for node in seen.values() if node.op is Op.LOAD)


@lru_cache(maxsize=256)  # A backtest comes back to each group, whose population is in its tapes.
def program_for(model: Model, step_days: int, readings: tuple[Reading, ...] = ()) -> Program:
    """The program, with every mistake in the model reported now rather than in a run."""
    program = Program(model, step_days, readings)
    _ = program.start, program.step
    if not model.dimension:  # Rt takes long to derive for many strata, so that waits for the data.
        _ = program.variables_of_draws
    return program
