"""Arrays as the machine code needs them: aligned, contiguous, and known by their addresses."""

import math
import weakref
from collections import deque
from contextlib import suppress
from ctypes import addressof, c_char, c_double
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.kernel.tape import CACHE_LINE

_RECYCLED_SIZES = range(2**21, 2**25)
"""In doubles. The system clears blocks this large afresh, which takes half as long as a step."""

_spare: deque[Floats] = deque(maxlen=1)


def aligned(*shape: int) -> Floats:
    size = math.prod(shape) + CACHE_LINE
    memory = _recycled(size) if size in _RECYCLED_SIZES else np.empty(size)
    return np.ndarray(shape, np.float64, memory, -address(memory) % (8 * CACHE_LINE))


def _recycled(size: int) -> Floats:
    """The block that was last given up, if it fits. It comes back when no view of it is left."""
    block = None
    with suppress(IndexError):
        block = _spare.pop()
    if block is None or len(block) != size:
        block = np.empty(size)
    lease = (c_double * size).from_buffer(block.data)
    weakref.finalize(lease, _spare.append, block)
    return np.ctypeslib.as_array(lease)


def plain(array: NDArray[Any], dtype: type = np.float64) -> NDArray[Any]:
    """Contiguous and writable, since the kernel shifts the log weights that it is given."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def address(array: NDArray[Any]) -> int:
    try:
        return addressof(c_char.from_buffer(array.data))  # The quickest way, by far.
    except (TypeError, ValueError):  # It is read-only or empty.
        return array.ctypes.data
