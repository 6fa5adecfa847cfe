"""A group's key figures, each as a label, a value and its detail."""

from collections.abc import Iterator

import numpy as np

from epitide import formatting as say
from epitide.report import detection
from epitide.report.page import Tiles
from epitide.report.sentences import true_rt
from epitide.report.trend import duration_interval
from epitide.results.group import Group
from epitide.results.situation import Situation, Trend
from epitide.results.units import shortage

Tile = tuple[str, str, str]


def key_figures(now: Situation, group: Group) -> Tiles:
    return Tiles([*_alarm(now, group), *_trend(now, group), *_forecasts(now)])


def _alarm(now: Situation, group: Group) -> Iterator[Tile]:
    if now.p_outbreak is not None:
        level = "" if group.threshold is None else f"\nalarm at {100 * group.threshold:g}%"
        yield "Outbreak chance", say.chance(now.p_outbreak), say.day(now.date) + level
    if now.alarm and now.alarm.onset is not None:
        yield _dated("Likely onset", now.alarm.onset, group)
    if now.alarm and now.alarm.excess is not None:
        label = "Excess since onset" if now.alarm.onset is not None else "Excess in this alarm"
        seen, usual = (
            detection.observed_text(now.alarm, group),
            detection.figure(now.alarm.expected),
        )
        yield label, detection.figure(now.alarm.excess), f"{seen}\n{usual} expected"
    if now.episodes and not now.alarm:
        yield _dated("Last alarm", now.episodes[-1].last, group)


def _dated(label: str, date: np.datetime64, group: Group) -> Tile:
    day_and_month, _, year = say.day(date).rpartition(" ")
    return label + " week" * (group.step_days == 7), day_and_month, year


def _trend(now: Situation, group: Group) -> Iterator[Tile]:
    if now.p_growing is not None:
        alone = "\nfor local transmission" * bool(now.imports)
        label = "Chance that Rt is above 1" if now.imports else "Chance of growth"
        yield label, say.chance(now.p_growing), say.day(now.date) + alone
    if now.rt:
        infected = "infected locally" if now.imports else "infected"
        detail = f"95%: {now.rt.interval(say.ratio)}\n{infected} by each case"
        yield "Rt", say.ratio(now.rt.median), detail
        for value in true_rt(now, group):
            yield "True Rt", say.ratio(value), "these data were simulated"
    elif now.trend == Trend.NOT_INFORMED:
        yield "Rt", "Not informed", shortage(now.units.values(), bool(now.imports))
    elif now.is_rt_unbounded:
        yield "Rt", "No finite limit", "so it gives no trend"
    if days := now.doubling_days:
        label = "Doubling time" if now.direction > 0 else "Halving time"
        basis = "from local transmission alone" if now.imports else "at the present rate"
        yield label, say.duration(days.median), f"95%: {duration_interval(days)}\n{basis}"


def _forecasts(now: Situation) -> Iterator[Tile]:
    for stream, ahead in now.forecasts.items():
        unit = now.units[stream]
        when = f"{'to' if unit.period else 'for'} {unit.day(ahead.date)}"
        detail = f"95%: {ahead.interval(unit.write)}\n{when}"
        yield f"Forecast {unit.name} {unit.per}".strip(), unit.write(ahead.median), detail
