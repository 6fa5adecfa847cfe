"""Moves the online method's window on, carrying forward what the counts behind it have said."""

from dataclasses import dataclass, replace

import numpy as np

from epitide.inference.budget import TARGET_SD, Budget
from epitide.inference.calibration import Calibrated
from epitide.inference.likelihood import Likelihood, Past
from epitide.inference.rejuvenation import Rejuvenation
from epitide.inference.surface import coordinates, fit_surface
from epitide.kernel.tape import LOG_WEIGHT

_LOW_ACCEPTANCE, _HIGH_ACCEPTANCE = 0.15, 0.3
_LARGEST_MISFIT = 1.0
"""The residual variance, beyond the filters' noise, that a summary of the past may leave."""


@dataclass(frozen=True)
class Window:
    length: int
    """The fewest steps that a move reruns and counts."""
    past: Past | None = None
    strained: bool = False
    """Whether the window has had to move on although the past was not summarised well."""

    def next_donor_step(self, likelihood: Likelihood, budget: Budget) -> int | None:
        """Where to keep states for the next window, if it is time to move on.

        Every summary adds a little error, so the window moves in strides.
        """
        opening = likelihood.end - self.length
        donor_step = opening - budget.burn_in(likelihood.simulator)
        is_due = opening - likelihood.window_step >= self.length / 3
        return donor_step if is_due and donor_step > likelihood.first_step else None

    def after(self, rejuvenation: Rejuvenation, calibrated: Calibrated, budget: Budget) -> "Window":
        shortest, longest = budget.windows(calibrated.likelihood.simulator)
        length = self.length
        # Moves that fail although the filters are precise point to a poor start from the donors.
        if rejuvenation.acceptance < _LOW_ACCEPTANCE and calibrated.variance() < 2 * TARGET_SD**2:
            length = min(longest, round(length * 1.5))
        elif rejuvenation.acceptance > _HIGH_ACCEPTANCE:
            length = max(shortest, round(length / 1.2))
        summary = self._summary(rejuvenation, calibrated) if length <= self.length else None
        if summary is None:
            return replace(self, length=length)
        past, is_faithful = summary
        if is_faithful:
            return Window(length, past, self.strained)
        if self.length < longest:
            return replace(self, length=min(longest, round(self.length * 1.5)))
        return Window(length, past, strained=True)

    def _summary(
        self, rejuvenation: Rejuvenation, calibrated: Calibrated
    ) -> tuple[Past, bool] | None:
        likelihood, donors = calibrated.likelihood, rejuvenation.donors
        if donors is None or rejuvenation.snapshot_at is None:
            return None
        opening, simulator = likelihood.end - self.length, likelihood.simulator
        sweeps = rejuvenation.sweeps[::-1]
        thetas = simulator.thetas(np.concatenate([sweep.positions for sweep in sweeps]))
        values = np.concatenate(
            [sweep.running[:, opening - likelihood.window_step] for sweep in sweeps]
        )
        # The log of an unbiased estimate falls short by half its variance.
        variance = calibrated.variance(opening)
        fit = fit_surface(
            coordinates(simulator.priors.values(), thetas), values + min(variance, 4) / 2
        )
        alive = np.flatnonzero(np.isfinite(donors.filters.states[:, LOG_WEIGHT, 0]))
        if fit is None or not alive.size:
            return None
        surface, residual = fit
        positions, states = donors.positions[alive], donors.filters.take(alive)
        past = Past(rejuvenation.snapshot_at, opening, positions, states, surface)
        return past, residual < 3 * variance + _LARGEST_MISFIT
