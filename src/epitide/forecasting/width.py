"""How wide the average of the model and the regressions should be, by its own record.

Averaging quantiles keeps the members' mean width, though their errors partly cancel.
"""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.forecasting.signals import ROOT
from epitide.forecasting.smoothing import fading
from epitide.forecasting.weights import HALF_LIFE, MODEL_ODDS

_USUAL_FACTOR, _ITS_WORTH = 0.9, 8
"""The factor before there is a record, and the origins that it counts for."""
_LARGEST_MISS = 5
_TAIL_RELIEF = 0.6
"""A calm record says little about surprises, so the tails are spared this part of the change."""


class WidthRecord:
    """How far outcomes fell from past medians, against how far those forecasts expected them to."""

    def __init__(self, origins: int) -> None:
        self._missed, self._expected, self._groups = np.zeros((3, origins))

    def add(self, weeks_ago: Integers, quantiles: Floats, outcomes: Floats) -> None:
        """As for a `SkillRecord` whose last member is the model."""
        draws = ((quantiles[:-1].mean(0) + MODEL_ODDS * quantiles[-1]) / (1 + MODEL_ODDS)) ** ROOT
        middle = np.median(draws, axis=-1)
        expected = np.abs(draws - middle[..., None]).mean(-1)
        missed = np.minimum(np.abs(outcomes**ROOT - middle), _LARGEST_MISS * expected)
        usable = np.isfinite(missed) & (expected > 0)
        self._missed[weeks_ago - 1] += np.where(usable, missed, 0).sum(1)
        self._expected[weeks_ago - 1] += np.where(usable, expected, 0).sum(1)
        self._groups[weeks_ago - 1] += usable.mean(1)

    def factor(self) -> float:
        recency = fading(np.arange(len(self._groups), dtype=float), HALF_LIFE)
        # Groups are surprised together, so an origin counts for at most one, however many it has.
        worth = recency @ (self._groups / (self._groups + 1))
        found = recency @ self._missed / (recency @ self._expected) if worth else 0
        return float((_ITS_WORTH * _USUAL_FACTOR + worth * found) / (_ITS_WORTH + worth))


def rescaled(ordered: Floats, factor: float) -> Floats:
    """Sorted draws by steps, with their distances from the median changed by the factor."""
    roots, outward = ordered**ROOT, np.abs(np.linspace(-1, 1, len(ordered)))[:, None]
    middle = np.median(roots, axis=0)
    factors = factor ** (1 - _TAIL_RELIEF * outward**4)
    return np.sort((middle + factors * (roots - middle)).clip(0) ** (1 / ROOT), axis=0)
