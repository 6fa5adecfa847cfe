"""The season's peak and the categories of change, in words and for the report."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from epitide import formatting as say
from epitide.arrays import Floats
from epitide.forecasting.rate_change import CATEGORIES
from epitide.forecasting.season import Peak
from epitide.report.chart import GREY, Band, Chart, Line, Spans
from epitide.report.page import Block, Figure, Section, Table
from epitide.results.group import Group
from epitide.results.situation import SURE
from epitide.results.units import Unit

_PEAK_CAPTION = (
    "The season is the year around the time at which earlier years were highest. Its peak is the "
    "week with the highest reported figure, whether past or to come. Months ahead, this rests "
    "mostly on those years."
)
_NO_POPULATION = (
    "FluSight's categories of change are per 100,000 people. Give --population to see their "
    "chances."
)


def peak_sentences(group: Group) -> list[str]:
    return [
        _peak_sentence(outlook.peak, _weekly(group, stream), group.last_date)
        for stream, outlook in group.outlooks.items()
        if outlook.peak
    ]


def season_section(group: Group) -> Section:
    blocks: list[Block] = []
    for stream, outlook in group.outlooks.items():
        if outlook.peak:
            blocks.append(Figure([_peak_chart(outlook.peak, group, stream)], _PEAK_CAPTION))
        if outlook.changes is not None:
            blocks.append(_changes_table(outlook.changes, group.last_date))
    return Section("The season and the coming weeks", blocks)


def season_advice(groups: Iterable[Group]) -> list[str]:
    outlooks = (outlook for group in groups for outlook in group.outlooks.values())
    return [_NO_POPULATION] * any(outlook.lacks_population for outlook in outlooks)


def _weekly(group: Group, stream: str) -> Unit:
    return replace(group.unit(stream), step_days=7, sum_steps=1)


def _peak_sentence(peak: Peak, unit: Unit, today: np.datetime64) -> str:
    passed = peak.chances[peak.weeks <= today].sum()
    low, middle, high = (unit.write(peak.size_at(level)) for level in (0.025, 0.5, 0.975))
    first, week, last = (peak.week_at(level) for level in (0.025, 0.5, 0.975))
    size = middle if low == high else f"{middle} (95% interval {low} to {high})"
    when = unit.span(week)
    when += f" (95% interval {say.day(first)} to {say.day(last)})" * bool(first != last)
    return (
        f"The chance that this season's peak of {unit.subject} has passed is {say.chance(passed)}. "
        f"It {'was probably' if passed >= SURE else 'is expected'} in {when}, at {size}."
    )


def _peak_chart(peak: Peak, group: Group, stream: str) -> Chart:
    weeks, half = peak.weeks, np.timedelta64(72, "h")
    edges = np.column_stack([weeks - half, weeks - half, weeks + half, weeks + half]).ravel()
    bars = Band(
        edges, np.zeros(len(edges)), np.outer(peak.chances, [0, 1, 1, 0]).ravel(), opacity=0.7
    )
    past = Spans(edges[:1], np.array([group.last_date + half]), GREY, "Weeks so far")
    title = f"When {group.unit(stream).subject} will have peaked"
    # A line of no width is not seen, but gives the pointer each bar's value.
    tops = Line(weeks, peak.chances, width=0)
    return Chart(title, "Chance", [past, bars, tops], y_range=(0, peak.chances.max()), percent=True)


def _changes_table(chances: Floats, baseline: np.datetime64) -> Table:
    header = ["Week dated", *(name.replace("_", " ").capitalize() for name in CATEGORIES)]
    rows = [[say.day(baseline + 7 * n), *map(say.chance, row)] for n, row in enumerate(chances, 1)]
    caption = (
        f"The change since {say.period(baseline, 7)}, in FluSight's categories. Their thresholds "
        "were chosen for influenza admissions."
    )
    return Table(header, rows, caption)
