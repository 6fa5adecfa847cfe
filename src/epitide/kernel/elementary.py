"""Elementary functions of vectors. The C library's take one lane at a time.

They are good to double precision, but for the rough ones, which take and give singles.
"""

import math

from epitide.kernel.jit import compiled, inlined
from epitide.kernel.polynomials import economised, fitted, polynomial
from epitide.kernel.simd import (
    Vector,
    absolute,
    double_bits,
    double_from_bits,
    floor,
    index_to_single,
    lane,
    set_lanes,
    single_bits,
    single_from_bits,
    where,
)
from epitide.kernel.tape import LANES

STIRLING_FROM = 8.0

_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
_LOG_2 = math.log(2)
_LOG_2_HIGH = math.floor(_LOG_2 * 2**32) / 2**32
_LOG_2_LOW = 1.9082149292705877e-10
# Adding these rounds a float to a whole number, whose biased exponent then fills the lowest bits.
_ROUND_DOUBLE = 1.5 * 2.0**52 + 1023
_ROUND_SINGLE = 1.5 * 2.0**23 + 127
_ROOT_HALF_BITS, _ONE_BITS = 0x3FE6A09E667F3BCD, 0x3FF0000000000000
_ROOT_HALF_SINGLE_BITS, _ONE_SINGLE_BITS = 0x3F3504F3, 0x3F800000
_QUARTER_TURN_SQUARED = (math.pi / 2) ** 2

_expm1_over_x = economised((1 / math.factorial(k) for k in range(1, 18)), 10, -0.347, 0.347)
_twice_atanh_over_x = economised((2 / k for k in range(1, 28, 2)), 7, 0, 0.0295)
_stirling_series = polynomial([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360])
_rising_product = polynomial([0.0, 5040.0, 13068.0, 13132.0, 6769.0, 1960.0, 322.0, 28.0, 1.0])
_rough_exp_near_zero = fitted(math.exp, 6, -0.347, 0.347)
_rough_log1p_over_x = fitted(lambda x: math.log1p(x) / x, 8, -0.293, 0.415)
# Of the square of an angle, up to a quarter turn.
_sin_over_x = economised(
    ((-1) ** k / math.factorial(2 * k + 1) for k in range(13)), 8, 0, _QUARTER_TURN_SQUARED
)


@inlined
def smaller(a: Vector, b: Vector) -> Vector:
    """The smaller of each pair; `a` where either is NaN."""
    return where(b < a, b, a)


@inlined
def larger(a: Vector, b: Vector) -> Vector:
    """The larger of each pair; `a` where either is NaN."""
    return where(b > a, b, a)


@inlined
def _bounded(x: Vector) -> Vector:
    """So that the scale is 0 for x below -708.7, and infinite for x above 709.4."""
    return smaller(larger(x, -709.0), 709.7)


@inlined
def _exp_parts(x: Vector) -> tuple[Vector, Vector]:
    """`(scale, remainder)` such that exp(x) = scale * exp(remainder), for x that is `_bounded`."""
    rounded = x * (1 / _LOG_2) + _ROUND_DOUBLE
    power = rounded - _ROUND_DOUBLE
    remainder = x - power * _LOG_2_HIGH - power * _LOG_2_LOW
    return double_from_bits(double_bits(rounded) << 52), remainder


@inlined
def exp(x: Vector) -> Vector:
    return _exp_of_bounded(_bounded(x))


@inlined
def exp_down_to(x: Vector, least: float) -> Vector:
    """For x up to 0. It gives 0 below `least`."""
    return where(x > least, _exp_of_bounded(larger(x, least)), 0.0)


@inlined
def _exp_of_bounded(x: Vector) -> Vector:
    scale, remainder = _exp_parts(x)
    return scale * (remainder * _expm1_over_x(remainder) + 1.0)


@inlined
def expm1(x: Vector) -> Vector:
    scale, remainder = _exp_parts(_bounded(x))
    finite_scale = smaller(scale, 2.0**1023)
    return finite_scale * remainder * _expm1_over_x(remainder) + (scale - 1.0)


