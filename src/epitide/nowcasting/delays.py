"""The share of a count that has arrived by each age: by weekday, and drifting.

This is a chain ladder. The hazard at an age is the part of the count so far that arrived at that
age, which needs no correction for what is still to come. Every snapshot gets the estimate that its
own past gave, so the errors of earlier nowcasts are there to learn from.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.nowcasting.fading import fading_sums, fading_sums_by_weekday
from epitide.nowcasting.smooth_delays import SmoothDelays, fit_smooth_delays
from epitide.nowcasting.triangle import Triangle

# Half-lives in steps, by the days in a step.
_SHAPE_STEPS, _DRIFT_STEPS = {1: 42, 7: 12}, {1: 6, 7: 3}
_WEEKDAY_DAYS = 21
_DRIFT_REACH = 0.6
"""Delays drift together if their logarithms differ by about this much or less."""
_SMOOTH_REPORTS, _SMOOTH_STEPS = 10, 2
"""What the smooth delays are worth at each age: so many reports and, at first, so many steps'."""
_AT_FIRST_DAYS = 14
"""The half-life of the steps' worth that priors have at the start of a record."""
_WEEKDAY_REPORTS, _AGE_REPORTS, _DRIFT_REPORTS = 5, 10, 30
"""A correction that rests on only this many reports is taken halfway."""
_ORDINARY_FALL = 0.05
_HIGHEST_HAZARD = 0.999
SMALLEST_SHARE = 1e-3


@dataclass(frozen=True)
class Delays:
    triangle: Triangle
    log_shares: Floats
    """Snapshots by weekday by age. A date's weekday is its snapshot's number at age 0, modulo 7."""
    falls: Floats
    """Snapshots by age: what is yet to be taken back, as a part of the eventual count."""
    activity: Floats
    """By a snapshot's number modulo 7: how busy its weekday is, if the middle one is 1."""
    smooth: SmoothDelays

    @cached_property
    def shares(self) -> Floats:
        """Snapshots by age, for the dates that then had those ages."""
        return self.shares_at(self._ages)

    @cached_property
    def ages_today(self) -> Integers:
        """Snapshots by age: how old those dates are now, up to the longest delay."""
        since = np.arange(len(self.log_shares))[::-1, None]
        return np.minimum(self._ages + since, self.triangle.longest)

    @cached_property
    def counts(self) -> Floats:
        return self.triangle.counts[:, : self.triangle.longest + 1]

    def today(self, table: Floats) -> Floats:
        """For each cell of snapshots by age, the cell that its date has at `ages_today`."""
        return table.ravel()[self._cells_today]

    def scaled_up(self, held_up: Floats) -> Floats:
        """Snapshots by age: each eventual count, by the latest. `held_up` are parts of those."""
        return self.today(self.counts / (self.shares - held_up).clip(SMALLEST_SHARE))

    def shares_at(self, ages: Integers) -> Floats:
        """What each snapshot expected of its dates at these ages."""
        return np.exp(self.log_shares.ravel()[self._rows + ages]).clip(SMALLEST_SHARE)

    @cached_property
    def _rows(self) -> Integers:
        count, period, ages = self.log_shares.shape
        snapshots = np.arange(count)[:, None]
        return (snapshots * period + (snapshots - self._ages) % period) * ages

    @cached_property
    def _cells_today(self) -> Integers:
        snapshots = np.arange(len(self.counts))[:, None] + self.ages_today - self._ages
        return snapshots * len(self._ages) + self.ages_today

    @property
    def _ages(self) -> Integers:
        return np.arange(self.triangle.longest + 1)


