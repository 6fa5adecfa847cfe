"""The data options, checked against each other, with what a file settles about them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, Literal, Self, cast

from epitide.data.dates import given_date
from epitide.data.measures import Measure
from epitide.data.names import without_stratum
from epitide.errors import InputError
from epitide.options.data import DataOptions, texts
from epitide.options.data import Period as Period
from epitide.options.declaring import checked, flag, held_type, option_group, require_known

Arrival = Literal["none", "vintage", "report_date"]

DEFAULT_GROUP = "all"
DEFAULT_STREAM = "cases"
RULES = 2
"""Edition 1 had no restarts of totals, changes of schedule or zeros before a line list's cases."""


@option_group
class ReadOptions(DataOptions):
    """Those on a `Data` also hold what was worked out from the file."""

    step_days: Literal[1, 7] | None = None
    """As found in the file; None if it had too few dates to tell."""
    found_periods: tuple[tuple[str, Period], ...] = ()
    """The streams whose dates show that each figure covers more than a week."""
    dated_by_start: Period | None = None
    """The long period whose first day the file's dates are. They are moved to its last."""
    week_starts: bool = False
    """Whether each date is the first day of its week. Unlike a longer period, it is not moved."""
    numbered: Period | None = None
    """What the time column counts, if it has plain numbers and no dates."""
    found_encoding: str | None = None
    """The legacy encoding that the text showed, which a few later rows may not."""
    flag_column: str | None = None
    """The column that marks incomplete rows."""
    detection_limits: tuple[tuple[str, float], ...] = ()
    """By column, the limit taken for cells that say only that they are below it."""
    recent_delays: tuple[tuple[int, int], ...] = ()
    """The report day and delay of a line list's newest cases, to impute dates in a later file."""
    passed_over: tuple[str, ...] | None = None
    """Where all count columns are used, those that are not; so that a new one is taken in."""
    omits_zeros: bool | None = None
    """Whether the rows that are added up leave out zeros, which a few later rows may not show."""
    rules: int = RULES
    """The edition of the rules that turn figures into counts. A saved run keeps the one that it
    was fitted by, until an update."""
    resolved: bool = False
    """Whether an earlier file settled these options, so that a few new rows are not queried."""

    @property
    def arrival(self) -> Arrival:
        return "vintage" if self.vintage else "report_date" if self.report_date else "none"

    @property
    def grouped_by(self) -> tuple[str, ...]:
        return texts(self.group or None)

    @property
    def series_columns(self) -> tuple[str, ...]:
        """Those that tell apart the rows of one date."""
        return (*self.grouped_by, *texts(self.stratum or None))

    @property
    def likely_encoding(self) -> str | None:
        """Of a side table or a later file that is not Unicode."""
        return self.encoding or self.found_encoding

    def measure_of(self, stream: str) -> Measure:
        return Measure(_of_stream(self.measure, stream) or Measure.COUNT)

    def is_whole(self, stream: str) -> bool:
        return self.fractions != "keep" and self.measure_of(stream) is Measure.COUNT

    def given_period(self, stream: str) -> Period | None:
        if isinstance(self.period, tuple):
            return cast(Period | None, _of_stream(self.period, stream))
        return self.period

    def period_of(self, stream: str) -> Period | None:
        """What each of the stream's figures covers; None if that is judged figure by figure."""
        return self.given_period(stream) or dict(self.found_periods).get(stream)

    def changed(self, **values: Any) -> Self:
        return replace(self, **values)

    def for_update(self) -> Self:
        """The options for a later file, which must not be cut off where this one was."""
        return self.changed(until=None, as_of=None, rules=RULES)


def _of_stream(pairs: tuple[tuple[str, str], ...], stream: str) -> str | None:
    """A value that names no stream is for all the others."""
    values = dict(pairs)
    return values.get(stream, values.get(without_stratum(stream), values.get("")))


_EXCLUSIVE = (
    ("day_first", "month_first"),
    ("vintage", "report_date"),
    ("cumulative", "report_date"),
    ("line_list", "cumulative"),
    ("line_list", "vintage"),
    ("line_list", "sum_columns"),
    ("line_list", "group_columns"),
    ("line_list", "count"),
    ("line_list", "duplicates"),
    ("line_list", "denominator"),
    ("group_columns", "denominator"),
    ("group_columns", "imported"),
    ("group_columns", "group"),
    ("stratum", "imported"),
    ("group_columns", "sum_columns"),
)


def read_options(keywords: Mapping[str, Any]) -> ReadOptions:
    """Refuses any keywords that are unknown or that contradict each other."""
    given = {"from_" if name == "from" else name: value for name, value in keywords.items()}
    require_known(given, DataOptions, "data option")
    dates = [each.name for each in fields(DataOptions) if held_type(each) == dt.date | None]
    options = checked(ReadOptions, given | dict.fromkeys(dates))
    order = True if options.day_first else False if options.month_first else None
    for name in dates:
        if given.get(name) is not None:
            date = given_date(given[name], flag(name), order, options.weeks or "iso")
            options = options.changed(**{name: date})
    for one, other in _EXCLUSIVE:
        if getattr(options, one) and getattr(options, other):
            raise InputError(f"{flag(one)} and {flag(other)} contradict each other. Drop one.")
    _check_measures(options)
    for text in set(options.zero) & set(options.missing):
        raise InputError(f"--zero and --missing both name '{text}'. Drop one.")
    if options.incomplete and options.arrival != "none":
        raise InputError(
            f"--incomplete is for files that do not say when reports arrived, and "
            f"{flag(options.arrival)} says just that. Drop --incomplete."
        )
    if options.from_ and options.until and options.from_ > options.until:
        raise InputError(f"--from {options.from_} is after --until {options.until}. Swap them.")
    return options


def _check_measures(options: ReadOptions) -> None:
    for measure in (Measure(name) for _, name in options.measure):
        summing = () if measure.adds_up else ("cumulative", "report_date", "sum_columns")
        for name in (*summing, *(() if measure is Measure.COUNT else ("line_list",))):
            if getattr(options, name):
                raise InputError(
                    f"{flag(name)} is for figures that add up to a count, not for "
                    f"{measure.plural} (--measure {measure}). Drop one."
                )
