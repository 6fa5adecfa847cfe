"""Where one group's epidemic stands now, in numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from epitide.results.alarms import likely_onset, unbroken_runs
from epitide.results.endemic import Rise, Season, season_and_rise
from epitide.results.group import AS_OF_NOW, BREAK, ENDEMIC, IN_HINDSIGHT, Group
from epitide.results.imports import Imports, imports_of
from epitide.results.rows import Rows
from epitide.results.units import Unit
from epitide.tracking.assessment import NOTABLE_CHANCE

SURE, LIKELY = 0.95, 0.75  # The probabilities at which a trend is stated, or called probable.
_LARGEST_RT = 1e9  # Rounding can leave an infinite Rt merely huge.


class Trend(StrEnum):
    GROWING = "growing"
    PROBABLY_GROWING = "probably growing"
    SHRINKING = "shrinking"
    PROBABLY_SHRINKING = "probably shrinking"
    UNCLEAR = "no clear trend"
    NOT_INFORMED = "not informed"
    NOT_ESTIMATED = "not estimated"


_RISING = (Trend.GROWING, Trend.PROBABLY_GROWING)
_FALLING = (Trend.SHRINKING, Trend.PROBABLY_SHRINKING)


@dataclass(frozen=True)
class Estimate:
    """A median and its 95% interval."""

    date: np.datetime64
    median: float
    low: float
    high: float

    def interval(self, write: Callable[[float], str]) -> str:
        return f"{write(self.low)} to {write(self.high)}"

    def text(self, write: Callable[[float], str], label: str = "95% interval ") -> str:
        return f"{write(self.median)} ({label}{self.interval(write)})"


@dataclass(frozen=True)
class Episode:
    """An unbroken run of dates in alarm."""

    first: np.datetime64
    last: np.datetime64
    peak: float
    onset: np.datetime64 | None
    """The date since which, in hindsight, an outbreak was more likely than not, if it ever was."""
    observed: float | None = None
    expected: float | None = None
    """With no outbreak. Both run from `counted_from` to the last date."""
    trigger: float | None = None
    """The smallest figure that would have raised it on its first date."""

    @property
    def counted_from(self) -> np.datetime64:
        return self.first if self.onset is None else min(self.first, self.onset)

    @property
    def excess(self) -> float | None:
        if self.observed is None or self.expected is None:
            return None
        return self.observed - self.expected

    @property
    def is_new(self) -> bool:
        """Of one that is still going on."""
        return bool(self.first == self.last)


@dataclass(frozen=True)
class Situation:
    """Each figure is None where the model does not give it or the data do not inform it."""

    group: str
    date: np.datetime64
    trend: Trend
    p_growing: float | None
    rt: Estimate | None
    growth_rate: Estimate | None
    forecasts: dict[str, Estimate]
    """By stream, for the furthest date."""
    nowcasts: dict[str, Estimate]
    latest_figure: str
    """Of the first stream, as it is written; empty if there is none."""
    p_outbreak: float | None
    episodes: list[Episode]
    alarm: Episode | None
    """The episode that is still going on."""
    surprise: int = 0
    """1 or -1 after a sudden rise or fall, which transmission or reporting could explain."""
    units: dict[str, Unit] = field(default_factory=dict)
    """By stream."""
    trigger: float | None = None
    """The smallest figure that would put the newest date in alarm."""
    false_alarm_chance: float | None = None
    """That it would be reached with no outbreak."""
    season: Season | None = None
    rise: Rise | None = None
    imports: Imports | None = None
    """If there is one, the trend, Rt and the growth rate are those of local transmission alone."""
    is_rt_unbounded: bool = False
    """Whether Rt may be infinite. It is then above 1 whatever the figures do, so gives no trend."""

    @property
    def direction(self) -> int:
        return (self.trend in _RISING) - (self.trend in _FALLING)

    @property
    def is_offset_by_imports(self) -> bool:
        """Whether imported cases keep infections from falling as a low Rt would have them."""
        if not self.imports or self.direction > 0:
            return False
        return not (self.rt and self.imports.are_negligible(self.rt.median))

    @property
    def is_held_up(self) -> bool:
        """Whether it is imported cases that keep local cases level or rising."""
        if not self.imports or not self.rt or self.direction > 0:
            return False
        return self.imports.hold_cases_up(self.rt.median)

    @property
    def is_driven_up(self) -> bool:
        return self.is_held_up and self.imports is not None and self.imports.course > 0

    @property
    def doubling_days(self) -> Estimate | None:
        """The doubling time or, if shrinking, the halving time; `high` may be infinite."""
        if self.growth_rate is None or self.direction * self.growth_rate.median <= 0:
            return None
        if self.is_offset_by_imports:
            return None
        rate = self.growth_rate
        slow, middle, fast = sorted(self.direction * r for r in (rate.low, rate.median, rate.high))
        days = [math.log(2) / r if r > 0 else math.inf for r in (middle, fast, slow)]
        return Estimate(rate.date, *days)


def situation(group: Group) -> Situation:
    growing, rt, growth = (
        group.estimate(name, *AS_OF_NOW) for name in ("p_growing", "Rt", "growth_rate")
    )
    is_unbounded = bool(rt and rt["q0.975"][-1] > _LARGEST_RT)
    if is_unbounded or (rt and rt["q0.5"][-1] < 0):  # Nothing follows from such an Rt.
        growing = rt = growth = None
    outbreak = group.estimate("p_outbreak", *AS_OF_NOW)
    episodes = _episodes(group)
    ongoing = episodes and episodes[-1].last >= (
        outbreak["date"][-1] if outbreak else group.last_date
    )
    p_growing = _last_probability(growing)
    # A model of the endemic level assumes how an outbreak goes on: that is no headline forecast.
    is_guess = ongoing and ENDEMIC in group.variables
    trend, surprise = _trend(p_growing) if growing else Trend.NOT_ESTIMATED, _surprise(group)
    if surprise and trend is Trend.SHRINKING:
        trend = Trend.PROBABLY_SHRINKING
    season, rise = (None, None) if group.threshold is None else season_and_rise(group)
    triggers = group.rows("triggers")
    newest = triggers.since(outbreak.dates[-1]) if triggers and outbreak else None
    return Situation(
        group=group.name,
        date=latest["date"][-1] if (latest := growing or outbreak) else group.last_date,
        trend=trend,
        p_growing=p_growing,
        rt=last_estimate(rt),
        growth_rate=last_estimate(growth),
        forecasts={} if is_guess else _by_stream(group, "forecast"),
        nowcasts=_by_stream(group, "nowcast"),
        latest_figure=group.latest_text(group.streams[0]) if group.streams else "",
        p_outbreak=_last_probability(outbreak),
        episodes=episodes,
        alarm=episodes[-1] if ongoing else None,
        surprise=surprise,
        units={stream: group.unit(stream) for stream in group.streams},
        trigger=_known(newest["trigger"][0]) if newest else None,
        false_alarm_chance=_known(newest["chance"][0]) if newest else None,
        season=season,
        rise=rise,
        imports=imports_of(group),
        is_rt_unbounded=is_unbounded,
    )


def _surprise(group: Group) -> int:
    """From the chances that the model gave to a lull, a break in the last week, or an outlier."""
    breaks = group.estimate(BREAK, *IN_HINDSIGHT)
    if group.may_be_in_lull:
        return -1
    stream, week = group.streams[0] if group.streams else "", max(7 // group.step_days, 2)
    counts, flagged = group.rows("observed", stream), group.rows("flagged", stream)
    if not breaks or not counts or len(counts := counts.known("value")) < 2:
        return 0
    if flagged and flagged["date"][-1] == counts["date"][-1]:
        return int(np.sign(flagged["value"][-1] - flagged["expected"][-1]))
    if breaks["mean"][-week:].sum() > NOTABLE_CHANCE:
        values = counts["value"]
        if shared := group.rows("shared", stream):  # A report of several steps is no jump.
            parts = shared.on(counts.dates, "value")
            values = np.where(np.isnan(parts), values, parts)
        return int(np.sign(values[-1] - values[-min(week + 1, len(values))]))
    return 0


def new_episodes(was: Situation | None, now: Situation, step_days: int) -> list[Episode]:
    """Those that continue no earlier one. With nothing earlier, past alarms are not news."""
    if was is None:
        return [now.alarm] if now.alarm else []
    step = np.timedelta64(step_days, "D")
    return [
        episode
        for episode in now.episodes
        if not any(
            known.first <= episode.last and episode.first <= known.last + step
            for known in was.episodes
        )
    ]


def last_estimate(rows: Rows | None) -> Estimate | None:
    if not rows or not np.isfinite(rows["q0.5"][-1]):
        return None
    return Estimate(rows["date"][-1], *(float(rows[q][-1]) for q in ("q0.5", "q0.025", "q0.975")))


def coverage(rows: Rows | None, actual: Rows | None) -> tuple[int, int]:
    """How many of the actual values lie in the estimates' 95% intervals, and out of how many."""
    if not rows or not actual:
        return 0, 0
    rows, actual = rows.known("q0.5"), actual.known("value")
    _, here, there = np.intersect1d(rows["date"], actual["date"], return_indices=True)
    values = actual["value"][there]
    inside = (rows["q0.025"][here] <= values) & (values <= rows["q0.975"][here])
    return int(inside.sum()), len(values)