def learn_delays(triangle: Triangle, ordinary: Floats, held_up: Floats | None = None) -> Delays:
    """A slowly changing hazard for each age, corrected for the weekday and then for drift.

    Only the snapshots at which `ordinary` is 1 are learned from. `held_up` are reports, as
    snapshots by age, to be taken as having arrived.
    """
    days, ages = triangle.step_days, np.arange(triangle.longest)
    known, arrived = np.isfinite(triangle.arrived), np.nan_to_num(triangle.arrived)
    weights = known * triangle.typical[:, 1:] * ordinary[:, None]
    counts = np.where(known, triangle.counts[:, 1 : triangle.longest + 1], 0).clip(0)
    new, so_far = arrived.clip(0), counts
    if held_up is not None:
        so_far, new = so_far + held_up[:, 1:], new + held_up[:, 1:]
        new[1:] -= held_up[:-1, :-1]
    new, so_far = new.clip(0, so_far) * weights, so_far * weights

    half_life = _SHAPE_STEPS[days]
    smooth = fit_smooth_delays(triangle, new, so_far, half_life)
    # A few days' reports may be thousands, and still say little of the days to come.
    at_first = (
        _SMOOTH_STEPS * 0.5 ** (np.arange(len(new)) * days / _AT_FIRST_DAYS)[:, None] * counts
    )
    worth = _SMOOTH_REPORTS + at_first
    exposure = fading_sums(so_far, half_life) + worth
    rises, falls = (
        (part / exposure).clip(max=_HIGHEST_HAZARD)
        for part in (
            fading_sums(new, half_life) + worth * smooth.hazards,
            fading_sums(_habitual((-arrived).clip(0), counts) * weights, half_life),
        )
    )
    hazards, activity = rises[:, None], np.ones(1)
    if triangle.period > 1:
        hazards, activity = _by_weekday(rises, new, so_far, at_first * rises)
    hazards = _drifted(hazards, new, so_far, at_first * rises, _DRIFT_STEPS[days])

    reported_on = (np.arange(triangle.period)[:, None] + ages + 1) % triangle.period
    kept = np.log1p(falls[:, None] - hazards[:, reported_on, ages])
    taken_back = np.expm1(_from_each_age_on(np.log1p(falls)))
    return Delays(triangle, _from_each_age_on(kept), taken_back, activity, smooth)


def _habitual(falls: Floats, counts: Floats) -> Floats:
    """A large fall is the correction of a fault until one as large has been seen before."""
    largest = np.maximum.accumulate((falls / (counts + _SMOOTH_REPORTS)).max(axis=1))
    allowed = np.append(0, largest[:-1]).clip(_ORDINARY_FALL)
    return np.minimum(falls, allowed[:, None] * (counts + _SMOOTH_REPORTS))


def _by_weekday(rises: Floats, new: Floats, so_far: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """Hazards as snapshots by the report's weekday by age, and how busy each weekday now is."""
    came, total = (fading_sums_by_weekday(each, _WEEKDAY_DAYS, 7) for each in (new, so_far))
    pool, prior = np.ones((rises.shape[1], 1)), prior[:, None]
    due = total @ rises[..., None]
    busy = _odds_ratio(came @ pool, due, total @ pool, _WEEKDAY_REPORTS + prior @ pool)
    hazards = _scaled(rises[:, None], busy)
    hazards = _scaled(hazards, _odds_ratio(came, hazards * total, total, _AGE_REPORTS + prior))
    return hazards, busy[-1, :, 0] / np.median(busy[-1])


def _drifted(
    hazards: Floats, new: Floats, so_far: Floats, prior: Floats, half_life: float
) -> Floats:
    log_ages = np.log1p(np.arange(new.shape[1]))
    nearness = np.exp(-abs(log_ages[:, None] - log_ages) / _DRIFT_REACH)
    total = fading_sums_by_weekday(so_far, half_life, hazards.shape[1])
    came, due = fading_sums(new, half_life), np.einsum("swa,swa->sa", hazards, total)
    came, due, total, prior = (each @ nearness for each in (came, due, total.sum(axis=1), prior))
    drift = _odds_ratio(came, due, total, _DRIFT_REPORTS + prior)
    return _scaled(hazards, drift[:, None]).clip(max=_HIGHEST_HAZARD)


def _odds_ratio(came: Floats, due: Floats, total: Floats, prior: Floats) -> Floats:
    """How the new and the earlier reports among a total compared with what was due."""
    return (came + prior) * (total - due + prior) / ((due + prior) * (total - came + prior))


def _scaled(hazards: Floats, odds_ratio: Floats) -> Floats:
    raised = hazards * odds_ratio
    return raised / (raised + (1 - hazards))


def _from_each_age_on(by_age: Floats) -> Floats:
    """From values for the ages 1 to n, the sum over later ages for each of 0 to n."""
    ages = by_age.shape[-1]
    return (by_age.reshape(-1, ages) @ np.tri(ages, ages + 1)).reshape(*by_age.shape[:-1], -1)
