"""One binomial quantile in double precision, for the few draws that singles leave in doubt."""

import math

import numpy as np

from epitide.kernel.jit import compiled, inlined
from epitide.kernel.simd import Vector

EXPANSION_FROM = 8.0
"""The least variance for which the expansion's error bound holds."""

_SUMMING_BELOW = 100.0
_EXPANSION_EXACT_FROM = 1e10
_NEGLIGIBLE = 1e-18


@inlined
def expansion(normal: Vector, sd: Vector, p: Vector) -> tuple[Vector, Vector]:
    """How far a quantile lies above the mean before it is rounded down, and a bound on the error.

    This is the asymptotic series in the normal quantile of the same probability. It takes scalars
    too. The bound has the shape of the next term, and the tests check its size.
    """
    inverse, square = 1.0 / sd, normal * normal
    pq, skew = p - p * p, 1.0 - p - p
    first = skew * (square * (1 / 6)) + (p * (1 / 3) + 1 / 3)
    second = (pq * (14 / 72) - 2 / 72 - (pq * (2 / 72) + 1 / 72) * square) * normal
    third = skew * (pq + 2.0) * ((square * (3 / 1620) + 7 / 1620) * square - 16 / 1620)
    error = (square * square * (square * 0.001 + 0.004) + 0.016) * (inverse * inverse * inverse)
    return sd * normal + ((third * inverse + second) * inverse + first), error


@compiled
def binomial_quantile(n: float, p: float, tail: float, upper: bool, guess: float) -> float:
    """The count with this probability below it, or above it if `upper`. `p` is at most a half.

    The guess is at the size of the normal quantile. Only the time taken depends on it.
    """
    mean = n * p
    variance = mean - mean * p
    if not (0.0 < variance < math.inf and n > 0.0):
        return 0.0
    if variance >= _SUMMING_BELOW:
        size = _normal_size(tail, guess)
        above, error = expansion(size if upper else -size, math.sqrt(variance), p)
        whole = np.floor(mean)
        above += mean - whole
        if abs(above - np.floor(above) - 0.5) < 0.5 - error or variance >= _EXPANSION_EXACT_FROM:
            return whole + np.floor(above)
    return _by_summing(n, p, 1.0 - tail if upper else tail)


@inlined
def _normal_size(tail: float, size: float) -> float:
    """By Newton's method on the log of the tail, which is concave, so any start will do."""
    for _ in range(20):
        reached = 0.5 * math.erfc(size * math.sqrt(0.5))
        density = math.exp(-0.5 * size * size) / math.sqrt(2 * math.pi)
        step = math.log(reached / tail) * reached / density
        size += step
        if abs(step) < 1e-7:
            break
    return size


@inlined
def _by_summing(n: float, p: float, below: float) -> float:
    """Masses are taken relative to the mode's, so their total takes the place of factorials."""
    odds, mode = p / (1.0 - p), np.floor((n + 1.0) * p)
    highest, mass, total = mode, 1.0, 1.0
    while highest < n and mass > _NEGLIGIBLE:
        mass *= (n - highest) * odds / (highest + 1.0)
        highest += 1.0
        total += mass
    count, mass = mode, 1.0
    while count > 0.0 and mass > _NEGLIGIBLE:
        mass *= count / ((n - count + 1.0) * odds)
        count -= 1.0
        total += mass
    left = below * total - mass
    while left > 0.0 and count < highest:
        mass *= (n - count) * odds / (count + 1.0)
        count += 1.0
        left -= mass
    return count
