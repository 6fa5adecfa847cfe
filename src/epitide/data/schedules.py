"""Find where reports became rarer, as from every day to Mondays and Thursdays.

A figure after a gap is either one step's, with those before it unknown, or the total since the last
report. Its size beside the ordinary figures around it tells which.
"""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.records import Mask
from epitide.data.weekly import WEEK

_FEWEST_ORDINARY, _MOST_ORDINARY, _MOST_JUDGED = 4, 12, 8
# A zero says that nothing was reported only where a day usually has at least this many.
_SMALLEST_DAILY_COUNT = 5
_LASTING_DAYS = 12 * WEEK


def covered_by_size(
    at: Integers, figures: Floats, covered: Integers, step_days: int, whole: bool
) -> Integers:
    """The steps that each figure covers, raised to its whole gap where the sizes show totals."""
    gap = np.diff(at, prepend=at[:1] - covered[:1])
    short = np.flatnonzero((gap > covered) & (gap * step_days <= 5 * WEEK))
    ordinary = np.flatnonzero((gap == covered) & (figures >= 0))
    if not len(short) or len(ordinary) < _FEWEST_ORDINARY:
        return covered
    cycle = np.maximum(gap[short], (WEEK + 1) // step_days)
    covered = covered.copy()
    for run in np.split(short, np.flatnonzero(np.diff(at[short]) > cycle[1:]) + 1):
        recurs = _recurs(at[run], gap[run], step_days)
        # A change in the last week has had no time to repeat itself.
        is_new = step_days == 1 and at[-1] - at[run[0]] < WEEK and gap[run].max() < WEEK
        is_new |= run[0] == len(at) - 1
        if recurs.mean() >= 0.5 or is_new:
            excess, error = _excess(at, figures, covered, run[:_MOST_JUDGED], ordinary, whole)
            as_total = np.log(gap[run] / covered[run])[:_MOST_JUDGED].mean()
            if excess > max(0.5 * as_total, (2 if recurs.any() else 3) * error):
                covered[run] = gap[run]
                _cover_first(at, figures, covered, run, step_days)
    return covered


def _recurs(at: Integers, gap: Integers, step_days: int) -> Mask:
    """Whether the same gap ends a week before or after or, if it is longer, comes next in turn."""
    if len(at) < 2:
        return np.zeros(len(at), dtype=bool)
    keys = at * 64 + gap
    weekly = np.isin(keys + 64 * WEEK, keys) | np.isin(keys - 64 * WEEK, keys)
    in_turn = (np.diff(at) == gap[1:]) & (np.abs(np.diff(gap)) <= 0.25 * gap[1:])
    return (weekly & (step_days == 1)) | np.append(in_turn, False) | np.append(False, in_turn)


def _excess(
    at: Integers, figures: Floats, covered: Integers, run: Integers, ordinary: Integers, whole: bool
) -> tuple[float, float]:
    """By how much, in logs, the run's figures lie above the ordinary trend, and the error."""
    time = at - (covered - 1) / 2
    distance = np.abs(time[ordinary, None] - time[run]).min(axis=1)
    count = max(_MOST_ORDINARY, 3 * int((np.diff(run) > 1).sum()))
    near = ordinary[np.argsort(distance, kind="stable")[:count]]
    # Beyond the ordinary figures the trend cannot be trusted for long.
    reach = WEEK * covered[near].max()
    run = run[np.abs(time[near, None] - time[run]).min(axis=0) <= reach]
    level = figures[near].mean()
    if not len(run) or level <= 0:
        return 0.0, np.inf
    rows = np.append(near, run)
    logs = np.log((np.maximum(figures[rows], 0) + (0.5 if whole else 0.01 * level)) / covered[rows])
    design = np.column_stack([np.ones(len(rows)), time[rows] - time[run[0]], np.isin(rows, run)])
    inverse = np.linalg.pinv(design.T @ design)
    fitted = inverse @ design.T @ logs
    variance = ((logs - design @ fitted) ** 2).sum() / (len(rows) - 3)
    variance = max(variance, 1 / level if whole else 0)
    return float(fitted[2]), float(np.sqrt(variance * inverse[2, 2]))


def _cover_first(
    at: Integers, figures: Floats, covered: Integers, run: Integers, step_days: int
) -> None:
    """A series that opens on the rarer schedule may open with a total too."""
    twins = run[at[run] == at[0] + WEEK] if step_days == 1 else run[:0]
    if len(twins) or (run[0] == 1 and covered[1] * step_days > WEEK):
        twin = twins[0] if len(twins) else 1
        if figures[0] * np.sqrt(covered[twin]) > figures[twin]:
            covered[0] = covered[twin]


def days_off(values: Floats) -> Mask:
    """Zeros that fall on the same weekdays week after week, in counts that used to come daily."""
    off = np.zeros(len(values), dtype=bool)
    zero = values == 0
    if zero.sum() < 2:
        return off
    sizeable = np.cumsum(np.append(0, values >= _SMALLEST_DAILY_COUNT))
    daily = np.flatnonzero(sizeable[2 * WEEK :] - sizeable[: -2 * WEEK] == 2 * WEEK)
    if not len(daily):
        return off
    at = np.flatnonzero(values > 0)
    gap = np.diff(at)
    closes = (gap > 1) & (gap < WEEK) & (at[1:] > daily[0])
    closes &= values[at[1:]] >= _SMALLEST_DAILY_COUNT * gap
    starts, ends = at[:-1][closes], at[1:][closes]
    for run in np.split(np.arange(len(ends)), np.flatnonzero(np.diff(ends) > 2 * WEEK) + 1):
        if len(run) < 2:
            continue
        # The file does say zero, so a short spell that is over is left as it is.
        is_current = len(values) - ends[run[-1]] <= 2 * WEEK
        if is_current or ends[run[-1]] - starts[run[0]] >= _LASTING_DAYS:
            for start, end in zip(starts[run], ends[run], strict=True):
                off[start + 1 : end] = zero[start + 1 : end]
    return off
