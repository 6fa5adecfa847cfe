"""Lowers a model's start, and one reporting period of it, to a graph."""

from functools import partial

from epitide.kernel.graph import Node
from epitide.model.compiler import processes
from epitide.model.compiler.flows import flow_sizes, sizes_after
from epitide.model.compiler.observation import Observation
from epitide.model.compiler.scope import Meaning, Scope
from epitide.model.compiler.state import TWIST, WEIGHT, State, expected, innovation, owed, updates
from epitide.model.timeline import Fact


def start(state: State) -> None:
    """Replace the state by a draw for the moment before the first period."""
    lowering, declaration = state.lowering, state.lowering.model.declaration
    scope = lowering.scope(lowering.step_days)

    def size(name: str) -> Node:
        return scope.amount(declaration.compartments[name], ("compartments", name)).round()

    starts: dict[str, Meaning] = {name: partial(size, name) for name in declaration.compartments}
    starts |= {name: partial(processes.walk_start, scope, name) for name in declaration.walks}
    starts |= {name: partial(processes.regime_start, scope, name) for name in declaration.regimes}
    for name, variable in declaration.variables.items():
        starts[name] = partial(scope.value, variable.initial, ("variables", name, "initial"))
    scope.define(starts)

    state.rows = dict.fromkeys(state.rows, lowering.graph.node(0))
    state.rows |= {name: scope.look_up(name) for name in starts}
    for name, walk in declaration.walks.items():
        state.rows[name] = processes.to_walk_scale(walk, state.rows[name])
    for name, line in state.lines.items():
        text, place = declaration.convolutions[name].initial, ("convolutions", name, "initial")
        past = [scope.value_at_lag(text, place, age * line.days) for age in range(line.length)]
        state.remember(name, past)


def features(state: State) -> list[Node]:
    """Summaries of the state, on scales where the future's log-likelihood is nearly linear."""
    model, declaration = state.lowering.model, state.lowering.model.declaration
    sources = {flow.source for flow in declaration.flows.values()}
    for name, flow in declaration.flows.items():
        sources |= model.names_behind(flow.rate, ("flows", name, "rate"))
    for name, stream in declaration.streams.items():
        sources |= model.names_behind(stream.prevalence or "0", ("streams", name, "prevalence"))
    amounts = [size for name, size in state.sizes().items() if name in sources]
    for name, line in state.lines.items():
        if line.from_lag == 1:
            amounts.append(line.value(state.memory(name)).at_least(0))
    levels = [state.rows[name] for name in (*declaration.walks, *declaration.regimes)]
    return [*levels, *(amount.log1p() for amount in amounts)]


