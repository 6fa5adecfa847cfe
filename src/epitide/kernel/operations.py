"""The arithmetic of a tape, each operation a loop over a tile of particles.

Memory limits the simple loops, so each has forms that hold shared operands in the CPU's registers.
"""

from collections.abc import Callable
from typing import Any

from epitide.kernel import elementary, simd
from epitide.kernel.call import Doubles, Longs
from epitide.kernel.elementary import STIRLING_FROM, larger, smaller
from epitide.kernel.jit import compiled, inlined, never_inline
from epitide.kernel.simd import (
    ALL_LANES,
    Operand,
    Vector,
    at,
    double_bits,
    double_from_bits,
    load,
    set_lanes,
    splat,
    store,
    where,
)
from epitide.kernel.tape import LANES, MOST_SUMMED, Op


@inlined
def operand(places: Any, register: int) -> Operand:
    return places[register], ~(register >> 63)


@inlined
def _is_shared(values: Operand) -> bool:
    return values[1] == 0


@inlined
def _shared(values: Operand) -> Vector:
    return splat(values[0][0])


@compiled
def surely_within(values: Doubles, limit: float, width: int) -> bool:
    """Whether all are from 0 to the limit, going by their bits. Minus zero does not pass."""
    signs, highest = double_bits(splat(0.0)), double_bits(splat(limit))
    for i in range(0, width, LANES):
        bits = double_bits(load(values, i))
        signs |= bits | (highest - bits)
    return _all_zero(signs >> 63)


@inlined
def _all_zero(small_integers: Vector) -> bool:
    return set_lanes(double_from_bits(small_integers << 52) == 0.0) == ALL_LANES


@compiled
def copy(out: Doubles, a: Operand, width: int) -> None:
    for i in range(0, width, LANES):
        store(out, i, at(a, i))


def _of_two(function: Callable[[Vector, Vector], Vector], *, commutes: bool = False) -> Any:
    """The assembler puts a shared operand second if the operation commutes."""
    formula = inlined(function)

    def loop(out: Doubles, a: Operand, b: Operand, width: int) -> None:
        x, y = _shared(a), _shared(b)
        if _is_shared(b):
            for i in range(0, width, LANES):
                store(out, i, formula(load(a[0], i), y))
        elif not commutes and _is_shared(a):
            for i in range(0, width, LANES):
                store(out, i, formula(x, load(b[0], i)))
        else:
            for i in range(0, width, LANES):
                store(out, i, formula(load(a[0], i), load(b[0], i)))

    return compiled(loop)


def _of_three(function: Callable[[Vector, Vector, Vector], Vector]) -> Any:
    """The first operand may be shared only if all are."""
    formula = inlined(function)

    def loop(out: Doubles, a: Doubles, b: Operand, c: Operand, width: int) -> None:
        y, z = _shared(b), _shared(c)
        if _is_shared(b) and _is_shared(c):
            for i in range(0, width, LANES):
                store(out, i, formula(load(a, i), y, z))
        elif _is_shared(b):
            for i in range(0, width, LANES):
                store(out, i, formula(load(a, i), y, load(c[0], i)))
        elif _is_shared(c):
            for i in range(0, width, LANES):
                store(out, i, formula(load(a, i), load(b[0], i), z))
        else:
            for i in range(0, width, LANES):
                store(out, i, formula(load(a, i), load(b[0], i), load(c[0], i)))

    return compiled(loop)


_add = _of_two(lambda a, b: a + b, commutes=True)
_subtract = _of_two(lambda a, b: a - b)
_multiply = _of_two(lambda a, b: a * b, commutes=True)
_divide = _of_two(lambda a, b: a / b)
_minimum = _of_two(lambda a, b: _or_nan(smaller(a, b), b), commutes=True)
_maximum = _of_two(lambda a, b: _or_nan(larger(a, b), b), commutes=True)
_less = _of_two(lambda a, b: where(a < b, 1.0, 0.0))
_equal = _of_two(lambda a, b: where(a == b, 1.0, 0.0), commutes=True)
_select = _of_three(lambda a, b, c: where(a == 0.0, c, b))
_multiply_add = _of_three(lambda a, b, c: c + a * b)
_multiply_subtract = _of_three(lambda a, b, c: c - a * b)


@inlined
def _or_nan(value: Vector, other: Vector) -> Vector:
    """NaN where the other is, since a float with every bit set is NaN."""
    return double_from_bits(double_bits(value) | where(other == other, double_bits(splat(0.0)), -1))


@inlined
def combine(op: int, out: Doubles, a: Operand, b: Operand, width: int) -> None:
    if op == Op.ADD:
        _add(out, a, b, width)
    elif op == Op.SUBTRACT:
        _subtract(out, a, b, width)
    elif op == Op.MULTIPLY:
        _multiply(out, a, b, width)
    elif op == Op.DIVIDE:
        _divide(out, a, b, width)
    elif op == Op.MINIMUM:
        _minimum(out, a, b, width)
    elif op == Op.MAXIMUM:
        _maximum(out, a, b, width)
    elif op == Op.LESS:
        _less(out, a, b, width)
    else:
        _equal(out, a, b, width)