def _by_stream(group: Group, kind: str) -> dict[str, Estimate]:
    found = {stream: last_estimate(group.estimate(stream, kind)) for stream in group.streams}
    return {stream: estimate for stream, estimate in found.items() if estimate}


def _last_probability(rows: Rows | None) -> float | None:
    return float(rows["mean"][-1]) if rows and np.isfinite(rows["mean"][-1]) else None


def _trend(p_growing: float | None) -> Trend:
    if p_growing is None:
        return Trend.NOT_INFORMED
    (sure, likely), certainty = (
        (_RISING, p_growing) if p_growing > 0.5 else (_FALLING, 1 - p_growing)
    )
    if certainty >= SURE:
        return sure
    return likely if certainty >= LIKELY else Trend.UNCLEAR


def _episodes(group: Group) -> list[Episode]:
    alarms = group.rows("alarms")
    if not alarms:
        return []
    dates, hindsight = alarms.dates, group.estimate("p_outbreak", *IN_HINDSIGHT)
    return [
        Episode(
            dates[run[0]],
            dates[run[-1]],
            float(alarms["p_outbreak"][run].max()),
            likely_onset(hindsight, dates[run[0]], dates[run[-1]]),
            _known(alarms["observed"][run[-1]]),
            _known(alarms["expected"][run[-1]]),
            _known(alarms["trigger"][run[0]]),
        )
        for run in unbroken_runs(dates, group.step_days)
    ]


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
