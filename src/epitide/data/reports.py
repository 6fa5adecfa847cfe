"""Work out which steps each of a stream's figures covers."""

import numpy as np

from epitide.arrays import Integers
from epitide.data import periods, schedules
from epitide.data.measures import Measure
from epitide.data.options import Period, ReadOptions
from epitide.data.stream_values import DAY_OFF, PADDING, SINCE_LAST, TOTAL, StreamValues
from epitide.data.weekly import WEEK, days_covered, padding_zeros


def mark_carried(stream: StreamValues, days: Integers, name: str, options: ReadOptions) -> None:
    """Carry into each figure the steps that its period, or the spacing of reports, shows."""
    step, measure, period = (
        options.step_days or 1,
        options.measure_of(name),
        options.period_of(name),
    )
    at = np.flatnonzero(stream.reported)
    if period:
        return _carry_period(stream, days, at, period, step)
    # A sample stands for its own day, however rarely one is taken.
    if not len(at) or (measure is Measure.CONCENTRATION and step == 1):
        return None
    # While a date's parts or revisions are still arriving, its zero says nothing of the schedule.
    settled = options.arrival == "none" or options.cumulative
    if step == 1 and settled and measure is Measure.COUNT:
        _blank_out(stream, np.flatnonzero(padding_zeros(stream.values)), PADDING)
        if not options.line_list and options.rules > 1:
            _find_days_off(stream)
        at = np.flatnonzero(stream.reported)
    if options.cumulative or at[-1] - at[0] < len(at):
        return None
    if options.rules == 1:
        return _find_weekly_totals(stream) if step == 1 else None
    if own := periods.regular_period(np.diff(days[at]), fewest=3):
        stream.adjust(at, stream.values[at], SINCE_LAST)
        return _carry_period(stream, days, at, own, step)
    return _find_totals(stream, at, step, measure)


def _carry_period(
    stream: StreamValues, days: Integers, at: Integers, period: Period, step: int
) -> None:
    if periods.DAYS[period] > step and len(at):
        stream.carry(at, periods.days_in_period(days[at], period) // step)


def _find_totals(stream: StreamValues, at: Integers, step: int, measure: Measure) -> None:
    weekly = np.ones(len(at), dtype=np.int64)
    if step == 1:
        weekly = days_covered(stream.values, measure)[1]
    covered = weekly
    if measure.adds_up:
        whole = measure is Measure.COUNT
        covered = schedules.covered_by_size(at, stream.values[at], weekly, step, whole)
    new = (covered > 1) & ~stream.carried[at - 1]
    stream.carry(at[new], covered[new])
    is_weekly_total = (covered == weekly) & measure.adds_up
    for ends, reason in (
        (at[new & is_weekly_total], TOTAL),
        (at[new & ~is_weekly_total], SINCE_LAST),
    ):
        stream.adjust(ends, stream.values[ends], reason)


def _find_weekly_totals(stream: StreamValues) -> None:
    """As the first edition of the rules did."""
    at, covered = days_covered(stream.values, Measure.COUNT, may_end_early=False)
    new = (covered > 1) & ~stream.carried[at - 1]
    stream.carry(at[new], covered[new])
    stream.adjust(at[new], stream.values[at[new]], TOTAL)


def _find_days_off(stream: StreamValues) -> None:
    off = schedules.days_off(stream.values)
    if not off.any():
        return
    at = np.flatnonzero(~np.isnan(stream.values) & ~off)
    own = np.ones(len(at), dtype=np.int64)
    covered = schedules.covered_by_size(at, stream.values[at], own, 1, whole=True)
    included = np.zeros(len(off), dtype=bool)
    for end, steps in zip(at[covered > 1], covered[covered > 1], strict=True):
        included[max(0, end - steps + 1) : end] = True
    off &= included
    # Zeros at the end that were days off a week before are waiting for the next report.
    last = np.flatnonzero(stream.values > 0)[-1]
    waiting = np.arange(last + 1, len(off))
    if len(waiting) < WEEK and off[waiting - WEEK].all():
        off[waiting] = stream.values[waiting] == 0
    _blank_out(stream, np.flatnonzero(off), DAY_OFF)


def _blank_out(stream: StreamValues, zeros: Integers, reason: str) -> None:
    """Take these zeros for days with no report."""
    if len(zeros):
        stream.adjust(zeros, np.nan, reason)
        stream.reported[zeros] = False
        stream.carried[zeros[zeros < np.flatnonzero(stream.reported)[-1]]] = True
