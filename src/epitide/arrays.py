"""Names for the array types used throughout."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
"""Always float64, which NumPy's own annotations often fail to promise."""
Integers = NDArray[np.int64]
Keys = NDArray[np.uint64]


def by_name(table: Floats, axis: int, names: Sequence[Any], wanted: Mapping[Any, float]) -> Floats:
    """The table with its named slices in the wanted order. One that it lacks is that constant."""
    slices = dict(zip(names, np.moveaxis(table, axis, 0), strict=True))
    shape = table.shape[:axis] + table.shape[axis + 1 :]
    chosen = [slices.get(name, np.full(shape, fill, float)) for name, fill in wanted.items()]
    return np.stack(chosen, axis)
