"""The compiled loop: for each filter and step, resample, run the tape and weigh."""

import math
from typing import Any

import numpy as np

from epitide.kernel.call import PASSED, UNWEIGHTED, Call, Doubles
from epitide.kernel.interpreter import Step, execute, prepare_registers, tile_size
from epitide.kernel.jit import compiled, inlined
from epitide.kernel.operations import copy
from epitide.kernel.resampling import resample, weigh
from epitide.kernel.simd import load, shifted, store
from epitide.kernel.tape import LANES, LOG_WEIGHT
from epitide.kernel.uniform import subkey

_RESAMPLE_BELOW = 0.5
_FOR_RESAMPLING = -1


@compiled
def run_filters(pointer: Any) -> int:
    """Take a `Call`'s filters through its steps. Returns the check that failed, or `PASSED`.

    A filter whose weights are all zero stays so, and its increments are minus infinity.
    """
    call = pointer[0]
    count, width, weighted = call.particles, call.width, call.scheme != UNWEIGHTED
    prepare_registers(call)
    resampled = False
    for index in range(call.filters):
        current = shifted(call.sources, index * call.source_size)
        target = shifted(call.targets, index * call.target_size)
        theta = shifted(call.thetas, index * call.theta_size)
        increments = shifted(call.increments, index * call.steps)
        total, squares = 1.0, 1.0
        if weighted:
            _, total, squares = weigh(_log_weights(call, current), count, width, call.weights)
        in_target = resampled = False
        for step in range(call.steps):
            if total == 0.0:
                increments[step] = -math.inf
                continue
            key = subkey(call.keys[index], call.first_step + step)
            resampled = weighted and total * total < _RESAMPLE_BELOW * count * squares
            if resampled:
                draws = subkey(key, _FOR_RESAMPLING)
                resample(call.weights, count, call.scheme, draws, call.ends, call.ancestors)
                total = float(count)
            # The states take turns so that the last step writes the target.
            in_target = (call.steps - step) % 2 == 1
            following = target if in_target else call.spare_state
            inputs = shifted(call.inputs, step * call.input_size)
            failed = _run_tape(call, Step(theta, inputs, current, following, resampled, key), step)
            if failed != PASSED:
                call.failure[2], call.failure[3] = index, step
                return failed
            if weighted:
                log_weights, before = _log_weights(call, following), total
                if not resampled:
                    _carry_weights(_log_weights(call, current), log_weights, width)
                peak, total, squares = weigh(log_weights, count, width, call.weights)
                increments[step] = peak + math.log(total / before)
            current = following
        if not in_target:
            copy(target, (current, np.int64(-1)), call.target_size)
    if weighted and not resampled:
        for particle in range(count):
            call.ancestors[particle] = particle
    return PASSED


@inlined
def _run_tape(call: Call, step: Step, number: int) -> int:
    """First the code that all particles share, on one vector, and then the rest on each tile."""
    start, end = call.filter_code_end if number else 0, call.step_code_end
    first, width, following = 0, LANES, 0
    while True:
        failed = execute(call, step, start, end, first, width)
        if failed != PASSED or following >= call.width:
            return failed
        start, end = call.step_code_end, call.code_end
        first, width = following, min(tile_size(call), call.width - following)
        following += width


@inlined
def _log_weights(call: Call, state: Doubles) -> Doubles:
    return shifted(state, LOG_WEIGHT * call.width)


@inlined
def _carry_weights(earlier: Doubles, later: Doubles, width: int) -> None:
    for start in range(0, width, LANES):
        store(later, start, load(later, start) + load(earlier, start))
