"""What a stream's figures are."""

import math
from enum import StrEnum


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
