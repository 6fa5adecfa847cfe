"""One group's counts on a regular grid of dates: what a model is fitted to."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Integers
from epitide.data.covariates import Covariates
from epitide.data.measures import Measure

_RECENT_REPORTS = 9


@dataclass(frozen=True)
class Completeness:
    """How much of each count has arrived so far, as steps by streams."""

    share: Floats
    """The expected part of the eventual count; 1 where it is complete."""
    variance: Floats
    """Of the share, relative to its square."""


@dataclass(frozen=True)
class Series:
    """Row `t` of each array is the reporting period that is dated `start + t * step_days`."""

    start: np.datetime64
    step_days: int
    streams: tuple[str, ...]
    counts: Floats
    """Steps by streams; NaN where unknown. In the user's unit, and whole only for counts."""
    carried: NDArray[np.bool_]
    """Steps by streams; true where a step has no count because a later one includes it."""
    completeness: Completeness | None = None
    measures: tuple[Measure, ...] = ()
    """By stream. Left out, all are counts."""
    denominators: Floats | None = None
    """Steps by streams: what each figure is out of; NaN where it has none."""
    bounds: tuple[Floats, Floats] | None = None
    """The inclusive ends of suppressed figures, as steps by streams; NaN where a figure is exact.

    `counts` holds their middles.
    """
    imported: Floats | None = None
    """By step: the cases that were infected elsewhere, which `counts` does not include."""
    holidays: NDArray[np.datetime64] | None = None
    """From the start to well past the end."""
    covariates: Covariates = field(default_factory=Covariates)
    week_starts: bool = False
    """Whether each date is the first day of its week, and not the last."""

    def __post_init__(self) -> None:
        if not self.measures:
            object.__setattr__(self, "measures", (Measure.COUNT,) * len(self.streams))

    def __len__(self) -> int:
        return len(self.counts)

    def is_like(self, other: "Series") -> bool:
        """Whether it has the same counts for the same periods."""
        pairs = (self.counts, other.counts), (self.carried, other.carried)
        return self.start == other.start and all(
            np.array_equal(a, b, equal_nan=True) for a, b in pairs
        )

    def padded(self, steps: int) -> "Series":
        """With unknown counts after its last, to make up at least this many steps."""

        def pad(table: np.ndarray, value: float) -> np.ndarray:
            more = np.full((max(0, steps - len(self)), *table.shape[1:]), value, table.dtype)
            return np.concatenate([table, more])

        known, bounds = self.completeness, self.bounds
        return replace(
            self,
            counts=pad(self.counts, np.nan),
            carried=pad(self.carried, False),
            completeness=known and Completeness(pad(known.share, 1), pad(known.variance, 0)),
            denominators=None if self.denominators is None else pad(self.denominators, np.nan),
            bounds=bounds and (pad(bounds[0], np.nan), pad(bounds[1], np.nan)),
            imported=None if self.imported is None else pad(self.imported, 0),
        )

    def after(self, steps: int) -> "Series":
        """Without its first so many steps."""
        known, bounds = self.completeness, self.bounds
        return replace(
            self,
            start=self.start + np.timedelta64(steps * self.step_days, "D"),
            counts=self.counts[steps:],
            carried=self.carried[steps:],
            completeness=known and Completeness(known.share[steps:], known.variance[steps:]),
            denominators=None if self.denominators is None else self.denominators[steps:],
            bounds=bounds and (bounds[0][steps:], bounds[1][steps:]),
            imported=None if self.imported is None else self.imported[steps:],
        )

    def own_counts(self, stream: str) -> Floats:
        """Each step's figure. A total of several steps is shared evenly; an average is repeated."""
        column = self.streams.index(stream)
        counts, carried = self.counts[:, column], self.carried[:, column]
        return shared_evenly(counts, carried, self.measures[column].adds_up)

    def reports(self, stream: str) -> tuple[Integers, Integers]:
        """The steps that have a figure, and how many steps each of those figures covers."""
        column = self.streams.index(stream)
        ends = np.flatnonzero(~self.carried[:, column])
        known = np.isfinite(self.counts[ends, column])
        return ends[known], np.diff(ends, prepend=-1)[known]

    def usual_period(self, stream: str) -> int:
        """How many steps a figure has lately covered."""
        periods = np.sort(self.reports(stream)[1][-_RECENT_REPORTS:])
        return int(periods[(len(periods) - 1) // 2]) if len(periods) else 1

    def dates(self, steps: NDArray[np.int64] | range | None = None) -> NDArray[np.datetime64]:
        """The dates of these steps, which may lie past the end; by default, of every row."""
        index = np.asarray(range(len(self)) if steps is None else steps, dtype=np.int64)
        return self.start.astype("datetime64[D]") + index * self.step_days


def shared_evenly(values: Floats, carried: NDArray[np.bool_], adds_up: bool = True) -> Floats:
    """Each step's part of the report that covers it. An average holds for every one of them."""
    report: Integers = np.cumsum(~carried) - ~carried
    own = np.append(values[~carried], np.nan)[report]
    return own / np.bincount(report)[report] if adds_up else own
