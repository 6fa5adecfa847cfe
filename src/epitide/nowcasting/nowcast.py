"""What one stream's incomplete counts will come to."""

from typing import Protocol

import numpy as np

from epitide.arrays import Floats

_TYPICAL_FIGURE = 1e4
MOST_CASES = 1e12


class Nowcast(Protocol):
    """Arrays are by age, from the newest date back to the oldest that can change."""

    @property
    def shares(self) -> Floats:
        """The part of each eventual count that has arrived."""

    @property
    def share_variances(self) -> Floats:
        """Relative to the squares of the shares."""

    @property
    def movement(self) -> Floats:
        """The rises and falls still to come, as a part of the eventual count."""

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Joint draws by age of the change that is still to come, in the figures' unit."""


def working_unit(figures: Floats) -> float:
    """One in which figures that are not counts are so large that chance plays no part."""
    sizes = figures[figures > 0]
    return float(sizes.mean()) / _TYPICAL_FIGURE if len(sizes) else 1.0


def scattered(means: Floats, clump: float, rng: np.random.Generator, *, whole: bool) -> Floats:
    """Reports about these means, of which `clump` tend to come together."""
    extra = max(clump - 1, 1e-6)
    means = rng.gamma(means.clip(0, MOST_CASES) / extra, extra)
    return rng.poisson(means).astype(float) if whole else means
