"""Whether a file is daily or weekly, and whether its dates make a series of a sane size."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from epitide.arrays import Integers
from epitide.data import limits, periods
from epitide.data.days import date_of, day_of
from epitide.data.measures import Measure
from epitide.data.options import Period, ReadOptions
from epitide.data.records import Records
from epitide.data.weekly import WEEK
from epitide.errors import InputError


def with_step(
    records: Mapping[str, Records], streams: Sequence[str], options: ReadOptions, name: str
) -> ReadOptions:
    """The options with the step of the grid, and the streams whose figures cover longer."""
    found = {
        stream: period
        for number, stream in enumerate(streams)
        if not options.given_period(stream)
        and (period := _long_period(records, number, streams, options))
    }
    options = options.changed(found_periods=tuple({**found, **dict(options.found_periods)}.items()))
    for stream in streams:
        if options.aggregate and options.period_of(stream) in periods.LONG:
            raise InputError(
                f"{name} has figures of {stream} that each cover more than a week, so they cannot "
                "be added up into weeks. Leave out --aggregate."
            )
    return options.changed(step_days=_find_step(records, streams, options, name))


def _long_period(
    records: Mapping[str, Records], number: int, streams: Sequence[str], options: ReadOptions
) -> Period | None:
    dates = [
        part.date[(part.stream == number) & ~np.isnan(part.value)] for part in records.values()
    ]
    if options.gaps == "zero":
        # Rare cases can lie any distance apart, so only the calendar is evidence.
        everything = np.unique(np.concatenate(dates))
        return "month" if _monthly(everything) else None
    gaps = np.concatenate([days[1:] - days[:-1] for days in dates])
    if options.resolved and not options.found_periods and len(gaps[gaps > 0]) < 3:
        return None
    period = periods.regular_period(gaps[gaps > 0], fewest=2 if len(streams) == 1 else 1)
    is_sampled = options.measure_of(streams[number]) is Measure.CONCENTRATION
    return None if is_sampled and len(streams) > 1 else period


def _find_step(
    records: Mapping[str, Records], streams: Sequence[str], options: ReadOptions, name: str
) -> Literal[1, 7] | None:
    """Days from one date to the next; None if a single date leaves that open."""
    covers = [options.period_of(stream) for stream in streams]
    if "day" in covers or "month" in covers:
        return 1
    dates = [_distinct(part.date[~np.isnan(part.value)]) for part in records.values()]
    if options.from_:
        chosen = [days[days >= day_of(options.from_)] for days in dates]
        dates = chosen if max(map(len, chosen)) > 1 else dates
    gaps: Integers = np.concatenate([np.diff(days) for days in dates])
    whole_weeks = not (gaps % WEEK).any()
    if set(covers) == {"week"}:
        _require_whole_weeks(dates, name)
        return 7
    if options.step_days:
        return options.step_days if whole_weeks else 1
    if any(covers):
        return 7 if whole_weeks else 1
    sparse = options.gaps == "zero"
    if sparse:
        gaps = np.diff(_distinct(np.concatenate(dates)))
        whole_weeks = not (gaps % WEEK).any()
    if not len(gaps) or (sparse and whole_weeks and len(gaps) < 2):
        return None
    sampled = all(options.measure_of(stream) is Measure.CONCENTRATION for stream in streams)
    if len(gaps) > 1 and (gaps > WEEK + 2).mean() > 0.75 and not (sparse or sampled):
        raise InputError(
            f"{name} has dates about {np.median(gaps):.0f} days apart, which is not daily, weekly, "
            "fortnightly or monthly. Check the date column and the order of day and month, or say "
            "what each figure covers with --period day, week, fortnight or month. If the file "
            "leaves out its zeros, give --gaps zero."
        )
    return 7 if whole_weeks else 1


def _distinct(days: Integers) -> Integers:
    return days if (days[1:] > days[:-1]).all() else np.unique(days)


def _monthly(days: Integers) -> bool:
    gaps = np.diff(days)
    if len(gaps) < 2 or gaps.min() < 28 or not (gaps % WEEK).any():
        return False
    return any(np.ptp(periods.day_of_month(days + shift)) == 0 for shift in (0, 1))


def _require_whole_weeks(dates: list[Integers], name: str) -> None:
    for days in dates:
        for i in np.flatnonzero(np.diff(days) % WEEK)[:1]:
            raise InputError(
                f"{name} is read as weekly, but {date_of(days[i])} and {date_of(days[i + 1])} are "
                "not whole weeks apart. Correct the date, or leave out --period week."
            )


def check_size(days: Integers, series: int, step: int, name: str) -> None:
    """Refuse before a grid is laid out over these sorted dates."""
    steps = (days[-1] - days[0]) // step + 1
    if steps > limits.MAX_STEPS[step]:
        raise InputError(
            f"{name} runs from {date_of(days[0])} to {date_of(days[-1])}: {steps:,} steps, where "
            f"the limit is {limits.MAX_STEPS[step]:,}. Correct the year if it is mistyped, or "
            "choose a range with --from and --until."
        )
    if steps * series > limits.MAX_GRID_CELLS:
        raise InputError(
            f"{name} would make {series:,} series of {steps:,} steps, where the limit is "
            f"{limits.MAX_GRID_CELLS:,} values. Check --group, or choose rows with --where."
        )


def stray_date(days: Integers) -> int | None:
    """A date that lies, with at most one other, many months from a dense run of dates."""
    if len(days) < 5:
        return None
    gaps = np.diff(days)
    far = gaps > max(limits.MAX_STRAY_DAYS, 3 * np.sort(gaps)[-3])
    for i in np.flatnonzero(far):
        if i < 2:
            return int(days[i])
        if i >= len(gaps) - 2:
            return int(days[i + 1])
    return None
