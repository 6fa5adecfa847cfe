"""Normal and gamma draws."""

import math

import numpy as np

from epitide.kernel.call import Doubles, Words
from epitide.kernel.elementary import exp, log_of_positive, rough_log, smaller
from epitide.kernel.jit import compiled, never_inline
from epitide.kernel.polynomials import fitted
from epitide.kernel.simd import (
    Operand,
    as_doubles,
    as_singles,
    at,
    index_to_single,
    lane,
    load,
    lowest_set_bit,
    set_lanes,
    single_bits,
    single_from_bits,
    sqrt,
    store,
    to_double,
    where,
)
from epitide.kernel.tape import LANES, TILE
from epitide.kernel.uniform import (
    bits_from,
    draw_uniforms,
    draw_words,
    one_uniform,
    subkey,
    to_uniform,
)

# Of the square of an angle, up to a quarter turn.
_sin_over_angle = fitted(lambda x: math.sin(x**0.5) / x**0.5, 5, 0, (math.pi / 2) ** 2)
_cos = fitted(lambda x: math.cos(x**0.5), 5, 0, (math.pi / 2) ** 2)


@compiled
def draw_normals(out: Doubles, words: Words, width: int, key: np.uint64) -> None:
    """Box-Muller in single precision, with an angle from half the circle and a random sign.

    `words` is working memory, two tiles long.
    """
    never_inline()
    pairs = (width + LANES) // (2 * LANES) * LANES
    # Short loops, one after another, let a CPU overlap their rounds.
    draw_words(words, 2 * pairs, key)
    radii = as_singles(words)
    for start in range(0, pairs, LANES):
        uniform = index_to_single(load(words, start) >> 1) * 2.0**-31 + 2.0**-32
        store(radii, TILE + start, sqrt(rough_log(uniform) * -2.0))
    for start in range(0, pairs, LANES):
        radius = load(radii, TILE + start)
        angle = index_to_single(load(words, pairs + start)) * (math.pi * 2.0**-32)
        store(out, 2 * start, to_double(radius * angle * _sin_over_angle(angle * angle)))
        if 2 * start + LANES < width:
            cosine = single_bits(_cos(angle * angle)) ^ (load(words, start) << 31)
            store(out, 2 * start + LANES, to_double(radius * single_from_bits(cosine)))


@compiled
def draw_gammas(out: Doubles, shapes: Operand, words: Words, width: int, key: np.uint64) -> None:
    """Unit-scale gamma draws by Marsaglia and Tsang's method (2000). A shape of 0 gives 0."""
    never_inline()
    draw_normals(out, words, width, subkey(key, -1))
    uniforms = as_doubles(words)
    draw_uniforms(uniforms, width, subkey(key, -2))
    for start in range(0, width, LANES):
        shape = at(shapes, start)
        usable = (shape > 0.0) & (shape < math.inf)
        centre = where(shape < 1.0, shape + 1.0, shape) - 1 / 3
        step = load(out, start) / sqrt(centre * 9.0)
        root, square = step + 1.0, step * step
        store(out, start, where(usable, centre * root * root * root, 0.0))
        # The log of the chance of acceptance is at least -0.75 centre step**4 / min(root, 1).
        room = (1.0 - load(uniforms, start)) * smaller(root, 1.0)
        doubtful = set_lanes(usable & (room <= centre * 0.75 * square * square))
        while doubtful:
            place = lowest_set_bit(doubtful)
            doubtful &= doubtful - 1
            own_key = subkey(key, start + place)
            candidate = lane(centre, place), lane(step, place), uniforms[start + place]
            out[start + place] = _tested_in_full(*candidate, own_key)
        small = usable & (shape < 1.0)
        if set_lanes(small):
            shrinking = exp(log_of_positive(to_uniform(bits_from(subkey(key, -3), start))) / shape)
            store(out, start, load(out, start) * where(small, shrinking, 1.0))


@compiled
def _tested_in_full(centre: float, step: float, uniform: float, key: np.uint64) -> float:
    """The candidate's draw if it is accepted, or else that of the next one to be."""
    used = 0
    while step <= -1.0 or math.log(uniform) >= _log_acceptance(centre, step):
        radius = math.sqrt(-2.0 * math.log(one_uniform(key, used)) / (9.0 * centre))
        step = radius * math.cos(2 * math.pi * one_uniform(key, used + 1))
        uniform = one_uniform(key, used + 2)
        used += 3
    return centre * (1.0 + step) * (1.0 + step) * (1.0 + step)


@compiled
def _log_acceptance(centre: float, step: float) -> float:
    return centre * (3.0 * (math.log1p(step) - step) + step * step * (1.5 - step))