@inlined
def combine_three(op: int, out: Doubles, a: Operand, b: Operand, c: Operand, width: int) -> None:
    if op == Op.MULTIPLY_ADD:
        _multiply_add(out, a[0], b, c, width)
    elif op == Op.MULTIPLY_SUBTRACT:
        _multiply_subtract(out, a[0], b, c, width)
    elif _is_shared(a):
        copy(out, c if a[0][0] == 0.0 else b, width)
    else:
        _select(out, a[0], b, c, width)


def _sum_of(terms: int) -> Any:
    """The number of terms is a constant, so that their weights stay in the CPU's registers."""

    def loop(out: Doubles, places: Any, registers: Longs, width: int) -> None:
        u, a = _term(places, registers, 0, terms)
        v, b = _term(places, registers, 1, terms)
        w, c = _term(places, registers, 2, terms)
        x, d = _term(places, registers, 3, terms)
        y, e = _term(places, registers, 4, terms)
        z, f = _term(places, registers, 5, terms)
        for i in range(0, width, LANES):
            total = load(a[0], 0) * u + load(b[0], 0) * v
            total = total + load(c[0], 0) * w if terms > 2 else total
            total = total + load(d[0], 0) * x if terms > 3 else total
            total = total + load(e[0], 0) * y if terms > 4 else total
            store(out, i, total + load(f[0], 0) * z if terms > 5 else total)
            a, b, c, d, e, f = _next(a), _next(b), _next(c), _next(d), _next(e), _next(f)

    return compiled(loop)


@inlined
def _next(values: Operand) -> Operand:
    """A vector further on. With several operands, this is quicker than `at`."""
    return simd.shifted(values[0], values[1] & LANES), values[1]


@inlined
def _term(places: Any, registers: Longs, number: int, terms: int) -> tuple[float, Operand]:
    first = 2 * min(number, terms - 1)
    return places[registers[first]][0], operand(places, registers[first + 1])


_sum_of_2, _sum_of_3, _sum_of_4, _sum_of_5, _sum_of_6 = map(_sum_of, range(2, MOST_SUMMED + 1))


@inlined
def weighted_sum(out: Doubles, places: Any, registers: Longs, terms: int, width: int) -> None:
    if terms == 2:
        _sum_of_2(out, places, registers, width)
    elif terms == 3:
        _sum_of_3(out, places, registers, width)
    elif terms == 4:
        _sum_of_4(out, places, registers, width)
    elif terms == 5:
        _sum_of_5(out, places, registers, width)
    else:
        _sum_of_6(out, places, registers, width)


@inlined
def polynomial(out: Doubles, places: Any, registers: Longs, count: int, width: int) -> None:
    for i in range(0, width, LANES):
        x, total = load(places[registers[0]], i), splat(places[registers[1]][0])
        for term in range(2, count):
            total = total * x + places[registers[term]][0]
        store(out, i, total)


def _with_shortcut(general: Any, shortcut: Any, lowest: float, offset: float = -0.0) -> Any:
    """The shortcut serves where `x + offset` is from `lowest` to 2**512 times that."""

    def loop(out: Doubles, a: Doubles, width: int) -> None:
        never_inline()
        distances = double_bits(splat(0.0))
        for i in range(0, width, LANES):
            distances |= double_bits(load(a, i) + offset) - double_bits(splat(lowest))
        if _all_zero(distances >> 61):
            for i in range(0, width, LANES):
                store(out, i, shortcut(load(a, i)))
        else:
            for i in range(0, width, LANES):
                store(out, i, general(load(a, i)))

    return compiled(loop)


_log = _with_shortcut(elementary.log, elementary.log_of_positive, 2.0**-400)
_log1p = _with_shortcut(elementary.log1p, elementary.log1p_of_moderate, 2.0**-400, offset=1.0)
_log_gamma = _with_shortcut(elementary.log_gamma, elementary.log_gamma_of_large, STIRLING_FROM)


@compiled
def _exp(out: Doubles, a: Doubles, width: int) -> None:
    never_inline()
    for i in range(0, width, LANES):
        store(out, i, elementary.exp(load(a, i)))


@compiled
def _expm1(out: Doubles, a: Doubles, width: int) -> None:
    never_inline()
    for i in range(0, width, LANES):
        store(out, i, elementary.expm1(load(a, i)))


@inlined
def apply_function(op: int, out: Doubles, a: Doubles, width: int) -> None:
    tile = range(0, width, LANES)
    if op == Op.EXP:
        _exp(out, a, width)
    elif op == Op.EXPM1:
        _expm1(out, a, width)
    elif op == Op.LOG:
        _log(out, a, width)
    elif op == Op.LOG1P:
        _log1p(out, a, width)
    elif op == Op.LOG_GAMMA:
        _log_gamma(out, a, width)
    elif op == Op.FLOOR:
        for i in tile:
            store(out, i, simd.floor(load(a, i)))
    elif op == Op.SQRT:
        for i in tile:
            store(out, i, simd.sqrt(load(a, i)))
    else:
        for i in tile:
            store(out, i, elementary.cos_of_turns(load(a, i)))
