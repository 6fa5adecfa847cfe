"""The equations of every regime together, their unknowns, and their circuit."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from sympy import Expr, Symbol

from epitide.identifiability.mean_field import Equations, MeanField, initial_symbol
from epitide.identifiability.taylor import Circuit, Gate
from epitide.identifiability.terms import Symbols
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError

MOST_REGIMES = 20


@dataclass(frozen=True)
class System:
    phases: list[Equations]
    """One for each combination of regimes. They share their parameters and initial state."""
    unknowns: dict[str, Symbol]
    """By the name that is reported. A symbol may be a one-to-one function of the parameter."""
    symbols: Symbols

    def circuit(self) -> Circuit:
        present = set().union(*(phase.symbols() for phase in self.phases))
        symbols = [*self.unknowns.values(), *sorted(present & self.symbols.known, key=str)]
        gates: list[Gate] = []
        constants: dict[Expr, int] = {}
        for position, symbol in enumerate(symbols):
            constants[symbol] = len(gates)
            gates.append(("symbol", position, 0))
        outputs = [gate for phase in self.phases for gate in _Wiring(gates, constants).of(phase)]
        # One more than the unknowns is enough from a general state. From an empty compartment,
        # an effect takes an order to cross each flow.
        orders = len(self.unknowns) + 2 * max(len(phase.slopes) for phase in self.phases) + 4
        return Circuit(gates, outputs, len(self.unknowns), len(symbols), orders)


def system_of(model: Model, observed: Sequence[str], start_is_known: bool) -> System:
    declaration, symbols = model.declaration, Symbols()
    values = [range(len(regime.matrix)) for regime in declaration.regimes.values()]
    if math.prod(map(len, values)) > MOST_REGIMES:
        raise ModelError(
            ("regimes",), f"identify takes up to {MOST_REGIMES} combinations of regimes."
        )
    regimes = (dict(zip(declaration.regimes, at, strict=True)) for at in itertools.product(*values))
    phases = [MeanField(model, symbols, at, start_is_known).equations(observed) for at in regimes]
    present = set().union(*(phase.symbols() for phase in phases))

    stand_ins = _stand_ins(present, symbols)
    constants = [*model.priors, *declaration.walks]
    unknowns = {name: stand_ins.get(Symbol(name), Symbol(name)) for name in constants}
    starts = (initial_symbol(state.name) for phase in phases for state in phase.slopes)
    unknowns |= {start.name: start for start in starts}
    sought = present - symbols.known
    return System(phases, {name: s for name, s in unknowns.items() if s in sought}, symbols)


def _stand_ins(present: set[Symbol], symbols: Symbols) -> dict[Symbol, Symbol]:
    """Parameters that appear only in one one-to-one function. Any other obstacle is fatal."""
    stand_ins = {}
    for obstacle in sorted(present & symbols.obstacles.keys(), key=str):
        parameter = symbols.transforms.get(obstacle)
        if parameter is None or parameter in present or parameter in stand_ins:
            mistake = symbols.obstacles[obstacle]
            raise ModelError(
                mistake.place,
                f"identify cannot analyse this model: {mistake.message}. Fix the parameters "
                "involved with --set, observe other streams with --stream, or analyse a copy of "
                "the file with a simpler formula here.",
            )
        stand_ins[parameter] = obstacle
    return stand_ins


class _Wiring:
    """Appends one phase's gates."""

    def __init__(self, gates: list[Gate], constants: dict[Expr, int]) -> None:
        self.gates, self.constants = gates, constants
        self.own: dict[Expr, int] = {}

    def of(self, phase: Equations) -> list[int]:
        for state, value in phase.initial.items():
            self.own[state] = self._append("state", self._gate(value), 0)
        for state, slope in phase.slopes.items():
            _, initial, _ = self.gates[self.own[state]]
            self.gates[self.own[state]] = ("state", initial, self._gate(slope))
        return [self._gate(stream) for stream in phase.streams.values()]

    def _gate(self, term: Expr) -> int:
        made = self.constants if self._is_constant(term) else self.own
        if term not in made:
            made[term] = self._new_gate(term)
        return made[term]

    def _is_constant(self, term: Expr) -> bool:
        return term.free_symbols <= self.constants.keys()

    def _new_gate(self, term: Expr) -> int:
        if term.is_Rational:
            return self._append("number", int(term.p), int(term.q))
        if term.is_Pow and term.exp == -1:
            return self._append("invert", *[self._gate(term.base)] * 2)
        if term.is_Pow:
            base = term.base if term.exp > 0 else 1 / term.base
            half = abs(term.exp) // 2
            return self._folded("multiply", [base**half, base ** (abs(term.exp) - half)])
        if term.is_Add or term.is_Mul:
            return self._folded("add" if term.is_Add else "multiply", term.args)
        raise ZeroDivisionError  # Nothing else makes SymPy's infinities and NaN.

    def _folded(self, operation: str, terms: Sequence[Expr]) -> int:
        """Constants first: a product of them costs nothing after the first order."""
        gates = [self._gate(term) for term in sorted(terms, key=self._is_constant, reverse=True)]
        return reduce(lambda a, b: self._append(operation, a, b), gates)

    def _append(self, operation: str, a: int, b: int) -> int:
        self.gates.append((operation, a, b))
        return len(self.gates) - 1