class Period:
    """Takes a state through one reporting period, leaving its log weight in `WEIGHT`.

    A guided period reads more input columns: a shift for each walk's innovations, a slope for each
    feature, and a ceiling on their tilt. The weights undo them, so only the noise changes.
    """

    def __init__(self, state: State, guided: bool) -> None:
        self.state, self.guided = state, guided
        self.lowering, self.graph = state.lowering, state.lowering.graph
        self.model, self.declaration = self.lowering.model, self.lowering.model.declaration
        self.log_weight = self.graph.node(0)
        self.totals: dict[str, Node] = {}

    def run(self) -> None:
        for remaining in reversed(range(self.lowering.substeps)):
            after = self._substep(remaining)
        after.define(self._observe(after))
        self._carry_over(after, from_reports=True)
        rows = self.state.rows
        rows |= {name: total for name, total in self.totals.items() if name in rows}
        rows |= {name: after.look_up(name) for name in self.state.lines if name in rows}
        self._twist()

    def _substep(self, remaining: int) -> Scope:
        """One step, with so many after it. Returns the scope in which its results are read."""
        scope = self.lowering.scope(remaining * self.lowering.dt)
        self._wander(scope.but(self.state.meanings()))
        drawn = self._rescale(scope.but(self.state.meanings()))
        after = self._flow(scope.but(self.state.meanings() | drawn))
        self._count_incidence(after)
        self._carry_over(after, from_reports=False)
        return after

    def _add(self, name: str, value: Node) -> None:
        self.totals[name] = value + self.totals.get(name, 0)

    def _guide(self, position: int) -> Node:
        first = len(self.lowering.columns)
        return self.graph.input(first + position) if self.guided else self.graph.node(0)

    def _wander(self, scope: Scope) -> None:
        rows = self.state.rows
        weighed = self.graph.total(Observation(scope, name).is_known for name in self.model.streams)
        for name in self.declaration.regimes:
            rows[name], correction = processes.regime_step(scope, name, rows[name], weighed)
            self.log_weight += correction
        scope = scope.but({name: rows[name] for name in self.declaration.regimes})
        for position, name in enumerate(self.declaration.walks):
            shift = self._guide(position)
            shifted = self.graph.normal() + shift
            self.log_weight += shifted * -shift + shift * shift / 2
            rows[name] = processes.walk_step(scope, name, rows[name], shifted)
            # Only a guide is learned from these, and zeros take no room in a saved run.
            self._add(innovation(name), shifted * (self.guided / self.lowering.substeps))

    def _rescale(self, scope: Scope) -> dict[str, Meaning]:
        """Returns the random definitions that it drew, which keep their values for the step."""
        for name, convolution in self.declaration.convolutions.items():
            if convolution.rescale is not None:
                factor = scope.amount(convolution.rescale, ("convolutions", name, "rescale"))
                self.state.remember(name, [factor * past for past in self.state.memory(name)])
        return scope.drawn_definitions()

    def _flow(self, scope: Scope) -> Scope:
        """Move people, and return the scope in which the step's results are read."""
        moved = flow_sizes(scope, self.state.sizes())
        sizes = sizes_after(scope, self.state.sizes(), moved)
        self.state.rows |= sizes
        for name, people in moved.items():
            self._add(name, people)
        after = scope.but(sizes | moved | scope.drawn_definitions())

        def from_lag_zero(name: str, memory: list[Node]) -> Node:
            return self.state.lines[name].value(memory, after.look_up(f"{name} of"))

        for name, convolution in self.declaration.convolutions.items():
            place = ("convolutions", name, "of")
            after.define({f"{name} of": partial(after.value, convolution.of, place)})
            if convolution.from_lag == 0:
                after.define({name: partial(from_lag_zero, name, self.state.memory(name))})
        return after

    def _count_incidence(self, after: Scope) -> None:
        for name, stream in self.declaration.streams.items():
            if stream.incidence is not None:
                self._add(
                    f"new {name}", after.value(stream.incidence, ("streams", name, "incidence"))
                )

    def _carry_over(self, after: Scope, from_reports: bool) -> None:
        for text, place in updates(self.model):
            if self.model.feeds_back(text, place) != from_reports:
                continue
            section, name, _ = place
            if section == "variables":
                self.state.rows[name] = after.value(text, place)
            else:
                line, memory = self.state.lines[name], self.state.memory(name)
                self.state.remember(name, line.pushed(memory, after.look_up(f"{name} of")))

    def _observe(self, after: Scope) -> dict[str, Meaning]:
        """Weigh by the period's counts. Returns the counts that feed back."""
        rows, reported = self.state.rows, {}
        for name, stream in self.declaration.streams.items():
            fact, observation = partial(self.lowering.fact, name), Observation(after, name)
            if stream.prevalence is not None:
                mean = after.amount(stream.prevalence, ("streams", name, "prevalence"))
                due = mean = mean * fact(Fact.PATTERN)
            else:
                mean = self.lowering.checked(
                    self.totals[f"new {name}"], ("streams", name, "incidence")
                )
                mean *= fact(Fact.PATTERN)
                due = mean + rows[owed(name)] * (1 - fact(Fact.PERIODS).equal(1))
            rows[expected(name)], rows[owed(name)] = mean, due
            reported[expected(name)] = mean
            self.log_weight += observation.log_density(due)
            if name in rows:
                reported[name] = rows[name] = observation.fed_back(mean)
        return dict(reported)

    def _twist(self) -> None:
        rows, first = self.state.rows, len(self.declaration.walks)
        slopes = [(self._guide(at), value) for at, value in enumerate(features(self.state), first)]
        twist = self.graph.total(slope * value for slope, value in slopes)
        if self.guided:
            twist = twist.at_most(self._guide(first + len(slopes)))
            self.log_weight += twist - rows[TWIST]
        rows[WEIGHT], rows[TWIST] = self.log_weight, twist
