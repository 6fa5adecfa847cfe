"""Merges chains of arithmetic into single operations, which keep their parts out of memory."""

from collections import Counter
from typing import NamedTuple

from epitide.kernel.graph import Graph, Level, Node
from epitide.kernel.tape import MOST_SUMMED, Op

# Shorter chains run as fast as plain multiplications and additions.
_LEAST_TERMS = 3


class Formula(NamedTuple):
    op: Op
    operands: tuple[Node, ...]


def formulas(graph: Graph, results: list[Node]) -> dict[Node, Formula]:
    """How to compute the results and all that they need, in the order it was written."""
    plain = {node: Formula(node.op, node.operands) for node in graph.nodes}
    fuser = _Fuser(graph, _uses(plain, results))
    fused = {node: fuser.fuse(node) for node in plain if fuser.uses[node]}
    # Fusing makes weights, which may be new. Being shared, they run before any chain does.
    every = {node: fused.get(node, Formula(node.op, node.operands)) for node in graph.nodes}
    every = dict(sorted(every.items(), key=lambda entry: entry[0].level))
    uses = _uses(every, results)
    return {node: formula for node, formula in every.items() if uses[node]}


def _uses(ordered: dict[Node, Formula], results: list[Node]) -> Counter[Node]:
    uses = Counter(results)
    for node, formula in reversed(ordered.items()):
        if uses[node]:
            uses.update(formula.operands)
    return uses


def _is_shared(node: Node) -> bool:
    return node.level < Level.PARTICLE


class _Fuser:
    """Takes nodes in order. A chain is never rearranged, so it rounds as it was written."""

    def __init__(self, graph: Graph, uses: Counter[Node]) -> None:
        self.graph, self.uses = graph, uses
        self.sums: dict[Node, tuple[Node, ...]] = {}
        self.polynomials: dict[Node, tuple[Node, ...]] = {}

    def fuse(self, node: Node) -> Formula:
        if node.op not in (Op.ADD, Op.SUBTRACT) or _is_shared(node):
            return Formula(node.op, node.operands)
        left, right = node.operands
        orders = [(left, right), (right, left)] if node.op is Op.ADD else [(left, right)]
        products = [(rest, *last.operands) for rest, last in orders if self._is_product(last)]

        self.sums[node] = max((self._sum(node.op, *order) for order in orders), key=len)
        both_scaled = all(weight.known not in (1, -1) for weight in self.sums[node][::2])
        if any(not _is_shared(a) and not _is_shared(b) for _, a, b in products):
            del self.sums[node]  # A sum would need that product from memory.
        elif len(self.sums[node]) >= 2 * _LEAST_TERMS or both_scaled:
            return Formula(Op.WEIGHTED_SUM, self.sums[node])
        if not products:
            return Formula(node.op, node.operands)
        rest, a, b = products[0]
        a, b = (b, a) if _is_shared(a) else (a, b)
        if node.op is Op.SUBTRACT:
            return Formula(Op.MULTIPLY_SUBTRACT, (a, b, rest))
        if _is_shared(rest) and (lower := self._polynomial(a, b) or self._polynomial(b, a)):
            self.polynomials[node] = (*lower, rest)
            if len(lower) >= _LEAST_TERMS:
                return Formula(Op.POLYNOMIAL, self.polynomials[node])
        return Formula(Op.MULTIPLY_ADD, (a, b, rest))

    def _is_product(self, node: Node) -> bool:
        """Whether it is a product that nothing else needs."""
        return node.op is Op.MULTIPLY and self.uses[node] == 1 and not _is_shared(node)

    def _sum(self, op: Op, earlier: Node, last: Node) -> tuple[Node, ...]:
        """Weights and terms, in turn."""
        chain = self.sums.get(earlier, ())
        if not (self.uses[earlier] == 1 and 0 < len(chain) < 2 * MOST_SUMMED):
            chain = self._weighted(earlier)
        weight, term = self._weighted(last)
        return (*chain, weight if op is Op.ADD else -weight, term)

    def _weighted(self, node: Node) -> tuple[Node, Node]:
        if self._is_product(node):
            weight, term = sorted(node.operands, key=lambda operand: operand.level)
            if _is_shared(weight):
                return weight, term
        return self.graph.node(1), node

    def _polynomial(self, factor: Node, x: Node) -> tuple[Node, ...] | None:
        """`x` and the coefficients, if the factor is a polynomial in it."""
        if _is_shared(factor):
            return x, factor
        found = self.polynomials.get(factor)
        return found if found and found[0] is x and self.uses[factor] == 1 else None
