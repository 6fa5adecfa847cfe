"""Arrays as the machine code needs them: aligned, contiguous, and known by their addresses."""

import math
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.kernel.tape import CACHE_LINE


def aligned(*shape: int) -> Floats:
    memory = np.empty(math.prod(shape) + CACHE_LINE)
    return np.ndarray(shape, np.float64, memory, -address(memory) % (8 * CACHE_LINE))


def plain(array: NDArray[Any], dtype: type = np.float64) -> NDArray[Any]:
    """Contiguous and writable, since the kernel shifts the log weights that it is given."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def address(array: NDArray[Any]) -> int:
    try:
        return addressof(c_char.from_buffer(array.data))  # The quickest way, by far.
    except (TypeError, ValueError):  # It is read-only or empty.
        return array.ctypes.data
