"""Runs a tape's instructions over a tile of particles."""

from typing import Any, NamedTuple

import numpy as np

from epitide.kernel import operations
from epitide.kernel.binomial import draw_binomials
from epitide.kernel.call import PASSED, Call, Doubles, Longs, Words
from epitide.kernel.continuous import draw_gammas, draw_normals
from epitide.kernel.jit import inlined
from epitide.kernel.operations import copy, operand, surely_within
from epitide.kernel.simd import Operand, as_pointers, gather, prefetch, shifted, splat, store
from epitide.kernel.tape import CACHE_LINE, HEADER, LANES, NO_ROW, TILE, Op
from epitide.kernel.uniform import draw_uniforms, subkey

_CACHED_DOUBLES = 400_000
"""A larger state streams through memory, which would take as long as the arithmetic."""
_STREAMED_TILE = TILE // 2
"""So that the cache holds the next tile's rows as well."""
_PIECES_A_ROW = 4


class Step(NamedTuple):
    """One filter's step. If it was resampled, particle `i` reads column `call.ancestors[i]`."""

    theta: Doubles
    inputs: Doubles
    source: Doubles
    target: Doubles
    resampled: bool
    key: np.uint64


@inlined
def _places(call: Call) -> Any:
    """Each register's address, by its number. One that stands for a row points into the state."""
    return shifted(as_pointers(call.places), call.shared_count)


@inlined
def prepare_registers(call: Call) -> None:
    for number in range(call.shared_count):
        _places(call)[~number] = shifted(call.shared_registers, number * LANES)
    for number in range(call.constant_count):
        store(call.shared_registers, number * LANES, splat(call.constants[number]))


@inlined
def tile_size(call: Call) -> int:
    return min(_STREAMED_TILE if call.target_size > _CACHED_DOUBLES else TILE, call.width)


@inlined
def _to_fetch(call: Call, following: int) -> int:
    """How many pieces of the next tile to ask for. One with each instruction hides the wait."""
    is_streamed = call.target_size > _CACHED_DOUBLES and following < call.width
    return _PIECES_A_ROW * (call.target_size // call.width) if is_streamed else 0


@inlined
def _fetch(call: Call, step: Step, piece: int, following: int) -> None:
    size = _STREAMED_TILE // _PIECES_A_ROW
    start = piece // _PIECES_A_ROW * call.width + piece % _PIECES_A_ROW * size
    source = np.int64(call.ancestors[following]) if step.resampled else following
    for line in range(0, size, CACHE_LINE):
        prefetch(step.source, start + source + line)
        prefetch(step.target, start + following + line)


@inlined
def execute(call: Call, step: Step, position: int, end: int, first: int, width: int) -> int:
    """Run this code for `width` particles from `first`; return a failed check, or `PASSED`."""
    places, tile = _places(call), tile_size(call)
    fetched, to_fetch = 0, _to_fetch(call, first + width) if width == _STREAMED_TILE else 0
    while position < end:
        if fetched < to_fetch:
            _fetch(call, step, fetched, first + width)
            fetched += 1
        instruction = shifted(call.code, position)
        op, to, row, length = instruction[0], instruction[1], instruction[2], instruction[3]
        operands = shifted(instruction, HEADER)
        position += length
        if op == Op.SKIP:
            position += 0 if (places[operands[0]][0] != 0.0) == operands[1] else to
            continue
        if op == Op.CHECK:
            if _fails(call, step, places[operands[0]], places[operands[1]][0], first, width):
                return to
            continue
        if row != NO_ROW:
            places[to] = shifted(step.target, row * call.width + first)
        elif to >= 0:
            places[to] = shifted(call.tile_registers, to * tile)
        out = places[to]
        if op == Op.LOAD:
            source = shifted(step.source, operands[0] * call.width)
            if step.resampled:
                for i in range(0, width, LANES):
                    store(out, i, gather(source, call.ancestors, first + i))
            elif row != NO_ROW:
                copy(out, (shifted(source, first), np.int64(-1)), width)
            else:
                places[to] = shifted(source, first)
        elif op <= Op.INPUT:
            store(out, 0, splat((step.inputs if op == Op.INPUT else step.theta)[operands[0]]))
        elif op >= Op.UNIFORM:
            key = subkey(subkey(step.key, position), first)
            a, b = operand(places, operands[0]), operand(places, operands[1])
            _draw(op, out, a, b, call.for_draws, width, key)
        else:
            _compute(op, out, places, operands, length - HEADER, width)
    return PASSED


@inlined
def _fails(call: Call, step: Step, values: Doubles, limit: float, first: int, width: int) -> bool:
    if surely_within(values, limit, width):
        return False
    for place in range(width):
        value = values[place]
        if not 0.0 <= value <= limit:
            call.failure[0] = value
            call.failure[1] = call.ancestors[first + place] if step.resampled else first + place
            return True
    return False


@inlined
def _compute(op: int, out: Doubles, places: Any, operands: Longs, count: int, width: int) -> None:
    a, b = operand(places, operands[0]), operand(places, operands[1])
    if op == Op.COPY:
        copy(out, a, width)
    elif op <= Op.EQUAL:
        operations.combine(op, out, a, b, width)
    elif op <= Op.MULTIPLY_SUBTRACT:
        operations.combine_three(op, out, a, b, operand(places, operands[2]), width)
    elif op == Op.WEIGHTED_SUM:
        operations.weighted_sum(out, places, operands, count // 2, width)
    elif op == Op.POLYNOMIAL:
        operations.polynomial(out, places, operands, count, width)
    else:
        operations.apply_function(op, out, a[0], width)


@inlined
def _draw(
    op: int, out: Doubles, a: Operand, b: Operand, words: Words, width: int, key: np.uint64
) -> None:
    if op == Op.UNIFORM:
        draw_uniforms(out, width, key)
    elif op == Op.NORMAL:
        draw_normals(out, words, width, key)
    elif op == Op.GAMMA:
        draw_gammas(out, a, words, width, key)
    else:
        draw_binomials(out, a, b, words, width, key)
