"""Choosing particles by their weights and copying them out, several times as fast as NumPy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from epitide.arrays import Floats, Integers
from epitide.kernel.call import PASSED, Gathering, Picking
from epitide.kernel.compiling import run_kernel
from epitide.kernel.memory import address
from epitide.kernel.tape import LANES


def picked(log_weights: Floats, count: int, shares: Floats, number: int, offset: float) -> Integers:
    """A systematic sample of so many particles, as ascending places in the flattened weights.

    Args:
        log_weights: filters by padded rows of `count` particles.
        shares: each filter's share of the whole weight.
        offset: where each draw lies in its stratum, strictly between 0 and 1.
    """
    log_weights, shares = np.array(log_weights, float, order="C"), np.array(shares, float)
    filters, width = log_weights.shape
    if width % LANES or not 0 < count <= width or shares.shape != (filters,) or number < 0:
        raise ValueError("Each filter needs a share, and a padded row of log weights.")
    weights, offsets = np.empty(log_weights.size), np.array([offset])
    ends, places = np.empty(log_weights.size, np.uint32), np.empty(number + LANES, np.uint32)
    arrays = log_weights, shares, offsets, weights, ends, places
    run_kernel(Picking(filters, count, width, number, *map(address, arrays)))
    return places[:number].astype(np.int64)


def gather(
    states: Floats, rows: Sequence[int], places: ArrayLike, target: Floats, into: Sequence[int]
) -> None:
    """Fill the target's rows `into` with the particles at these places of the states' `rows`.

    A place counts on from the start of its row, and so can reach the same row of a later filter.
    """
    states, places = np.ascontiguousarray(states, float), np.ascontiguousarray(places, np.int64)
    stride, (target_rows, width) = states.shape[-1], target.shape
    pairs = np.array([rows, into], np.int64)
    is_plain = target.flags.carray and target.dtype == float and not width % LANES
    if not is_plain or places.shape != (width,):
        raise ValueError("The target needs padded rows, with a column for each place.")
    if not len(rows):
        return
    reach = states.size - max(rows) * stride
    call = Gathering(
        len(rows), stride, reach, width, *map(address, (pairs, states, places, target))
    )
    if min(*rows, *into) < 0 or max(into) >= target_rows or run_kernel(call) != PASSED:
        raise IndexError("A row or a place lies outside its array.")
