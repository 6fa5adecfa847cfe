"""The figures of alarms in words: their excess, their trigger, and how many chance would give."""

from collections.abc import Iterator, Sequence

import numpy as np

from epitide import formatting as say
from epitide.data.measures import Measure
from epitide.report.key_figure import KeyFigure
from epitide.results.group import Group
from epitide.results.situation import Episode, Situation


def figure(value: float | None) -> str:
    return "" if value is None else say.number(value, 2 if abs(value) < 10 else 3)


def observed(value: float | None) -> str:
    return "" if value is None else say.exact(value) if value % 1 == 0 else say.number(value, 4)


def observed_text(alarm: Episode, group: Group) -> str:
    measure = group.unit(group.streams[0]).measure
    what = "cases" if measure is Measure.COUNT else "in all" if measure.adds_up else "on average"
    return f"{observed(alarm.observed)} {what}"


def excess_sentences(alarm: Episode, group: Group) -> Iterator[str]:
    step = group.step_days
    if alarm.observed is not None and alarm.expected is not None:
        yield KeyFigure(
            f"From {say.period(alarm.counted_from, step)} on: {observed_text(alarm, group)}, "
            f"where {figure(alarm.expected)} would be expected with no outbreak, an "
            f"excess of {figure(alarm.excess)}."
        )
    if alarm.trigger is not None:
        yield (
            f"A figure of {observed(alarm.trigger)} or more for {say.period(alarm.first, step)} "
            "was enough to raise the alarm."
        )


def excess_cells(alarm: Episode | None) -> dict[str, str]:
    names = "Observed", "Expected", "Excess", "Trigger"
    if alarm is None:
        return dict.fromkeys(names, "")
    estimates = map(figure, (alarm.expected, alarm.excess))
    cells = observed(alarm.observed), *estimates, observed(alarm.trigger)
    return dict(zip(names, cells, strict=True))


def chance_alarms(groups: Sequence[Situation]) -> Iterator[str]:
    """An alarm that continues needs less to hold it, so its group counts as the others do."""
    chances = [
        now.false_alarm_chance
        for now in groups
        if now.false_alarm_chance is not None and (not now.alarm or now.alarm.is_new)
    ]
    if chances:
        alarms = float(np.mean(chances)) * len(groups)
        amount = (
            f"about {say.number(alarms, 1 + (alarms >= 1))}" if alarms >= 0.01 else "under 0.01"
        )
        yield (
            f"With no outbreak anywhere, chance alone would give {amount} new alarms on a date "
            f"among these {len(groups):,} groups."
        )
