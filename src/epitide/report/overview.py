"""The table of many groups on a page, with a small plot for each and keys to sort it by."""

from collections.abc import Callable, Mapping

import numpy as np

from epitide import formatting as say
from epitide.report import headline as headlines
from epitide.report.headline import Headline
from epitide.report.long_lists import sections_caption
from epitide.report.page import Cell, Link, Section, SmallPlot, Sortable, Table
from epitide.results.brief import Brief
from epitide.results.situation import Situation

# For the columns whose text does not start with the figure that orders them.
_SORT_KEYS: dict[str, Callable[[Situation], float | None]] = {
    "Alarm": lambda now: float(now.alarm.first.astype(int)) if now.alarm else None,
    "Outbreak chance": lambda now: now.p_outbreak,
    "Level": lambda now: now.rise.now / now.rise.before if now.rise else None,
    "Trend": lambda now: now.p_growing,
    "Speed": lambda now: now.growth_rate.median if now.growth_rate else None,
}


def overview_section(
    lines: list[Headline], briefs: Mapping[str, Brief], anchors: Mapping[str, str]
) -> Section:
    (first, *header), rows = headlines.ranking_table(lines)
    end = max(brief.last_date for brief in briefs.values())
    days = max(brief.recent_days for brief in briefs.values())
    start = max(end - days, min(brief.first_date for brief in briefs.values()))
    cells: list[list[Cell]] = [
        [
            Link(name, anchors[name]) if name in anchors else name,
            _small_plot(briefs[name], start, end),
            *(_cell(line.figures, *each) for each in zip(header, texts, strict=True)),
        ]
        for line, (name, *texts) in zip(lines, rows, strict=True)
    ]
    caption = headlines.ranking_caption(lines)
    for unit in list(lines[0].figures.units.values())[:1]:
        caption += (
            f" The small plots show {unit.name} since {say.day(start)}, each from zero to its own "
            "highest figure."
        )
    caption += sections_caption(len(anchors), len(lines))
    table = Table([first, "Recent", *header], cells, caption, of_groups=True)
    return Section("Overview", [table], "overview")


def _cell(now: Situation, column: str, text: str) -> Cell:
    if column not in _SORT_KEYS or not text:
        return text
    return Sortable(text, _SORT_KEYS[column](now))


def _small_plot(brief: Brief, start: np.datetime64, end: np.datetime64) -> SmallPlot:
    """All are on the same dates, so that a group whose reports have stopped ends early."""
    now, rows = brief.situation, brief.recent.since(start)
    across = (rows.dates - start).astype(float) / max((end - start).astype(int), 1)
    is_rising = now.direction > 0 or now.is_driven_up
    is_alert = is_rising if now.p_outbreak is None else now.alarm is not None
    return SmallPlot(across, rows["value"], is_alert)
