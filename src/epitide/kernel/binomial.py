"""Exact binomial draws, by inversion. A Poisson draw is the limit of very many trials.

A draw is the quantile of a 64-bit uniform. Nearly always its first 32 bits and single precision
settle which whole number that is: by a search from 0 for small means, and otherwise by an
asymptotic series. Both bound their errors, and a draw within that bound of two counts is worked
out again in double precision. Giles (2016) inverts the Poisson distribution in this way.
"""

import math
from statistics import NormalDist

import numpy as np

from epitide.kernel.call import Doubles, Singles, Words
from epitide.kernel.elementary import larger, rough_exp, rough_log, smaller
from epitide.kernel.jit import compiled, inlined, never_inline
from epitide.kernel.polynomials import fitted
from epitide.kernel.quantiles import EXPANSION_FROM, binomial_quantile, expansion
from epitide.kernel.simd import (
    ALL_LANES,
    Operand,
    Vector,
    absolute,
    as_singles,
    at,
    floor,
    index_to_single,
    load,
    lowest_set_bit,
    set_lanes,
    shifted,
    single_bits,
    splat,
    sqrt,
    store,
    to_double,
    to_single,
    where,
)
from epitide.kernel.tape import LANES, TILE
from epitide.kernel.uniform import draw_words, subkey

# At p = 1/2, a mean of 16 has the least variance that the expansion takes.
_SEARCH_BELOW = 2 * EXPANSION_FROM
_LONGEST_SEARCH = 48
_RECIPROCALS = 1 / np.arange(1, _LONGEST_SEARCH + 1, dtype=np.float32)
_SEARCH_ERROR = 2e-5
_NORMAL_ERROR = 4e-6
_LARGEST_NORMAL = 3.75
_SIGN = 2**31


def _normal_over_distance(centred: float) -> float:
    """The normal quantile of u over 2u - 1, which is smooth in -log(4u(1 - u)) - 4."""
    distance = math.sqrt(-math.expm1(-centred - 4))
    return NormalDist().inv_cdf((1 + distance) / 2) / distance


_rough_normal_over_distance = fitted(_normal_over_distance, 11, -4, 4)
_rough_log_miss_over_p = fitted(lambda p: math.log1p(-p) / p, 9, 0, 0.5)


@compiled
def draw_binomials(
    out: Doubles, trials: Operand, chances: Operand, words: Words, width: int, key: np.uint64
) -> None:
    """Fill `out[:width]`. `words` is working memory, two tiles long."""
    never_inline()
    draw_words(words, width, key)
    normals, has_normals = as_singles(shifted(words, TILE)), False
    for start in range(0, width, LANES):
        n, chance = at(trials, start), at(chances, start)
        smaller_chance = smaller(chance, 1.0 - chance)
        mean = n * smaller_chance
        # The small addition keeps clear of subnormal numbers, which are slow on many CPUs.
        rough_mean, p = to_single(mean), to_single(smaller_chance + 1e-15)
        variance = rough_mean - rough_mean * p
        wide = variance >= EXPANSION_FROM
        count, settled = splat(0.0), 0
        if set_lanes(wide) == ALL_LANES or set_lanes(rough_mean >= _SEARCH_BELOW):
            if not has_normals:
                _rough_normals(normals, words, width)
                has_normals = True
            count, settled = _expand(mean, variance, p, load(normals, start))
            settled &= set_lanes(wide)
            narrow = set_lanes(wide) ^ ALL_LANES
            if narrow:
                found, sure = _search(where(wide, 0.0, rough_mean), p, load(words, start))
                count, settled = where(wide, count, found), settled | (sure & narrow)
        else:
            count, settled = _search(rough_mean, p, load(words, start))
        store(out, start, where(chance > 0.5, n - count, count))
        doubtful = settled ^ ALL_LANES
        while doubtful:
            particle = start + lowest_set_bit(doubtful)
            doubtful &= doubtful - 1
            guess = abs(normals[particle]) if has_normals else 1.0
            out[particle] = _settle(trials, chances, particle, words[particle], guess, key)


@compiled
def _settle(
    trials: Operand, chances: Operand, particle: int, word: np.uint32, guess: float, key: np.uint64
) -> float:
    n, chance = trials[0][particle & trials[1]], chances[0][particle & chances[1]]
    bits = np.uint64(word) << np.uint64(32) | subkey(~key, particle) >> np.uint64(32)
    upper = word >= _SIGN
    tail = (np.int64(~bits if upper else bits) + 0.5) * 2.0**-64
    count = binomial_quantile(n, min(chance, 1.0 - chance), tail, upper, np.float64(guess))
    return n - count if chance > 0.5 else count


@compiled
def _rough_normals(out: Singles, words: Words, width: int) -> None:
    """The words' normal quantiles, within `_NORMAL_ERROR` up to `_LARGEST_NORMAL` in size."""
    never_inline()
    for start in range(0, width, LANES):
        word = load(words, start)
        tail = index_to_single(word ^ (0 - (word >> 31))) * 2.0**-32 + 2.0**-33
        store(out, start, smaller(-4.0 - rough_log(tail * (4.0 - tail * 4.0)), 4.0))
    for start in range(0, width, LANES):
        distance = index_to_single(load(words, start) ^ _SIGN) * 2.0**-31
        store(out, start, distance * _rough_normal_over_distance(load(out, start)))


@inlined
def _expand(mean: Vector, variance: Vector, p: Vector, normal: Vector) -> tuple[Vector, int]:
    """Counts, and the lanes in which they are certain."""
    whole, sd = floor(mean), sqrt(variance)
    above, error = expansion(normal, sd, p)
    above += to_single(mean - whole)
    clear = absolute(above - floor(above) - 0.5) < 0.5 - sd * _NORMAL_ERROR - error
    return whole + to_double(floor(above)), set_lanes(clear & (absolute(normal) < _LARGEST_NORMAL))


@inlined
def _search(mean: Vector, p: Vector, word: Vector) -> tuple[Vector, int]:
    """Counts, and the lanes in which they are certain. NaN is never certain."""
    per_miss = 1.0 / (1.0 - p)
    growth, odds = (mean + p) * per_miss, p * per_miss
    mass = rough_exp(larger(mean, 0.0) * _rough_log_miss_over_p(p))
    left = index_to_single(word >> 1) * 2.0**-31 - mass
    nearest, passed = absolute(left), (single_bits(left) >> 31) ^ 1
    reached = 0
    while set_lanes(left > _SEARCH_ERROR) and reached < _LONGEST_SEARCH:
        for _ in range(4):
            mass = mass * (growth * _RECIPROCALS[np.uint64(reached)] - odds) + 1e-15
            left -= mass
            nearest = smaller(nearest, absolute(left))
            passed += (single_bits(left) >> 31) ^ 1
            reached += 1
    certain = (nearest > _SEARCH_ERROR) & (left < 0.0)
    return to_double(index_to_single(passed)), set_lanes(certain)
