"""Scores of nowcasts at the seven levels that the German hubs use."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epitide.arrays import Floats

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])


def quantiles(forecasts: pd.DataFrame, *cell: str) -> pd.DataFrame:
    """A backtest's forecasts with a row for each cell and a column for each level."""
    return forecasts.pivot(index=list(cell), columns="quantile", values="value")[LEVELS]


@dataclass(frozen=True)
class Scored:
    quantiles: Floats
    """Cells by level."""
    outcomes: Floats
    levels: Floats = field(default_factory=LEVELS.copy)

    @property
    def wis(self) -> Floats:
        errors = self.quantiles - self.outcomes[:, None]
        return (2 * ((errors > 0) - self.levels) * errors).mean(axis=1)

    def coverage(self, percent: int) -> float:
        tail = int(abs(self.levels - (100 - percent) / 200).argmin())
        low, high = self.quantiles[:, tail], self.quantiles[:, -1 - tail]
        return float(((low <= self.outcomes) & (self.outcomes <= high)).mean())

    @property
    def wild(self) -> np.ndarray:
        """Whether each median is over five times its outcome plus 10."""
        return self.quantiles[:, len(self.levels) // 2] > 5 * self.outcomes + 10
