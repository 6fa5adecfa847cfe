"""The nowcast of a stream that has a record of when its reports arrived."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.nowcasting.curves import Curve
from epitide.nowcasting.delays import SMALLEST_SHARE, Delays, learn_delays
from epitide.nowcasting.errors import Errors, errors_of_falls, errors_of_rises
from epitide.nowcasting.holidays import HeldUp, Holidays
from epitide.nowcasting.nowcast import scattered
from epitide.nowcasting.outlook import Lateness, outlook
from epitide.nowcasting.triangle import Triangle

_SHARE_ERROR = 0.02
"""A share near zero, as at a weekend, is learned only to about this much."""
_UNFORESEEABLE = 0.2
"""Errors up to about this size are in how many cases there are. Larger ones are in their timing."""
_SURPRISE_CHANCE, _SURPRISE_SD, _SURPRISE_CORRELATION = 0.2, 0.1, 0.7
"""Of a revision unlike any on record. The size is for a record of one week."""
_RESTATABLE_DAYS = 91
"""For how long to come a count is open to upheavals like those on record."""


@dataclass(frozen=True)
class LearnedNowcast:
    delays: Delays
    holidays: Holidays
    held_up: HeldUp

    @classmethod
    def of(cls, triangle: Triangle, days_off: Integers) -> "LearnedNowcast":
        holidays = Holidays(triangle, days_off)
        delays = learn_delays(triangle, holidays.ordinary)
        held_up = holidays.held_up(delays)
        if held_up.parts.any():
            # With what was held up put back, the days around a holiday teach like any other.
            held = held_up.parts * np.nan_to_num(delays.scaled_up(held_up.parts)).clip(0)
            delays = learn_delays(triangle, np.ones(len(held)), held)
        return cls(delays, holidays, held_up)

    @cached_property
    def shares(self) -> Floats:
        return (self.delays.shares[-1] - self.held_up.parts[-1]).clip(SMALLEST_SHARE)

    @property
    def share_variances(self) -> Floats:
        return (self._lateness.covariance.diagonal() + self._unforeseeable**2) * self.movement**2

    @cached_property
    def movement(self) -> Floats:
        return self._rises + self.delays.falls[-1]

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        triangle, lateness = self.delays.triangle, self._lateness
        counts, whole = triangle.counts[-1], triangle.unit is None
        if not np.isfinite(counts).any():
            return np.zeros((count, len(self.shares)))
        newest = triangle.today - triangle.phase
        curve = Curve(counts, newest, triangle.step_days, self.holidays.days)
        so_far, factors = outlook(curve, lateness).draws(count, rng)
        factors *= np.exp(
            self._unforeseeable * _shocks(so_far.shape, self._errors.correlation, rng)
        )
        changes = scattered(so_far * factors * lateness.rises, self._errors.clump, rng, whole=whole)
        known = np.nan_to_num(counts[: len(self.shares)])
        if lateness.falls.any():
            errors = errors_of_falls(self.delays)
            shifts = errors.spreads * _shocks(so_far.shape, errors.correlation, rng)
            falls = known * lateness.falls * np.exp(shifts - errors.spreads**2 / 2)
            changes -= scattered(falls, errors.clump, rng, whole=whole)
        if not triangle.in_parts:
            shocks = _shocks(so_far.shape, _SURPRISE_CORRELATION, rng)
            changes += known * _restatement_sizes(triangle, count, rng) * shocks
        return changes * triangle.unit if triangle.unit else np.rint(changes)

    @cached_property
    def _rises(self) -> Floats:
        return (1 - self.shares + self.delays.falls[-1]).clip(0)

    @cached_property
    def _errors(self) -> Errors:
        return errors_of_rises(self.delays, self.held_up.parts, self.holidays.ordinary)

    @cached_property
    def _unforeseeable(self) -> Floats:
        """By age: the part of the errors' spread that the curve cannot show."""
        return (
            _UNFORESEEABLE * self._errors.spreads / np.hypot(self._errors.spreads, _UNFORESEEABLE)
        )

    @cached_property
    def _lateness(self) -> Lateness:
        errors, shares = self._errors, self.shares
        timing = np.sqrt(errors.spreads**2 - self._unforeseeable**2)
        covariance = errors.correlation * np.outer(timing, timing)
        np.fill_diagonal(covariance, timing**2 + (_SHARE_ERROR / shares).clip(max=2) ** 2)
        untested = 1 - errors.experience
        covariance += self.delays.smooth.covariance() * np.outer(untested, untested)
        held = self.held_up.doubt * self.held_up.parts[-1] / (self._rises + 1e-9) / shares
        for doubt in (errors.strain_doubt, held.clip(max=1.5)):
            covariance += np.outer(doubt, doubt)
        rises, falls = self._rises / shares * np.exp(errors.strain), self.delays.falls[-1] / shares
        return Lateness(rises, falls, covariance, errors.spreads**2 / 2)


def _restatement_sizes(triangle: Triangle, count: int, rng: np.random.Generator) -> Floats:
    """A column of draws: the relative size of revisions that follow no habit."""
    weeks = len(triangle.counts) / triangle.period
    happens = rng.random((count, 1)) < _SURPRISE_CHANCE
    unheard_of = happens * _SURPRISE_SD * rng.lognormal(0, 1, (count, 1)) / np.sqrt(weeks)
    chances = _RESTATABLE_DAYS // triangle.step_days
    repeated = rng.choice(np.append(triangle.upheavals(), 0), (count, chances))
    return np.sqrt(unheard_of**2 + (repeated**2).sum(axis=1, keepdims=True))


def _shocks(shape: tuple[int, ...], shared: float, rng: np.random.Generator) -> Floats:
    """Standard normal draws by age, in which ages are correlated."""
    common = np.sqrt(shared) * rng.standard_normal((shape[0], 1))
    return common + np.sqrt(1 - shared) * rng.standard_normal(shape)
