"""Estimates without the digits that are only Monte Carlo noise, and their shortest text."""

import numpy as np
from pydantic_core import to_json

from epitide.arrays import Floats

DIGITS = 6
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


def rounded(values: Floats) -> Floats:
    """To `DIGITS` significant digits, or to a whole number if that has more."""
    sizes = np.abs(values)
    sizes = np.where(sizes > 0, sizes, 1)
    decimals = (DIGITS - 1 - np.floor(np.log10(sizes))).clip(0).astype(np.intp)
    powers = _EXACT_POWERS.take(decimals, mode="clip")
    scaled = values * powers
    whole = np.rint(scaled)
    found = whole / powers + 0.0  # The sum turns -0.0 into 0.0.
    with np.errstate(invalid="ignore"):
        # Scaling can make a tie of what was not one, and larger powers of ten are not exact.
        is_tie = (np.abs(scaled - whole) == 0.5) & (decimals > 0)
    unsure = is_tie | (decimals >= len(_EXACT_POWERS))
    found[unsure] = [float(f"{value:.{DIGITS}g}") for value in values[unsure].tolist()]
    return found


def number_lines(table: Floats) -> list[bytes]:
    """Each row as the cells of a CSV file, which read back exactly. NaN is an empty cell."""
    if not len(table):
        return []
    # This encoder finds the shortest digits several times as fast as Python's formatting does.
    text = to_json(table.ravel().tolist())[1:-1] + b","
    text = text.replace(b".0,", b",").replace(b"NaN", b"")
    if np.isinf(table).any():
        text = text.replace(b"Infinity", b"inf")
    letters, width = np.frombuffer(text, np.uint8).copy(), table.shape[1]
    letters[np.flatnonzero(letters == ord(","))[width - 1 :: width]] = ord("\n")
    return letters[:-1].tobytes().split(b"\n")
