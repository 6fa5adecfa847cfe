"""Resampling in linear time, without a search."""

import math

import numpy as np

from epitide.kernel.call import Doubles, Words
from epitide.kernel.jit import compiled, inlined
from epitide.kernel.simd import floor, load, store, to_index, where, widen
from epitide.kernel.tape import LANES, RESAMPLING_SCHEMES
from epitide.kernel.uniform import one_uniform, random_bits, to_uniform

_STRATIFIED, _SYSTEMATIC, _RESIDUAL, _MULTINOMIAL = range(len(RESAMPLING_SCHEMES))


@compiled
def resample(
    weights: Doubles,
    count: int,
    scheme: int,
    key: np.uint64,
    ends: Words,
    ancestors: Words,
) -> None:
    """Choose `count` ancestors, in order, by the first `count` weights, which are overwritten.

    `ends[i]` becomes the number of offspring of particles 0 to i. `ancestors` has a spare place.
    """
    if scheme in (_STRATIFIED, _SYSTEMATIC):
        _ends_by_strata(weights, count, scheme == _STRATIFIED, key, ends)
    else:
        _ends_by_independent_draws(weights, count, scheme == _RESIDUAL, key, ends)
    width = -(-count // LANES) * LANES
    for slot in range(width + 1):
        ancestors[slot] = 0
    for particle in range(1, count):
        ancestors[ends[particle - 1]] = particle
    latest = np.uint32(0)
    for slot in range(count):
        latest = max(latest, ancestors[slot])
        ancestors[slot] = latest
    ancestors[count] = latest


@inlined
def _ends_by_strata(
    weights: Doubles, count: int, stratified: bool, key: np.uint64, ends: Words
) -> None:
    total = 0.0
    for particle in range(-(-count // LANES) * LANES):
        total += weights[particle]
        weights[particle] = total
    for start in range(0, count, LANES):
        reach = load(weights, start) / total * count
        stratum = floor(reach)
        point = to_uniform(random_bits(key, widen(to_index(stratum)) * np.uint64(stratified)))
        store(ends, start, to_index(where(point < reach - stratum, stratum + 1.0, stratum)))


@inlined
def _ends_by_independent_draws(
    weights: Doubles, count: int, residual: bool, key: np.uint64, ends: Words
) -> None:
    scale = count / _sum(weights, count)
    draws = count
    for particle in range(count):
        ends[particle] = int(weights[particle] * scale) if residual else 0
        weights[particle] = weights[particle] * scale - ends[particle]
        draws -= ends[particle]
    total = _sum(weights, count)
    reach, placed = 0.0, 0
    log_gap = math.log(one_uniform(key, draws)) / draws
    for particle in range(count):
        reach += weights[particle]
        placed += ends[particle]
        # The draws come sorted: each is the least of the uniforms that remain.
        while draws > 0 and reach > 0.0 and -math.expm1(log_gap) * total <= reach:
            placed += 1
            draws -= 1
            log_gap += math.log(one_uniform(key, draws)) / draws
        ends[particle] = placed


@inlined
def _sum(values: Doubles, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += values[index]
    return total
