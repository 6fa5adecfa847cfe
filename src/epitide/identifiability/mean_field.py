"""A model file's mean-field equations: each flow at its expected rate, in continuous time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from sympy import Add, Expr, Integer, Symbol

from epitide.data.names import without_stratum
from epitide.identifiability.terms import DAY, Reader, Symbols, exact
from epitide.model.compiler.distributions import DRAWS
from epitide.model.language import formulas
from epitide.model.language.definition import Model
from epitide.model.language.errors import Place
from epitide.model.language.schema import REST


@dataclass(frozen=True)
class Equations:
    """Of only the states that the observed streams depend on."""

    regimes: Mapping[str, int]
    initial: dict[Symbol, Expr]
    slopes: dict[Symbol, Expr]
    streams: dict[str, Expr]

    def symbols(self) -> set[Symbol]:
        terms = (*self.initial.values(), *self.slopes.values(), *self.streams.values())
        return set().union(*(term.free_symbols for term in terms))


def initial_symbol(state: str) -> Symbol:
    return Symbol(f"{state}(0)")


class MeanField:
    """The equations while each regime keeps one value."""

    def __init__(
        self, model: Model, symbols: Symbols, regimes: Mapping[str, int], start_is_known: bool
    ) -> None:
        self.model, self.declaration, self.symbols = model, model.declaration, symbols
        self.regimes, self.start_is_known = regimes, start_is_known
        self.opening = Reader(symbols, partial(self._remembered, self._opening_meaning), True)
        self.running = Reader(symbols, partial(self._remembered, self._running_meaning))
        self._values: dict[tuple[Callable, str], Expr] = {}
        lines = self.declaration.convolutions
        self.delays = {name: line for name, line in lines.items() if line.kernel != "geometric"}
        memories = (name for name in lines if name not in self.delays)
        self.states = [*self.declaration.compartments, *memories, *self.declaration.variables]

    def equations(self, observed: Sequence[str]) -> Equations:
        streams = {name: self._undelayed(self.running.look_up(name)) for name in observed}
        slopes: dict[Symbol, Expr] = {}
        waiting = set().union(*(term.free_symbols for term in streams.values()))
        while waiting:
            symbol = waiting.pop()
            if symbol in self.symbols.clocks or symbol.name in self.states:
                slopes[symbol] = self._slope(symbol)
                waiting |= slopes[symbol].free_symbols - slopes.keys()
        order = [*map(Symbol, self.states), *sorted(self.symbols.clocks, key=str)]
        slopes = {state: slopes[state] for state in order if state in slopes}
        initial = {state: self._initial(state) for state in slopes}
        return Equations(self.regimes, initial, slopes, streams)

    def _remembered(self, meaning: Callable[[str], Expr], name: str) -> Expr:
        if (meaning, name) not in self._values:
            self._values[meaning, name] = meaning(name)
        return self._values[meaning, name]

    def _opening_meaning(self, name: str) -> Expr:
        declaration = self.declaration
        if name in declaration.definitions:
            return self.opening.read(declaration.definitions[name], ("definitions", name))
        if name in self.states:
            return self._opening_state(name)
        return self._fixed_meaning(name).subs(DAY, 0)

    def _opening_state(self, name: str) -> Expr:
        declaration = self.declaration
        place: Place
        if name in declaration.compartments:
            text, place = declaration.compartments[name], ("compartments", name)
        elif name in declaration.variables:
            text, place = declaration.variables[name].initial, ("variables", name, "initial")
        else:
            text, place = declaration.convolutions[name].initial, ("convolutions", name, "initial")
        value = self.opening.read(text, place)
        # It is the state that is known, and not a random factor that ties it to a parameter.
        if self.symbols.is_known(value) or not self._is_random(text, place):
            return value
        self.symbols.in_draws |= value.free_symbols
        return self.symbols.given(f"known({value})")

    def _running_meaning(self, name: str) -> Expr:
        declaration, read = self.declaration, self.running.read
        if name in declaration.definitions:
            return read(declaration.definitions[name], ("definitions", name))
        if name in self.states:
            return Symbol(name)
        for flow in declaration.flows:
            if name.startswith(f"{flow}."):
                return self.running.look_up(flow) * self._share(flow, name[len(flow) + 1 :])
        if name in declaration.flows:
            source = declaration.flows[name].source
            rate = read(declaration.flows[name].rate, ("flows", name, "rate"))
            return rate * Symbol(source) if source else rate
        if stream := declaration.streams.get(name):
            key = "prevalence" if stream.incidence is None else "incidence"
            return read(getattr(stream, key), ("streams", name, key))
        if name in self.delays:
            why = (
                f"the delay '{name}' has no ordinary differential equation. Only a stream that "
                "reports it alone, with fixed weights, can be analysed"
            )
            return self.symbols.obstacle(name, ("convolutions", name), why)
        return self._fixed_meaning(name)

    def _fixed_meaning(self, name: str) -> Expr:
        """Of a name that is read in the same way at the start and later."""
        model, declaration = self.model, self.declaration
        if name in model.priors:
            return self._unknown(name)
        if name in model.parameters:
            text = (declaration.parameters | dict(model.changes))[name]
            return self.opening.read(text, ("parameters", name))
        if name in declaration.walks:
            text, place = declaration.walks[name].initial, ("walks", name, "initial")
            is_random = self._is_random(text, place)
            return self._unknown(name) if is_random else self.opening.read(text, place)
        if name in self.regimes:
            return Integer(self.regimes[name])
        if name in ("day", "day_of_year"):
            self.symbols.clocks[DAY] = Integer(0), Integer(1)
            return DAY if name == "day" else DAY + self.symbols.given("day_of_year(0)")
        if name in declaration.covariates:
            covariate = without_stratum(name)
            self.symbols.notes["covariates", covariate] = (
                f"The covariate {covariate} is taken as constant. Its changes may determine more."
            )
        if name in ("weekday", "lag", "date"):
            return self.symbols.obstacle(name, (), f"'{name}' changes in jumps")
        if name in ("dt", "step_days"):
            return Integer(1)
        if name == "N" and model.population is not None:
            return exact(model.population)
        return self.symbols.given(name)

    def _unknown(self, name: str) -> Symbol:
        self.symbols.unknown.add(symbol := Symbol(name))
        return symbol

    def _is_random(self, text: str, place: Place) -> bool:
        definitions = self.declaration.definitions
        behind = (definitions[n] for n in self.model.names_behind(text, place) if n in definitions)
        return any(formulas.calls_in(each, place) & DRAWS.keys() for each in (text, *behind))

    def _share(self, flow: str, destination: str) -> Expr:
        shares = self.declaration.flows[flow].to
        if shares[destination] != REST:
            return self.running.read(shares[destination], ("flows", flow, "to", destination))
        return 1 - Add(*(self._share(flow, other) for other in shares if other != destination))

    def _initial(self, state: Symbol) -> Expr:
        if state in self.symbols.clocks:
            return self.symbols.clocks[state][0]
        if self.start_is_known:
            return self.opening.look_up(state.name)
        return initial_symbol(state.name)

    def _slope(self, state: Symbol) -> Expr:
        name, declaration, running = state.name, self.declaration, self.running
        if state in self.symbols.clocks:
            return self.symbols.clocks[state][1]
        if name in declaration.compartments:
            flows = declaration.flows.items()
            gains = (running.look_up(f"{key}.{name}") for key, flow in flows if name in flow.to)
            losses = (running.look_up(key) for key, flow in flows if flow.source == name)
            return Add(*gains) - Add(*losses)
        if name in declaration.variables:
            place = ("variables", name, "next")
            self.symbols.notes[place] = f"The variable {name} moves toward `next` at rate 1."
            return running.read(declaration.variables[name].next, place) - state
        line, section = declaration.convolutions[name], ("convolutions", name)
        self.symbols.notes[section] = f"The geometric kernel {name} is taken as an exponential one."
        weight = running.read(line.first_weight or "", (*section, "first_weight"))
        return weight * (running.read(line.of, (*section, "of")) - state)

    def _undelayed(self, stream: Expr) -> Expr:
        """A known delay between events and their reports hides nothing in noise-free data."""
        delays = [symbol for symbol in stream.free_symbols if symbol.name in self.delays]
        if len(delays) != 1:
            return stream
        [delay] = delays
        line, place = self.delays[delay.name], ("convolutions", delay.name)
        weights = [self.running.read(text, (*place, "weights")) for text in line.weights or ["1"]]
        is_alone = all(map(self.symbols.is_constant, (stream.diff(delay), stream.subs(delay, 0))))
        if not (is_alone and all(map(self.symbols.is_known, weights))):
            return stream
        self.symbols.notes[place] = f"The reporting delay {delay} is known, and so is undone."
        undone = Add(*weights) * self.running.read(line.of, (*place, "of"))
        return self._undelayed(stream.subs(delay, undone))
