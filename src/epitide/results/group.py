"""One group's findings, from which its sentences, charts and rows of the tables are made."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.model.variables import Role, Variable
from epitide.prediction.outlook import Outlook
from epitide.results.rows import Rows, Table
from epitide.results.units import Unit

# The kinds of estimate to use, best first: for the present, for the past, and for alarms.
AS_OF_NOW = ("filtered", "smoothed", "realtime")
IN_HINDSIGHT = ("smoothed", "filtered", "realtime")
AT_THE_TIME = ("realtime", "filtered")

ENDEMIC = "endemic"
"""A model's output of this name is the count to expect with no outbreak."""
BREAK = "level_break"

Draws = dict[str, dict[str, Floats]]
"""By model and parameter."""


def baseline_of(stream: str) -> str:
    """The variable that gives the stream as it would be reported with no outbreak."""
    return Variable.of_stream(stream, Role.BASELINE).name


@dataclass(frozen=True, eq=False)
class Group:
    """Each table is made when it is first asked for, and kept as long as this object is."""

    name: str
    make_table: Callable[[str], Table]
    """Given a name in `LAYOUTS`."""
    streams: list[str]
    step_days: int = 1
    sum_steps: int = 1
    """Above 1, the streams' estimates are trailing totals; `observed` and `flagged` are not."""
    threshold: float | None = None
    """The outbreak probability that raises an alarm, in a run made by `detect`."""
    prior: Draws = field(default_factory=dict)
    posterior: Draws = field(default_factory=dict)
    may_be_in_lull: bool = False
    """Whether late reports or a holiday could explain a fall in the newest counts."""
    units: dict[str, Unit] = field(default_factory=dict)
    """By stream. One that the data lack is a count."""
    outlooks: dict[str, Outlook] = field(default_factory=dict)
    """By stream, for those that have any."""
    dimension: str = ""
    strata: list[str] = field(default_factory=list)
    """The streams of single strata, such as `cases[0-4]`. `streams` has their totals."""
    _tables: dict[str, Table] = field(default_factory=dict, init=False)

    def table(self, name: str) -> Table:
        if name not in self._tables:
            self._tables[name] = self.make_table(name)
        return self._tables[name]

    def unit(self, stream: str) -> Unit:
        plain = Unit(stream, step_days=self.step_days, sum_steps=self.sum_steps)
        return self.units.get(stream, plain)

    def is_by_step(self, stream: str) -> bool:
        """Whether it is shown a step at a time, and not as totals over several."""
        return self.sum_steps == 1 and not self.unit(stream).period

    def rows(self, table: str, *key: str) -> Rows | None:
        return self.table(table).get(key)

    def estimate(self, variable: str, *kinds: str) -> Rows | None:
        """The first of these kinds that there is."""
        return next(filter(None, (self.rows("estimates", variable, k) for k in kinds)), None)

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(variable for variable, _ in self.table("estimates")))

    @property
    def first_date(self) -> np.datetime64:
        return min(rows.dates[0] for rows in self.table("estimates").values())

    @property
    def last_date(self) -> np.datetime64:
        """The last date that is estimated, as opposed to forecast."""
        estimates = self.table("estimates").items()
        dates = [rows.dates[-1] for (_, kind), rows in estimates if kind != "forecast"]
        return max(dates) if dates else self.first_date

    def counts(self, stream: str) -> Rows | None:
        """The known counts, totalled over as many steps as the stream's estimates are."""
        rows, steps = self.rows("observed", stream), self.sum_steps
        if rows is not None and steps > 1:
            series = pd.Series(rows["value"], pd.DatetimeIndex(rows.dates))
            window = series.rolling(f"{steps * self.step_days}D", min_periods=steps)
            totals = window.sum() if self.unit(stream).measure.adds_up else window.mean()
            rows = Rows(rows.dates, rows.columns, totals.to_numpy()[:, None])
        return None if rows is None else rows.known("value")

    def plain_counts(self, stream: str) -> Rows | None:
        """Those that can be set beside the estimates: exact, and covering as long as they do."""
        counts, unit = self.counts(stream), self.unit(stream)
        unlike = ["suppressed"] + ["shared"] * (unit.period is None)
        for table in unlike if self.sum_steps == 1 else ():
            if counts and (rows := self.rows(table, stream)):
                counts = counts.where(~np.isin(counts.dates, rows.dates))
        return counts

    def steps_covered(self, stream: str, date: np.datetime64) -> int:
        """By the figure with this date, in a stream that is otherwise shown a step at a time."""
        shared, counts = self.rows("shared", stream), self.counts(stream)
        if not (self.is_by_step(stream) and shared and counts):
            return 1
        earlier = counts.dates[counts.dates < date]
        parts = shared.since(earlier[-1] + 1 if len(earlier) else None)
        return max(1, int((parts.dates <= date).sum()))

    def nowcast_by_step(self, stream: str) -> Rows | None:
        """On the scale of the other estimates: a longer report's is shared among its steps."""
        if not (rows := self.estimate(stream, "nowcast")):
            return None
        steps = np.array([self.steps_covered(stream, date) for date in rows.dates])
        ago = np.concatenate([np.arange(count)[::-1] for count in steps]) * self.step_days
        values = rows.values / steps[:, None] if self.unit(stream).measure.adds_up else rows.values
        return Rows(rows.dates.repeat(steps) - ago, rows.columns, values.repeat(steps, axis=0))

    def latest_text(self, stream: str) -> str:
        """The newest figure as the file gave it, or "" if there is none."""
        counts, ranges = self.counts(stream), self.rows("suppressed", stream)
        write = self.unit(stream).exact
        if counts and ranges and self.sum_steps == 1 and ranges.dates[-1] == counts.dates[-1]:
            return f"{write(ranges['low'][-1])} to {write(ranges['high'][-1])}"
        return write(counts["value"][-1]) if counts else ""