@inlined
def rough_exp(x: Vector) -> Vector:
    """Relative error under 2e-6 for x from -25 to 25."""
    rounded = x * (1 / _LOG_2) + _ROUND_SINGLE
    scale = single_from_bits(single_bits(rounded) << 23)
    return scale * _rough_exp_near_zero(x - (rounded - _ROUND_SINGLE) * _LOG_2)


@inlined
def rough_log(x: Vector) -> Vector:
    """For positive normal x. The error is under 2e-7, besides the rounding of the result."""
    moved = single_bits(x) + (_ONE_SINGLE_BITS - _ROOT_HALF_SINGLE_BITS)
    excess = single_from_bits((moved & (2**23 - 1)) + _ROOT_HALF_SINGLE_BITS) - 1.0
    return (index_to_single(moved >> 23) - 127.0) * _LOG_2 + excess * _rough_log1p_over_x(excess)


@inlined
def _log_parts(x: Vector) -> tuple[Vector, Vector]:
    """`(power, excess)` such that x = 2**power * (1 + excess), with the excess near 0."""
    moved = double_bits(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    power = double_from_bits((moved >> 52) | 0x4330000000000000) - (2.0**52 + 1023)
    return power, double_from_bits((moved & (2**52 - 1)) + _ROOT_HALF_BITS) - 1.0


@inlined
def _log_from_parts(power: Vector, excess: Vector) -> Vector:
    ratio = excess / (excess + 2.0)
    return power * _LOG_2 + ratio * _twice_atanh_over_x(ratio * ratio)


@inlined
def log_of_positive(x: Vector) -> Vector:
    """The logarithm, without the care for zero, infinity and subnormal numbers."""
    power, excess = _log_parts(x)
    return _log_from_parts(power, excess)


@inlined
def _with_limits(x: Vector, logarithm: Vector) -> Vector:
    at_ends = where(x == 0.0, -math.inf, where(x > 0.0, x, math.nan))
    return where((x > 0.0) & (x < math.inf), logarithm, at_ends)


@inlined
def log(x: Vector) -> Vector:
    tiny = x < 1e-300
    power, excess = _log_parts(where(tiny, x * 2.0**64, x))
    return _with_limits(x, _log_from_parts(where(tiny, power - 64.0, power), excess))


@inlined
def log1p_of_moderate(x: Vector) -> Vector:
    """log(1 + x) for finite x above -1."""
    power, excess = _log_parts(x + 1.0)
    # Near 0, adding 1 rounds away digits that x itself still has.
    return _log_from_parts(power, where(power == 0.0, x, excess))


@inlined
def log1p(x: Vector) -> Vector:
    return _with_limits(x + 1.0, log1p_of_moderate(x))


@inlined
def log_gamma_of_large(x: Vector) -> Vector:
    """Stirling's series, for finite x from `STIRLING_FROM` on."""
    inverse = 1.0 / x
    series = inverse * _stirling_series(inverse * inverse) + (_HALF_LOG_TWO_PI - x)
    return (x - 0.5) * log_of_positive(x) + series


@inlined
def log_gamma(x: Vector) -> Vector:
    """For positive x. Small arguments are first moved up by 8."""
    small = x < STIRLING_FROM
    value = log_gamma_of_large(where(small, x + STIRLING_FROM, x))
    product = where(small, _rising_product(x), 1.0)
    if set_lanes(product < 1e-300):
        return value - _unusual_log(product)
    return value - log_of_positive(product)


@compiled
def _unusual_log(x: Vector) -> Vector:
    return log(x)


@inlined
def cos_of_turns(turns: Vector) -> Vector:
    """cos(2 pi turns)."""
    angle = (0.25 - absolute(turns - floor(turns + 0.5))) * (2 * math.pi)
    return angle * _sin_over_x(angle * angle)


@inlined
def sum_of_lanes(x: Vector) -> float:
    total = 0.0
    for index in range(LANES):
        total += lane(x, index)
    return total


@inlined
def largest_lane(x: Vector) -> float:
    largest = -math.inf
    for index in range(LANES):
        largest = max(largest, lane(x, index))
    return largest
