"""A file as understood."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epitide.data import endings, frames, merge, wrong_file
from epitide.data.arrivals import history
from epitide.data.calendars import Calendar
from epitide.data.changes import Changes, companion_notes, differences
from epitide.data.covariates import Covariates
from epitide.data.dates import given_date
from epitide.data.days import DateLike, date_of, day_of, timestamps
from epitide.data.grid import Grid, build_grid
from epitide.data.measures import Measure
from epitide.data.messages import listing
from epitide.data.options import Arrival, ReadOptions
from epitide.data.records import FIELDS, Coverage, Records, joined
from epitide.data.saved import check_saved
from epitide.data.series import Series
from epitide.data.step import check_size, stray_date, with_step
from epitide.data.summary import summarise
from epitide.data.totals import totals_of
from epitide.errors import InputError, suggestion
from epitide.formatting import plural
from epitide.notes import Code, Note, restored_notes, saved_notes
from epitide.options.declaring import as_plain, from_plain

_REMEMBERED_FILES = 64
_MOST_EARLY_ENDINGS = 5
_FROM_THE_NEWEST_FILE = (
    "holidays",
    "flag_column",
    "detection_limits",
    "recent_delays",
    "found_encoding",
)

_DAYS_OF_HOLIDAYS_AHEAD = 3 * 365


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Counts by group, stream and date, as returned by `read`. Methods return new objects."""

    streams: tuple[str, ...]
    options: ReadOptions
    _records: Mapping[str, Records]
    _coverage: Coverage
    _reading_notes: tuple[Note, ...] = ()
    _files: tuple[str, ...] = ()
    """Digests of the line lists taken in, so that none is added twice."""
    _calendar: Calendar = field(default_factory=Calendar)
    _covariates: Covariates = field(default_factory=Covariates)
    _known_by: int | None = None
    """Records that arrived after this day are out of sight."""
    _totals: frozenset[str] | None = None
    """The groups that are sums of the others, if those are wanted. An update sums them afresh."""
    _grids: dict[str, Grid] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<Data: groups {listing(self.groups, 3)}; streams {listing(self.streams)}>"

    @property
    def step_days(self) -> int:
        """The days in one step: 1 for daily data, and 7 for weekly."""
        return 7 if self.options.aggregate else self.options.step_days or 1

    @property
    def arrival(self) -> Arrival:
        """Whether, and how, the data say when each figure arrived."""
        return self.options.arrival

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups that have any figure."""
        return tuple(group for group in self._records if self._has_figures(group))

    @property
    def measures(self) -> Mapping[str, Measure]:
        """What each stream's figures are."""
        return {stream: self.options.measure_of(stream) for stream in self.streams}

    @property
    def table(self) -> pd.DataFrame:
        """`group,stream,date,value`: the latest value of every figure that is known.

        `denominator`, `low`, `high` and `imported` follow where the data have them.
        """
        return frames.known_figures(self._all_grids(), self.streams)

    @property
    def adjustments(self) -> pd.DataFrame:
        """`group,stream,date,before,after,reason`: every value that a rule touched."""
        return frames.adjusted_figures(self._all_grids(), self.streams)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the file was read. Those that need a second look start with "Warning:"."""
        early = [note for note in self._notes if note.code is Code.ENDS_EARLY]
        unlisted = set(early[_MOST_EARLY_ENDINGS:])
        lines = [note.line() for note in self._notes if note not in unlisted]
        if unlisted:
            lines.append(f"Warning: {plural(len(unlisted), 'more group')} also ended early.")
        return tuple(lines)

    @cached_property
    def _notes(self) -> tuple[Note, ...]:
        series = [one for one in map(self.series, self.groups) if len(one)]
        if not series:
            return self._reading_notes
        grids, options, step = self._all_grids(), self.options, self.step_days
        notes = [
            *self._reading_notes,
            *summarise(series, self.adjustments, options),
            *endings.weeks_left_out(grids, options),
            *endings.incomplete_notes(grids, series, step, options),
            *endings.early_endings(grids, int(self._visible_coverage.date[-1]), step),
        ]
        if options.gaps != "zero":
            notes += endings.detached_end(self._visible_coverage.date)
        elif options.line_list:
            cases = self._without_totals()._visible_records().values()
            notes += endings.detached_cases(joined([*cases]), self._visible_coverage.last_arrival)
        said = options.incomplete is not None or any(map(self.incomplete_steps, self.groups))
        if step == 7 and self.arrival == "none" and not said:
            notes += endings.low_last_week(series)
        return tuple(notes)

    def series(self, group: str, through: DateLike | None = None) -> Series:
        """The group's figures from its first date, padded with unknown steps up to `through`."""
        series = frames.series_of(self._grid(group), self.streams, self.step_days, self.options)
        if self._calendar and len(series):
            last = series.dates()[-1] + _DAYS_OF_HOLIDAYS_AHEAD
            series = replace(series, holidays=self.holidays(group, series.start - 14, last))
        if self._covariates:
            series = replace(series, covariates=self._covariates.only([group]))
        if through is None:
            return series
        days = day_of(given_date(through, "through")) - int(series.start.astype(np.int64))
        return series.padded(days // self.step_days + 1)

    def holidays(self, group: str, first: DateLike, last: DateLike) -> NDArray[np.datetime64]:
        """The group's holidays between these dates, both included. They may lie in the future."""
        span = day_of(given_date(first, "first")), day_of(given_date(last, "last"))
        return self._calendar.days(group, *span).astype("datetime64[D]")

    def incomplete_steps(self, group: str) -> int:
        """How many steps at the end of the group's series are still filling up.

        A view of the past holds the figures as they are now, so it has only those that it reaches.
        """
        steps = self.options.incomplete
        if steps is None and self.options.flag_column:
            return endings.flagged_steps(self._grid(group), self.step_days)
        if not steps:
            return 0
        shown = whole = self.series(group)
        if self._known_by is not None:
            whole = replace(self, _known_by=None).series(group)
        return max(len(shown) - endings.complete_steps(whole, steps), 0)

    def last_arrival(self, group: str) -> np.datetime64:
        """The last day on which the data say anything of the group, if only that nothing came."""
        if self.options.gaps == "zero":
            last = self._visible_coverage.span(self.arrival)[1]
            return np.datetime64(max(last, int(self._visible(group).arrived.max())), "D")
        return np.datetime64(int(self._visible(group).arrived.max()), "D")

    def arrivals(self, group: str) -> pd.DataFrame:
        """`stream,date,arrived,value`: a date's whole count, on each day that it changed."""
        records = self._visible(group)
        whole = history(records, self.streams, self.options, self._visible_coverage)
        return pd.DataFrame(
            {
                "stream": np.array(self.streams, dtype=object)[whole.stream],
                "date": timestamps(whole.date),
                "arrived": timestamps(whole.arrived),
                "value": whole.value,
            }
        )

    def as_of(self, date: DateLike) -> "Data":
        """Only what had arrived by then or, without arrival dates, is dated up to then."""
        day = day_of(given_date(date, "--as-of"))
        known_by = day if self._known_by is None else min(day, self._known_by)
        return replace(self, _known_by=known_by, _covariates=self._covariates.as_of(day))

    def only(self, groups: str | Iterable[str]) -> "Data":
        names = [groups] if isinstance(groups, str) else groups
        records = {name: self._all_records(name) for name in names}
        calendar, covariates = self._calendar.only(records), self._covariates.only(records)
        totals = self._totals and self._totals.intersection(records)
        chosen = replace(
            self, _records=records, _calendar=calendar, _covariates=covariates, _totals=totals
        )
        chosen._grids.update({name: self._grids[name] for name in records if name in self._grids})
        return chosen

    def merged(self, newer: "Data") -> tuple["Data", Changes]:
        """These data brought up to date by a whole new file or by new rows, and what changed."""
        if self._totals is not None:
            plain, changes = self._without_totals().merged(newer)
            wrong_file.refuse_doubled_totals(changes._remarks)
            result = plain._with_totals()
            touched = (*changes.groups, *sorted(result._totals or ())) if changes else ()
            return result, replace(changes, groups=touched)
        newer = newer._without_totals()
        shared = [stream for stream in newer.streams if stream in self.streams]
        merge.require_same_kind(self.options, newer.options, shared)
        if not newer.groups:
            return self, Changes(*differences(newer.table, newer.table), (), ())
        old, new = self._visible_records(), newer._visible_records(self._numbers(newer.streams))
        new = merge.respelt(new, old)
        notes, remarks = merge.reading_notes(self._reading_notes, newer._reading_notes)
        if self.options.sum_columns and newer.options.count != self.options.count:
            remarks += (note for note in newer._reading_notes if note.code is Code.COUNT_COLUMNS)
        files = self._whole_files
        if not self.options.line_list:
            remarks += wrong_file.query_counts(old, new, self.options)
            records = merge.merge_counts(old, new, sparse=self.options.gaps == "zero")
        elif not set(files).isdisjoint(newer._whole_files[-1:]):
            records = old
        else:
            records, how = merge.merge_cases(old, new, dated=self.arrival != "none")
            remarks += [how, *wrong_file.query_lost_groups(old, new, records)]
            files += newer._whole_files[-1:]
        if not (newer.options.until or newer.options.as_of or newer._known_by):
            remarks += wrong_file.query_end(old, new)
        coverage = self._visible_coverage.union(newer._visible_coverage)
        options = self._merged_options(newer, records, coverage)
        if self.options.step_days == 7 and options.step_days == 1 and not options.aggregate:
            remarks.append(
                Note(
                    Code.NOW_DAILY,
                    "The dates are no longer whole weeks apart, so the series is now daily.",
                )
            )
        files, records = files[-_REMEMBERED_FILES:], dict(sorted(records.items()))
        calendar = newer._calendar or self._calendar
        covariates = self._covariates.updated(newer._covariates)
        result = Data(
            self.streams, options, records, coverage, tuple(notes), files, calendar, covariates
        )
        result = result._with_notes_of_covariates(newer._reading_notes)
        return result, self._changes_to(result, old, remarks)

    def _with_covariates(self, newer: Covariates, notes: Sequence[Note]) -> "Data":
        """Brought up to date by these, of which `notes` say how they were read."""
        covariates = self._covariates.updated(replace(newer, known_by=self._covariates.known_by))
        return replace(self, _covariates=covariates)._with_notes_of_covariates(notes)

    def _with_notes_of_covariates(self, notes: Sequence[Note]) -> "Data":
        if not (fresh := [note for note in notes if note.code is Code.COVARIATES]):
            return self
        kept = (note for note in self._reading_notes if note.code is not Code.COVARIATES)
        return replace(self, _reading_notes=(*kept, *fresh))

    def to_saved(self) -> dict[str, Any]:
        """JSON values and plain arrays from which `from_saved` rebuilds these data."""
        records, coverage = self._visible_records(), self._visible_coverage
        everything = joined(list(records.values()))
        return {
            "streams": list(self.streams),
            "options": as_plain(self.options),
            "notes": saved_notes(self._reading_notes),
            "files": list(self._whole_files),
            "holidays": self._calendar.to_saved(),
            "covariates": self._covariates.to_saved() if self._covariates else None,
            "groups": list(records),
            "totals": None if self._totals is None else sorted(self._totals),
            "sizes": np.array([len(part) for part in records.values()], dtype=np.int64),
            "records": {name: getattr(everything, name) for name in FIELDS},
            "extras": dict(everything.extras),
            "coverage": {
                "date": coverage.date,
                "arrived": coverage.arrived,
                "last_arrival": coverage.last_arrival,
            },
        }

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Data":
        check_saved(saved)
        everything = Records(**saved["records"], extras=saved.get("extras", {}))
        bounds = np.append(0, np.cumsum(saved["sizes"]))
        return cls(
            tuple(saved["streams"]),
            from_plain(ReadOptions, saved["options"]),
            {g: everything[bounds[i] : bounds[i + 1]] for i, g in enumerate(saved["groups"])},
            Coverage(**saved["coverage"]),
            restored_notes(saved["notes"]),
            tuple(saved["files"]),
            Calendar.from_saved(saved.get("holidays")),
            Covariates.from_saved(saved.get("covariates")),
            _totals=None if saved.get("totals") is None else frozenset(saved["totals"]),
        )

    def _with_totals(self) -> "Data":
        plain = self._without_totals()
        totals = totals_of(plain._records, self.options)
        records = dict(sorted({**plain._records, **totals}.items()))
        summed = replace(self, _records=records, _totals=frozenset(totals))
        summed._grids.update(plain._grids)
        return summed

    def _without_totals(self) -> "Data":
        if self._totals is None:
            return self
        chosen = self.only(
            [name for name in self._records if name not in self._totals] or self.groups
        )
        plain = replace(chosen, _totals=None)
        plain._grids.update(chosen._grids)
        return plain

    @property
    def _whole_files(self) -> tuple[str, ...]:
        """A view of the past holds only part of each file."""
        return self._files if self._known_by is None else ()

    @cached_property
    def _visible_coverage(self) -> Coverage:
        return self._coverage.known_by(self._known_by)

    def _all_records(self, group: str) -> Records:
        if group not in self._records:
            raise InputError(f"There is no group '{group}'. {suggestion(group, self._records)}")
        return self._records[group]

    def _has_figures(self, group: str) -> bool:
        records = self._all_records(group)
        usable = ~np.isnan(records.value)
        if self._known_by is not None:
            usable &= records.arrived <= self._known_by
        if self.options.from_ and self.options.gaps != "zero":
            usable &= records.date >= day_of(self.options.from_)
        return bool(usable.any())

    def _visible(self, group: str) -> Records:
        if not self._has_figures(group):
            by = "" if self._known_by is None else f" by {date_of(self._known_by)}"
            raise InputError(f"There are no counts for '{group}'{by}.")
        return self._records[group].known_by(self._known_by)

    def _visible_records(self, numbers: list[int] | None = None) -> dict[str, Records]:
        parts = {group: part.known_by(self._known_by) for group, part in self._records.items()}
        return {
            group: merge.renumbered(part, numbers) if numbers else part
            for group, part in parts.items()
            if len(part)
        }

    def _all_grids(self) -> dict[str, Grid]:
        return {group: self._grid(group) for group in self.groups}

    def _grid(self, group: str) -> Grid:
        if group not in self._grids:
            records = self._visible(group)
            first, last = self._visible_coverage.span(self.arrival)
            if self.options.until:
                last = min(last, day_of(self.options.until))
            self._grids[group] = build_grid(records, self.streams, self.options, (first, last))
        return self._grids[group]

    def _numbers(self, streams: tuple[str, ...]) -> list[int]:
        if not set(streams) <= set(self.streams):
            raise InputError(
                f"The new data have the streams {listing(streams)}, but the earlier data have "
                f"{listing(self.streams)}. Name them alike with --count STREAM=COLUMN."
            )
        return [self.streams.index(stream) for stream in streams]

    def _merged_options(
        self, newer: "Data", records: Mapping[str, Records], coverage: Coverage
    ) -> ReadOptions:
        name = "With the new rows, the series"
        options = self.options.for_update().changed(as_of=newer.options.as_of)
        for setting in _FROM_THE_NEWEST_FILE:
            if value := getattr(newer.options, setting):
                options = options.changed(**{setting: value})
        if newer.options.incomplete is not None:
            options = options.changed(incomplete=newer.options.incomplete)
        if newer.options.until:
            last = max(day_of(newer.options.until), coverage.date[-1])
            options = options.changed(until=date_of(last))
        options = with_step(records, self.streams, options, name)
        check_size(coverage.date, len(records) * len(self.streams), options.step_days or 1, name)
        stray = stray_date(coverage.date)
        if stray is not None and stray not in self._coverage.date:
            raise InputError(
                f"The new date {date_of(stray)} is far from all the others. Correct its year or, "
                "if it is right, fit the whole file again."
            )
        return options

    def _changes_to(
        self, after: "Data", old: Mapping[str, Records], remarks: list[Note]
    ) -> Changes:
        # A later last date gives every group new zeros, even those that have no new row.
        known = set(self.groups)
        extended = (
            self.options.gaps == "zero"
            and known
            and after._coverage.span(self.arrival) != self._visible_coverage.span(self.arrival)
        )
        is_reread = self.options.rules != after.options.rules
        touched = tuple(
            group
            for group in after.groups
            if extended
            or group not in old
            or not merge.same_records(old[group], after._records[group])
            or (
                is_reread and group in known and not self.series(group).is_like(after.series(group))
            )
        )
        before = self.only(group for group in touched if group in known).table
        now = after.only(touched).table
        added, revised = differences(before, now)
        remarks = [*remarks, *companion_notes(before, now)]
        # Where counts are still arriving, large revisions are expected.
        if self.arrival == "none" and not self.options.line_list:
            remarks = [*remarks, *wrong_file.query_revisions(before, revised)]
        new_groups = tuple(group for group in touched if group not in known)
        return Changes(added, revised, touched, new_groups, tuple(remarks))
