"""One group's counts as they stood on any day, with how complete they then were."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from epitide.arrays import Integers
from epitide.data import Data, Series
from epitide.data.days import day_of
from epitide.data.series import Completeness
from epitide.nowcasting.delays import learn_delays
from epitide.nowcasting.nowcast import Nowcast
from epitide.nowcasting.triangle import ReportHistory

NEGLIGIBLE = 0.02
"""A count that will move by less than this part is complete, so updates need not go back to it."""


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
            self.histories[str(stream)] = ReportHistory(
                date, arrived, values, data.step_days, self.in_parts, until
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
        return self._nowcasts(self._data, self._data.series(self._group))

    def _nowcasts(self, data: Data, series: Series) -> dict[str, tuple[Nowcast, Integers]]:
        found: dict[str, tuple[Nowcast, Integers]] = {}
        if not self.histories:
            return found
        today, start = int(_days(data.last_arrival(self._group))), int(_days(series.start))
        for stream, history in self.histories.items():
            if triangle := history.triangle(today, start):
                steps = (today - start) // series.step_days - np.arange(triangle.longest + 1)
                found[stream] = Nowcast(learn_delays(triangle)), steps
        return found


def _days(dates: np.ndarray | np.datetime64) -> Integers:
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)
