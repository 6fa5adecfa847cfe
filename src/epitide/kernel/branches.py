"""Finds the work that only one side of a choice needs, when all particles choose alike.

A step with no count then skips the density, and a step with one skips simulating it.
"""

from typing import NamedTuple

from epitide.kernel.fusing import Formula
from epitide.kernel.graph import Level, Node
from epitide.kernel.tape import Op


class Branch(NamedTuple):
    condition: Node
    holds: bool


def branches(needed: dict[Node, Formula], results: list[Node]) -> dict[Node, Branch | None]:
    """The outermost branch that holds every use of each node, if one does."""
    found: dict[Node, Branch | None] = dict.fromkeys(results)
    for node, (op, operands) in reversed(needed.items()):
        uses = [found[node]] * len(operands)
        if op is Op.SELECT and not found[node] and operands[0].level < node.level == Level.PARTICLE:
            uses[1:] = Branch(operands[0], True), Branch(operands[0], False)
        for operand, branch in zip(operands, uses, strict=True):
            agreed = operand.level is Level.PARTICLE and found.get(operand, branch) == branch
            found[operand] = branch if agreed else None
    return found
