"""One stream's figures on a grid of dates, with what was done to them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.records import DENOMINATOR, SLACK, Mask

ROUNDED = "not a whole number, so rounded"
NEGATIVE = "negative, so unknown"
FELL = "the running total fell, so unknown"
RESET = "the running total started again from zero, so it is the count"
REBOUNDED = "the running total jumped back after a fall, so unknown"
OPENING = "the first running total includes earlier dates, so unknown"
ZERO = "absent, so zero"
PADDING = "a zero between weekly totals, so counted in the next total"
TOTAL = "taken as the total since the previous weekly report"
DAY_OFF = "a zero on a weekday that no longer has reports, so counted in the next report"
SINCE_LAST = "taken to cover the dates since the previous report"
STRADDLES = "includes dates before --from, so unknown"
ABOVE_DENOMINATOR = "more than its denominator, so unknown"
LACKS_ROWS = "a sum of fewer rows than usual, so unknown"
OUT_OF_NONE = "a share of nothing, so unknown"


class Adjustment(NamedTuple):
    reason: str
    at: Integers
    before: Floats
    after: Floats


@dataclass
class StreamValues:
    values: Floats
    carried: Mask
    reported: Mask
    """Where there was a figure, even if it had to be set aside."""
    extras: dict[str, Floats] = field(default_factory=dict)
    """As in `Records`."""
    adjustments: list[Adjustment] = field(default_factory=list)
    bounds: tuple[Floats, Floats] | None = None
    """The ends of suppressed figures, once `close_intervals` has found them."""

    def adjust(self, at: Integers, after: Floats | float, reason: str) -> None:
        if len(at):
            before = self.values[at]
            self.values[at] = after
            self.adjustments.append(Adjustment(reason, at, before, self.values[at]))

    def discard(self, at: Integers, reason: str) -> None:
        """Make these figures unknown, and with them the steps that they included."""
        self.adjust(at, np.nan, reason)
        for end in at:
            start = end
            while start > 0 and self.carried[start - 1]:
                start -= 1
            self.carried[start:end] = False

    def carry(self, ends: Integers, covered: Integers) -> None:
        """Let the figure at each end cover so many steps."""
        for end, steps in zip(ends.tolist(), covered.tolist(), strict=True):
            self.carried[max(0, end - steps + 1) : end] = True

    def close_intervals(self, ceiling: float, whole: bool) -> None:
        """Cut each suppressed figure's interval to what is possible, and stand at its middle."""
        if SLACK not in self.extras:
            return
        slack = self.extras[SLACK]
        vague = (slack > 0) & ~np.isnan(self.values)
        if not vague.any():
            return
        most = self.extras.get(DENOMINATOR, np.inf) if whole else ceiling
        low = np.where(vague, np.maximum(self.values - slack, 0), np.nan).round(12)
        high = np.where(vague, np.fmin(self.values + slack, most), np.nan).round(12)
        if whole:
            low, high = np.floor(low), np.ceil(high)
        middle = (low + high) / 2
        self.values[vague] = (rounded(middle) if whole else middle)[vague]
        self.bounds = low, high


def rounded(values: Floats) -> Floats:
    return np.floor(values + 0.5)
