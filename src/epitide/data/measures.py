"""What a stream's figures are."""

import math
from enum import StrEnum

import numpy as np

from epitide.arrays import Floats

_FIRST_LEVEL = 10_000
"""The count that a first figure stands for: large, as its noise is not that of counting."""


class Measure(StrEnum):
    COUNT = "count"
    RATE = "rate"
    PERCENT = "percent"
    PROPORTION = "proportion"
    CONCENTRATION = "concentration"

    @property
    def ceiling(self) -> float:
        """The largest figure that there can be."""
        return {Measure.PERCENT: 100.0, Measure.PROPORTION: 1.0}.get(self, math.inf)

    @property
    def is_share(self) -> bool:
        return self in (Measure.PERCENT, Measure.PROPORTION)

    @property
    def adds_up(self) -> bool:
        """Whether a longer period's figure is the total of its parts, and not their average."""
        return self in (Measure.COUNT, Measure.RATE)

    @property
    def plural(self) -> str:
        return "percentages" if self is Measure.PERCENT else f"{self}s"


def first_positive(values: Floats) -> float:
    return float(np.append(values[values > 0], 1)[0])


def unit_of(figures: Floats) -> float:
    """The figure to take as one count, where figures that are not counts must pass for them.

    It is a power of ten, so that neither a revision nor a change of unit alters those counts.
    """
    return 10.0 ** math.floor(math.log10(first_positive(figures)) + 0.5) / _FIRST_LEVEL
