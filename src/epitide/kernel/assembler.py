"""Turns a graph into a tape: drops what is unused, hoists what seldom changes, reuses registers."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from epitide.kernel.branches import Branch, branches
from epitide.kernel.fusing import Formula, formulas
from epitide.kernel.graph import Graph, Level, Node, Operand
from epitide.kernel.tape import HEADER, NO_ROW, Op, Tape

_POSITIONAL = (Op.PARAMETER, Op.INPUT, Op.LOAD)
_COMMUTATIVE = (Op.ADD, Op.MULTIPLY, Op.MINIMUM, Op.MAXIMUM, Op.EQUAL)


class _Instruction(NamedTuple):
    op: Op
    node: Node | None
    """None for a copy, whose result only goes to its row."""
    operands: tuple[Node, ...]
    row: int = NO_ROW

    @property
    def level(self) -> Level:
        return Level.PARTICLE if self.node is None else self.node.level


def assemble(graph: Graph, rows: Sequence[Operand]) -> Tape:
    """The tape that runs the graph's checks and writes these rows."""
    written = list(map(graph.node, rows))
    first_checks = {check.operands: check for check in reversed(graph.checks)}
    results = [*written, *first_checks.values()]
    needed = formulas(graph, results)
    branch_of = branches(needed, results)
    constants = [node for node in needed if node.op is Op.CONSTANT]
    instructions = sorted(_schedule(needed, written), key=lambda step: step.level)
    last_use = {node: at for at, step in enumerate(instructions) for node in step.operands}
    registers = {node: ~number for number, node in enumerate(constants)}
    free: list[int] = []
    tile, shared = 0, len(constants)
    code: dict[Level, list[tuple[Branch | None, list[int]]]] = {level: [] for level in Level}
    for at, step in enumerate(instructions):
        op, node, operands, row = step
        if node is not None and op is Op.CHECK:
            target = int(node.payload)
        elif step.level < Level.PARTICLE:
            target = ~shared
            shared += 1
        else:
            # Chosen before the operands are freed: a draw may read them again after writing.
            target = free.pop() if free else tile
            tile = max(tile, target + 1)
            free += [] if node in last_use else [target]
        arguments = [registers[operand] for operand in operands]
        if node is not None:
            registers[node] = target
            arguments = [int(node.payload)] if op in _POSITIONAL else arguments
        arguments += [0] * (3 - len(arguments))
        numbers = [op, target, row, HEADER + len(arguments), *arguments]
        code[step.level].append((None if node is None else branch_of[node], numbers))
        finished = (operand for operand in dict.fromkeys(operands) if last_use[operand] == at)
        free += [registers[operand] for operand in finished if registers[operand] >= 0]
    once, each_step, each_tile = (_with_skips(part, registers) for part in code.values())
    return Tape(
        code=np.array(once + each_step + each_tile, np.int64),
        constants=np.array([node.payload for node in constants], np.float64),
        sections=(len(once), len(once) + len(each_step)),
        tile_registers=max(tile, 1),
        shared_registers=shared,
        rows=len(rows),
    )


def _with_skips(
    instructions: list[tuple[Branch | None, list[int]]], registers: dict[Node, int]
) -> list[int]:
    code: list[int] = []
    for branch, run in groupby(instructions, key=lambda instruction: instruction[0]):
        block = [number for _, numbers in run for number in numbers]
        if branch:
            condition = registers[branch.condition]
            code += Op.SKIP, len(block), NO_ROW, HEADER + 2, condition, branch.holds
        code += block
    return code


def _schedule(needed: dict[Node, Formula], written: list[Node]) -> Iterator[_Instruction]:
    """Instructions in the order they were written, each load as late as it can be."""
    rows_of: dict[Node, list[int]] = {}
    for row, node in enumerate(written):
        rows_of.setdefault(node, []).append(row)
    done: set[Node] = set()

    def emit(node: Node) -> Iterator[_Instruction]:
        done.add(node)
        (op, operands), rows = needed[node], rows_of.get(node, [])
        for operand in operands:
            if operand not in done:
                yield from emit(operand)
        if op in _COMMUTATIVE:
            # The interpreter expects a shared operand to come second.
            operands = tuple(sorted(operands, key=lambda operand: -operand.level))
        own_row = rows.pop() if rows and node.level is Level.PARTICLE else NO_ROW
        if op is not Op.CONSTANT:
            yield _Instruction(op, node, operands, own_row)
        for row in rows:
            yield _Instruction(Op.COPY, None, (node,), row)

    for node in sorted(needed, key=lambda node: node.op is Op.LOAD):
        if node not in done:
            yield from emit(node)
