"""Counter-based random bits: each draw is a hash of a key and a particle's number.

No generator state is carried, so results cannot depend on threads or on where a run was resumed.
"""

import numpy as np

from epitide.kernel.call import Doubles, Words
from epitide.kernel.jit import compiled, inlined, never_inline
from epitide.kernel.simd import Vector, as_long_words, double_from_bits, lane_numbers, store
from epitide.kernel.tape import LANES

# The increment and multipliers of SplitMix64 (Steele, Lea and Flood, 2014).
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@inlined
def _mixed(key: np.uint64, spaced: Vector) -> Vector:
    """The key enters twice, so that two keys give unrelated streams, not offsets into one."""
    bits = (spaced ^ (spaced >> np.uint64(30))) * _FIRST + key
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def random_bits(key: np.uint64, counter: Vector) -> Vector:
    """64 bits for an unsigned counter, or for each lane of a vector of them."""
    return _mixed(key, counter * _INCREMENT + key)


@inlined
def bits_from(key: np.uint64, first: int) -> Vector:
    """`random_bits` for sixteen counters in a row, with one multiplication fewer."""
    return _mixed(key, lane_numbers() * _INCREMENT + (np.uint64(first) * _INCREMENT + key))


@inlined
def subkey(key: np.uint64, purpose: int) -> np.uint64:
    return random_bits(key, np.uint64(purpose))


@inlined
def to_uniform(bits: Vector) -> Vector:
    """Strictly between 0 and 1. The lowest 12 bits are not used."""
    return double_from_bits((bits >> 12) | 0x3FF0000000000000) - (1.0 - 2.0**-53)


@inlined
def one_uniform(key: np.uint64, counter: int) -> float:
    """What `draw_uniforms` gives the particle of this number."""
    return (np.int64(subkey(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def draw_uniforms(out: Doubles, width: int, key: np.uint64) -> None:
    never_inline()
    for start in range(0, width, LANES):
        store(out, start, to_uniform(bits_from(key, start)))


@compiled
def draw_words(out: Words, width: int, key: np.uint64) -> None:
    """32 bits each, two from a hash. It fills `out` up to a multiple of 32."""
    for start in range(0, width // 2, LANES):
        store(as_long_words(out), start, bits_from(key, start))
