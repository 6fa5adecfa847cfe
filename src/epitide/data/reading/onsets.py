"""Dates for the cases in a line list that have only a report date."""

import zlib

import numpy as np
import pandas as pd

from epitide.arrays import Integers
from epitide.data.days import day_of
from epitide.data.messages import quoted
from epitide.data.options import ReadOptions
from epitide.data.reading.table import Table
from epitide.data.records import Mask
from epitide.formatting import plural
from epitide.notes import Code, Note

_WINDOW_DAYS, _FEWEST_DELAYS, _REMEMBERED_DELAYS = 14, 30, 200
_GOLDEN = (5**0.5 - 1) / 2


def imputed_dates(
    table: Table, cases: pd.DataFrame, undated: Mask, options: ReadOptions
) -> tuple[Integers, ReadOptions]:
    """Every case's date. `cases` has `group,date,arrived`.

    An undated case takes its delay from dated ones that were reported on its day or shortly before,
    so that what was known on any day does not depend on later reports.
    """
    date, arrived = (cases[name].to_numpy(np.int64).copy() for name in ("date", "arrived"))
    known_by = day_of(options.as_of) if options.as_of else arrived.max()
    visible = arrived <= known_by
    reported, delays = _known_delays(date[~undated & visible], arrived[~undated & visible], options)
    positions = np.flatnonzero(undated & visible)
    waiting: dict[tuple[int, str], list[int]] = {}
    for row, group in zip(positions.tolist(), cases["group"].to_numpy()[positions], strict=True):
        waiting.setdefault((int(arrived[row]), group), []).append(row)
    unguided = 0
    for (day, group), rows in waiting.items():
        end = int(np.searchsorted(reported, day, side="right"))
        if not end:
            unguided += len(rows)
            continue
        earliest = min(day - _WINDOW_DAYS + 1, reported[max(0, end - _FEWEST_DELAYS)])
        pool = np.sort(delays[np.searchsorted(reported, earliest) : end])
        # Evenly spaced quantiles, shifted from day to day so that lone cases get every delay too.
        shift = (day * _GOLDEN + zlib.crc32(group.encode()) / 2**32) % 1
        levels = (np.arange(len(rows)) + shift) / len(rows)
        date[rows] = day - pool[(levels * len(pool)).astype(np.int64)]
    if len(positions):
        _note(table, len(positions), int(visible.sum()), unguided, options)
    newest = slice(-_REMEMBERED_DELAYS, None)
    recent = tuple(zip(reported[newest].tolist(), delays[newest].tolist(), strict=True))
    return date, options.changed(recent_delays=recent)


def _known_delays(
    date: Integers, arrived: Integers, options: ReadOptions
) -> tuple[Integers, Integers]:
    """Report days and delays, in order of report, with those of an earlier file before them."""
    earlier = np.array(options.recent_delays, dtype=np.int64).reshape(-1, 2)
    if len(arrived):
        earlier = earlier[earlier[:, 0] < arrived.min()]
    reported = np.append(earlier[:, 0], arrived)
    delays = np.append(earlier[:, 1], np.maximum(arrived - date, 0))
    # Scrambled within a day, so that the newest few are a fair sample whatever the rows' order.
    order = np.lexsort((delays, reported))
    order = order[np.lexsort((np.arange(len(order)) * _GOLDEN % 1, reported[order]))]
    return reported[order], delays[order]


def _note(table: Table, imputed: int, everything: int, unguided: int, options: ReadOptions) -> None:
    text = (
        f"Imputed {quoted(options.date or '')} for {imputed:,} of {plural(everything, 'case')}: "
        "the report date, less a delay like those of dated cases reported in the two weeks before."
    )
    if unguided:
        text += (
            f" The report date itself was used for {unguided:,} that came before any dated case."
        )
    table.notes.append(Note(Code.IMPUTED_DATES, text))
