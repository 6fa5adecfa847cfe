"""Weighing particles, and resampling them in linear time, without a search."""

import math
from typing import Any

import numpy as np

from epitide.kernel.call import PASSED, Doubles, Words
from epitide.kernel.elementary import exp_down_to, larger, largest_lane, sum_of_lanes
from epitide.kernel.jit import compiled, inlined
from epitide.kernel.simd import floor, gather, load, shifted, splat, store, to_index, where, widen
from epitide.kernel.tape import LANES, RESAMPLING_SCHEMES
from epitide.kernel.uniform import one_uniform, random_bits, to_uniform

_STRATIFIED, _SYSTEMATIC, _RESIDUAL, _MULTINOMIAL = range(len(RESAMPLING_SCHEMES))
# Smaller weights count for nothing, and their squares would be slow subnormal numbers.
_LEAST_LOG_WEIGHT = -350.0


@compiled
def weigh(
    log_weights: Doubles, count: int, width: int, weights: Doubles
) -> tuple[float, float, float]:
    """Shift the log weights to peak at 0; return the shift, the weights' sum and their squares'."""
    for padding in range(count, width):
        log_weights[padding] = -math.inf
    peaks = splat(-math.inf)
    for start in range(0, width, LANES):
        peaks = larger(peaks, load(log_weights, start))
    peak = largest_lane(peaks)
    total, squares = splat(0.0), splat(0.0)
    for start in range(0, width, LANES):
        lowered = larger(splat(-math.inf), load(log_weights, start) - peak)
        store(log_weights, start, lowered)
        weight = exp_down_to(lowered, _LEAST_LOG_WEIGHT)
        store(weights, start, weight)
        total += weight
        squares += weight * weight
    return peak, sum_of_lanes(total), sum_of_lanes(squares)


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
    _list_ancestors(ends, count, count, ancestors)


@compiled
def pick(pointer: Any) -> int:
    """The entry for a `Picking`."""
    call = pointer[0]
    size, total = call.filters * call.width, 0.0
    for index in range(call.filters):
        log_weights = shifted(call.log_weights, index * call.width)
        weights = shifted(call.weights, index * call.width)
        _, own, _ = weigh(log_weights, call.particles, call.width, weights)
        scale = call.shares[index] / max(own, 1.0)
        for particle in range(call.width):
            total += weights[particle] * scale
            weights[particle] = total
    for start in range(0, size, LANES):
        reach = load(call.weights, start) * (call.number / total) + (1.0 - call.offset[0])
        # Whatever the weights are, no end may lie outside the result.
        within = where(reach < call.number, larger(reach, 0.0), call.number)
        store(call.ends, start, to_index(within))
    _list_ancestors(call.ends, size, call.number, call.places)
    return PASSED


@compiled
def gather_rows(pointer: Any) -> int:
    """The entry for a `Gathering`. Returns the first column whose place is out of reach, if any."""
    call = pointer[0]
    for column in range(call.width):
        if not 0 <= call.places[column] < call.reach:
            return column
    for row in range(call.rows):
        source = shifted(call.source, call.row_numbers[row] * call.stride)
        target = shifted(call.target, call.row_numbers[call.rows + row] * call.width)
        for start in range(0, call.width, LANES):
            store(target, start, gather(source, call.places, start))
    return PASSED


@inlined
def _list_ancestors(ends: Words, parents: int, offspring: int, ancestors: Words) -> None:
    for slot in range(-(-offspring // LANES) * LANES + 1):
        ancestors[slot] = 0
    for particle in range(1, parents):
        ancestors[ends[particle - 1]] = particle
    latest = np.uint32(0)
    for slot in range(offspring):
        latest = max(latest, ancestors[slot])
        ancestors[slot] = latest
    ancestors[offspring] = latest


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
