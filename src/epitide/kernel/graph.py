"""Arithmetic on symbols, recorded as a graph that `assembler` turns into a tape."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from functools import reduce
from typing import Any, TypeAlias

from epitide.kernel.tape import POISSON_TRIALS, Op

Operand: TypeAlias = "Node | float"


class Level(IntEnum):
    """How often a value changes, and so how often it is computed."""

    FILTER = 0
    STEP = 1
    PARTICLE = 2


class Node:
    """One value. Make these through a `Graph`, or with arithmetic on other nodes."""

    __slots__ = ("graph", "level", "number", "op", "operands", "payload")

    def __init__(
        self, graph: "Graph", op: Op, operands: tuple["Node", ...], payload: float, level: Level
    ) -> None:
        self.graph, self.op, self.operands, self.payload = graph, op, operands, payload
        self.level, self.number = level, len(graph.nodes)
        graph.nodes.append(self)

    @property
    def known(self) -> float | None:
        """The value, if it is a constant."""
        return self.payload if self.op is Op.CONSTANT else None

    def __add__(self, other: Operand) -> "Node":
        return self.graph.apply(Op.ADD, self, other)

    def __sub__(self, other: Operand) -> "Node":
        return self.graph.apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: Operand) -> "Node":
        return self.graph.apply(Op.SUBTRACT, other, self)

    def __mul__(self, other: Operand) -> "Node":
        return self.graph.apply(Op.MULTIPLY, self, other)

    def __truediv__(self, other: Operand) -> "Node":
        divisor = self.graph.node(other)
        if divisor.level < self.level:
            return self * (1 / divisor)  # A division costs several multiplications.
        return self.graph.apply(Op.DIVIDE, self, divisor)

    def __rtruediv__(self, other: Operand) -> "Node":
        return self.graph.apply(Op.DIVIDE, other, self)

    def __neg__(self) -> "Node":
        return 0 - self

    def __pow__(self, other: Operand) -> "Node":
        power = self.graph.node(other)
        if power.known is not None and power.known in range(-16, 17):
            product = self.graph.node(1)
            for digit in f"{abs(int(power.known)):b}":
                product = product * product * (self if digit == "1" else 1)
            return 1 / product if power.known < 0 else product
        if power.known == 0.5:
            return self.sqrt()
        return power.select((power * self.log()).exp(), 1)

    __radd__ = __add__
    __rmul__ = __mul__

    def less(self, other: Operand) -> "Node":
        return self.graph.apply(Op.LESS, self, other)

    def equal(self, other: Operand) -> "Node":
        return self.graph.apply(Op.EQUAL, self, other)

    def at_least(self, other: Operand) -> "Node":
        return self.graph.apply(Op.MAXIMUM, self, other)

    def at_most(self, other: Operand) -> "Node":
        return self.graph.apply(Op.MINIMUM, self, other)

    def select(self, chosen: Operand, otherwise: Operand) -> "Node":
        """`chosen` where this is not zero."""
        return self.graph.apply(Op.SELECT, self, chosen, otherwise)

    def floor(self) -> "Node":
        return self.graph.apply(Op.FLOOR, self)

    def round(self) -> "Node":
        return (self + 0.5).floor()

    def sqrt(self) -> "Node":
        return self.graph.apply(Op.SQRT, self)

    def exp(self) -> "Node":
        return self.graph.apply(Op.EXP, self)

    def expm1(self) -> "Node":
        return self.graph.apply(Op.EXPM1, self)

    def log(self) -> "Node":
        return self.graph.apply(Op.LOG, self)

    def log1p(self) -> "Node":
        return self.graph.apply(Op.LOG1P, self)

    def log_gamma(self) -> "Node":
        return self.graph.apply(Op.LOG_GAMMA, self)

    def cos(self) -> "Node":
        return self.graph.apply(Op.COS_OF_TURNS, self / math.tau)


_FOLDS: dict[Op, Callable[..., Any]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: operator.truediv,
    Op.MINIMUM: min,
    Op.MAXIMUM: max,
    Op.LESS: operator.lt,
    Op.EQUAL: operator.eq,
    Op.FLOOR: math.floor,
    Op.SQRT: math.sqrt,
    Op.EXP: math.exp,
    Op.EXPM1: math.expm1,
    Op.LOG: math.log,
    Op.LOG1P: math.log1p,
    Op.LOG_GAMMA: math.lgamma,
    Op.COS_OF_TURNS: lambda turns: math.cos(math.tau * turns),
}


def _chooses_shared(node: Node) -> bool:
    return node.op is Op.SELECT and all(each.level < Level.PARTICLE for each in node.operands[1:])


class Graph:
    """Equal expressions become one node, and what is constant is worked out at once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.checks: list[Node] = []
        self._existing: dict[tuple[Any, ...], Node] = {}

    def node(self, value: Operand) -> Node:
        if isinstance(value, Node):
            return value
        return self._unique(Op.CONSTANT, (), float(value), Level.FILTER)

    def parameter(self, position: int) -> Node:
        return self._unique(Op.PARAMETER, (), position, Level.FILTER)

    def input(self, column: int) -> Node:
        return self._unique(Op.INPUT, (), column, Level.STEP)

    def load(self, row: int) -> Node:
        return self._unique(Op.LOAD, (), row, Level.PARTICLE)

    def total(self, terms: Iterable[Operand]) -> Node:
        return reduce(operator.add, terms, self.node(0))

    def weighted_total(self, weights: Sequence[Node], terms: Sequence[Node]) -> Node:
        """A factor of every term is taken outside, as the sum without it often exists already."""
        factors = {term.operands[0] if term.op is Op.MULTIPLY else None for term in terms}
        if len(factors) == 1 and (factor := factors.pop()):
            return factor * self.weighted_total(weights, [term.operands[1] for term in terms])
        return self.total(weight * term for weight, term in zip(weights, terms, strict=True))

    def apply(self, op: Op, *arguments: Operand) -> Node:
        operands = tuple(map(self.node, arguments))
        simpler = self._simplified(op, operands) or self._within_choice(op, operands)
        return simpler or self._unique(op, operands, 0, max(node.level for node in operands))

    def check(self, value: Node, limit: float, number: int) -> None:
        """Make the tape stop, naming this number, if the value is outside 0 to `limit`."""
        cases = value.operands[1:] if value.op is Op.SELECT else (value,)
        if any(case.known is None or not 0 <= case.known <= limit for case in cases):
            self.checks.append(Node(self, Op.CHECK, (value, self.node(limit)), number, value.level))

    def uniform(self) -> Node:
        return self._draw(Op.UNIFORM)

    def normal(self) -> Node:
        return self._draw(Op.NORMAL)

    def gamma(self, shape: Operand) -> Node:
        return self._draw(Op.GAMMA, shape)

    def binomial(self, trials: Operand, chance: Operand) -> Node:
        return self._draw(Op.BINOMIAL, trials, chance)

    def poisson(self, mean: Operand) -> Node:
        return self.binomial(POISSON_TRIALS, self.node(mean) / POISSON_TRIALS)

    def _draw(self, op: Op, *arguments: Operand) -> Node:
        return Node(self, op, tuple(map(self.node, arguments)), 0, Level.PARTICLE)

    def _unique(self, op: Op, operands: tuple[Node, ...], payload: float, level: Level) -> Node:
        key = (op, payload, *(node.number for node in operands))
        if key not in self._existing:
            self._existing[key] = Node(self, op, operands, payload, level)
        return self._existing[key]

    def _within_choice(self, op: Op, operands: tuple[Node, ...]) -> Node | None:
        """Arithmetic on a choice between two shared values is done on each, before choosing."""
        choices = [node for node in operands if node.level is Level.PARTICLE]
        if not choices or not all(map(_chooses_shared, choices)):
            return None
        condition = choices[0].operands[0]
        if any(node.operands[0] is not condition for node in choices):
            return None
        chosen, otherwise = (
            self.apply(op, *(node.operands[side] if node in choices else node for node in operands))
            for side in (1, 2)
        )
        return condition.select(chosen, otherwise)

    def _simplified(self, op: Op, operands: tuple[Node, ...]) -> Node | None:
        known = [node.known for node in operands]
        if op is Op.SELECT:
            condition, chosen, otherwise = operands
            if known[0] is not None or chosen is otherwise:
                return chosen if known[0] else otherwise
            if condition.op is Op.EQUAL and condition.operands[1].known == 0:
                return condition.operands[0].select(otherwise, chosen)
            return None
        if None not in known:
            try:
                return self.node(_FOLDS[op](*known))
            except (ArithmeticError, ValueError):
                return None  # The tape then gives infinity or NaN, for a check to report.
        if op is Op.LOG and operands[0].op is Op.EXP:
            return operands[0].operands[0]
        if op in (Op.ADD, Op.SUBTRACT) and operands[1].op is Op.SUBTRACT:
            # Chances and their complements: p + (1 - p), and 1 - (1 - p).
            whole, part = operands[1].operands
            if whole.known == 1 and operands[0] is (part if op is Op.ADD else whole):
                return whole if op is Op.ADD else part
        if op is Op.DIVIDE and operands[0].op is Op.MULTIPLY:
            (left, right), divisor = operands[0].operands, operands[1]
            if left is divisor and right.level < left.level:
                return right
        if (op is Op.MULTIPLY and 0 in known) or (op is Op.DIVIDE and known[0] == 0):
            return self.node(0)
        neutral = {Op.ADD: 0, Op.SUBTRACT: 0, Op.MULTIPLY: 1, Op.DIVIDE: 1}.get(op, math.nan)
        if known[-1] == neutral:
            return operands[0]
        if known[0] == neutral and op in (Op.ADD, Op.MULTIPLY):
            return operands[1]
        return None
