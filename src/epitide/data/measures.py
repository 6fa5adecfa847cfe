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
    def noun(self) -> str:
        return "percentage" if self is Measure.PERCENT else self.value

    @property
    def plural(self) -> str:
        return f"{self.noun}s"


def first_positive(values: Floats) -> float:
    return float(np.append(values[values > 0], 1)[0])


def zero_limits(figures: Floats, measure: Measure) -> Floats:
    """At each step, the figure below which one that is not a count is given as 0.

    The smallest so far stands for a laboratory's limit, or for a single case, which half of it
    rounds up to.
    """
    smallest = np.minimum.accumulate(np.where(figures > 0, figures, np.inf))
    limits = np.where(np.isfinite(smallest), smallest, first_positive(figures))
    return limits if measure is Measure.CONCENTRATION else limits / 2


def unit_of(figures: Floats) -> float:
    """The figure to take as one count, where figures that are not counts must pass for them.

    It is a power of ten, so that neither a revision nor a change of unit alters those counts.
    """
    return 10.0 ** math.floor(math.log10(first_positive(figures)) + 0.5) / _FIRST_LEVEL
