"""One group's counts as they stood on any day, with how complete they then were."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from epitide.arrays import Integers
from epitide.data import Data, Series
from epitide.data.days import day_of
from epitide.data.declared import declared_steps
from epitide.data.measures import Measure
from epitide.data.series import Completeness
from epitide.nowcasting.assumed import AssumedNowcast
from epitide.nowcasting.learned import LearnedNowcast
from epitide.nowcasting.months import is_monthly, monthly_triangle
from epitide.nowcasting.nowcast import Nowcast
from epitide.nowcasting.triangle import ReportHistory

NEGLIGIBLE = 0.02
"""A count that will move by less than this part is complete, so updates need not go back to it."""
_REMEMBERED_DAYS = 4 * 365
"""Further back than any nowcast looks."""


class Reports:
    """Nothing that it gives for a day depends on what arrived after that day."""

    def __init__(self, data: Data, group: str) -> None:
        self._data, self._group = data.only(group), group
        self.in_parts = data.arrival == "report_date" and not data.options.cumulative
        self.histories: dict[str, ReportHistory] = {}
        if data.arrival == "none":
            return
        arrivals = self._data.arrivals(group)
        until = day_of(data.options.until) if data.options.until else np.inf
        for stream, rows in arrivals.groupby("stream"):
            date, arrived = (_days(rows[name].to_numpy()) for name in ("date", "arrived"))
            values = rows["value"].to_numpy(float)
            is_count = data.measures[str(stream)] == Measure.COUNT
            self.histories[str(stream)] = ReportHistory(
                date, arrived, values, data.step_days, self.in_parts, until, is_count
            )

    @property
    def first_day(self) -> np.datetime64:
        """On which anything arrived."""
        days = (history.arrived.min() for history in self.histories.values())
        return np.datetime64(int(min(days)), "D")

    @property
    def last_day(self) -> np.datetime64:
        """Of which the data speak."""
        last, until = self._data.last_arrival(self._group), self._data.options.until
        return min(last, np.datetime64(until, "D")) if until else last

    @property
    def days(self) -> int:
        """For how long arrivals have been recorded."""
        return int((self._data.last_arrival(self._group) - self.first_day).astype(int)) + 1

    def latest(self) -> Series:
        return self._completed(self._data)

    def series(self, day: np.datetime64) -> Series | None:
        """As it stood on that day; None if no count had arrived."""
        data = self._data.as_of(day)
        series = self._completed(data) if data.groups else None
        return series if series is not None and len(series) else None

    def _completed(self, data: Data) -> Series:
        series = data.series(self._group)
        nowcasts = self._nowcasts(data, series)
        if not nowcasts:
            return series
        share, variance = np.ones(series.counts.shape), np.zeros(series.counts.shape)
        for stream, (nowcast, steps) in nowcasts.items():
            is_open = (nowcast.movement >= NEGLIGIBLE) & (steps >= 0) & (steps < len(series))
            at = steps[is_open], series.streams.index(stream)
            share[at], variance[at] = nowcast.shares[is_open], nowcast.share_variances[is_open]
        return replace(series, completeness=Completeness(share, variance))

    @cached_property
    def nowcasts(self) -> dict[str, tuple[Nowcast, Integers]]:
        """For each stream whose counts change: its nowcast, and the step that has each age."""
        return self._nowcasts(self._data, self.today)

    @cached_property
    def today(self) -> Series:
        """As the figures now stand, with nothing said of how complete they are."""
        return self._data.series(self._group)

    def open_steps(self, stream: str) -> int:
        """How many of the series' last steps take in a figure that is still incomplete."""
        (nowcast, at), series = self.nowcasts[stream], self.today
        figures = figures_at(series, stream, at[nowcast.movement >= NEGLIGIBLE])
        return max((len(series) - 1 - end + period for _, end, period in figures), default=0)

    def _nowcasts(self, data: Data, series: Series) -> dict[str, tuple[Nowcast, Integers]]:
        found: dict[str, tuple[Nowcast, Integers]] = {}
        start, incomplete = int(_days(series.start)), declared_steps(data, self._group)
        if not (self.histories or incomplete):
            return found
        last = data.last_arrival(self._group) if self.histories else series.dates()[-1]
        holidays = _days(data.holidays(self._group, last - _REMEMBERED_DAYS, last))
        today = int(_days(last))
        for stream in series.streams:
            history = self.histories.get(stream)
            if history and is_monthly(series, stream):
                if monthly := monthly_triangle(history, today):
                    months, month_ends = monthly
                    found[stream] = LearnedNowcast.of(months, holidays[:0]), month_ends - start
            elif history and (triangle := history.triangle(today, start)):
                steps = (today - start) // series.step_days - np.arange(triangle.longest + 1)
                if len(between := _between_reports(series, stream, int(steps[0]))):
                    triangle = triangle.without(_days(series.dates(between)))
                found[stream] = LearnedNowcast.of(triangle, holidays), steps
            elif assumed := AssumedNowcast.of(
                series, stream, incomplete.get(stream, range(0)), holidays
            ):
                found[stream] = assumed, assumed.at
        return found


def figures_at(series: Series, stream: str, steps: Integers) -> list[tuple[int, int, int]]:
    """For each of these steps that has a figure: its place among them, itself, and its period."""
    periods = dict(zip(*(each.tolist() for each in series.reports(stream)), strict=True))
    return [(i, step, periods[step]) for i, step in enumerate(steps.tolist()) if step in periods]


def _between_reports(series: Series, stream: str, newest: int) -> Integers:
    """The steps that a later figure covers, or will. Taken for zeros, they would sink the curve."""
    carried = np.flatnonzero(series.carried[:, series.streams.index(stream)])
    if series.usual_period(stream) == 1:
        return carried
    return np.append(carried, np.arange(series.reports(stream)[0][-1] + 1, newest + 1))


def _days(dates: np.ndarray | np.datetime64) -> Integers:
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)
