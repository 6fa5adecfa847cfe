"""The past seasons of `--history`, as a model learns its yearly pattern from them."""

from functools import cached_property

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.forecasting.inputs import history_of
from epitide.forecasting.signals import history_on_calendar
from epitide.model.seasons import ALL_HISTORY, OWN_HISTORY, Seasons, Source


class History:
    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._learned: dict[tuple[str | None, int], Seasons] = {}

    def sources(self, group: str, until: np.datetime64) -> list[Source]:
        """From the weeks that had ended by this date: of all the groups, and of this one."""
        groups, first_end, weekly = self._weeks
        weeks = min(int((until - first_end).astype(int)) // 7 + 1, weekly.shape[1])
        has_past = np.isfinite(weekly[:, : max(weeks, 0)]).any(1)
        if not has_past.any():
            return []
        found = []
        for name, worth in ((None, ALL_HISTORY), (group, OWN_HISTORY)):
            # A lone history is the group's own, whatever it is called.
            name = None if has_past.sum() == 1 else name
            if name is not None and name not in groups:
                continue
            if (name, weeks) not in self._learned:
                rows = weekly if name is None else weekly[[groups.index(name)]]
                middle = float(first_end.astype(np.int64) - 3)
                self._learned[name, weeks] = Seasons.of(middle, rows[:, :weeks].clip(0))
            found.append((self._learned[name, weeks], worth))
        return found

    @cached_property
    def _weeks(self) -> tuple[tuple[str, ...], np.datetime64, Floats]:
        """The groups, the last day of the first week, and the groups by weeks."""
        dates = self._table["date"].to_numpy("datetime64[D]")
        end = dates.min() + (dates.max() - dates.min()) // 7 * 7
        groups, weekly = history_on_calendar(history_of(self._table), end, 7)
        return groups, end - 7 * (weekly.shape[1] - 1), weekly
