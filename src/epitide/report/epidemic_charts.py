"""The charts that give the answer: counts, Rt and the chance of an outbreak."""

from dataclasses import replace

import numpy as np

from epitide.data.periods import DAYS
from epitide.report import chart
from epitide.report.chart import Band, Chart, Layer, Level, Line, Points, Spans
from epitide.results.brief import recent_days
from epitide.results.group import AT_THE_TIME, ENDEMIC, IN_HINDSIGHT, Group, baseline_of
from epitide.results.rows import Rows
from epitide.results.situation import Situation
from epitide.results.units import Unit, shortage

Date = np.datetime64
BANDS = "Lines are medians; the darker and lighter bands are 50% and 95% intervals."


def main_caption(group: Group) -> str:
    exception = (
        " The fit to a fortnight or a month is not a median: it is made from the means of its "
        "days or weeks, with extreme paths discounted."
    )
    return BANDS + exception * any(unit.period for unit in group.units.values())


def main_charts(group: Group, now: Situation, since: Date | None = None) -> list[Chart]:
    """From a date, or for the whole series, all on the same dates."""
    charts = [counts_chart(group, now, stream, since) for stream in group.streams]
    charts += filter(None, [outbreak_chart(group, now, since), rt_chart(group, since)])
    dates = [layer.x for c in charts for layer in c.layers if isinstance(layer, Line | Points)]
    if not any(map(len, dates)):
        return []
    every = np.concatenate(dates)
    return [replace(c, x_range=(every.min(), every.max())) for c in charts]


def explorable_charts(group: Group, now: Situation) -> list[Chart]:
    """The recent past, with the whole series behind it for a reader who chooses other dates."""
    since, whole = recent_start(group), main_charts(group, now)
    if since is None:
        return whole
    by_title = {each.title: each for each in whole}
    return [replace(c, whole=by_title[c.title]) for c in main_charts(group, now, since)]


def recent_start(group: Group) -> Date | None:
    """Where a view of the recent past begins; None if that would be most of the series."""
    days, first, last = recent_days(group), group.first_date, group.last_date
    return last - days if (last - first).astype(int) > 1.3 * days else None


def fan(rows: Rows | None, colour: str, label: str, dashes: tuple[int, ...] = ()) -> list[Layer]:
    """The median inside its 50% and 95% intervals."""
    if not rows:
        return []
    dates = rows["date"]
    return [
        Band(dates, rows["q0.025"], rows["q0.975"], colour, opacity=0.16, coverage=95),
        Band(dates, rows["q0.25"], rows["q0.75"], colour, opacity=0.24, coverage=50),
        Line(dates, rows["q0.5"], colour, label, dashes, 1.8 if len(rows) < 200 else 1.2),
    ]


def counts_chart(group: Group, now: Situation, stream: str, since: Date | None) -> Chart:
    # A fit follows an outbreak, so it would hide the very counts that raised the alarm.
    usual = group.estimate(baseline_of(stream), *IN_HINDSIGHT) if group.is_by_step(stream) else None
    band = usual or group.estimate(stream, *IN_HINDSIGHT)
    layers = [
        *_alarm_spans(group, now, since),
        *fan(
            _since(band, since), chart.BLUE, "Expected with no outbreak" if usual else "Model fit"
        ),
        *fan(_since(group.nowcast_by_step(stream), since), chart.GREEN, "Nowcast", chart.DOTTED),
    ]
    unit = group.unit(stream)
    if fitted := _since(group.rows("fitted", stream), since):
        layers.append(Line(fitted["date"], fitted["value"], chart.BLUE, "Model fit"))
    if stream in now.forecasts and (ahead := group.estimate(stream, "forecast")):
        layers += _forecast_fan(ahead, unit)
    endemic = _since(group.estimate(ENDEMIC, *IN_HINDSIGHT), since)
    is_in_band = usual and endemic and usual.dates[0] <= endemic.dates[0]
    if endemic and not is_in_band and len(group.streams) == 1 and group.is_by_step(stream):
        layers.append(Line(endemic["date"], endemic["q0.5"], chart.GREEN, "Endemic level"))
    flagged = _since(group.rows("flagged", stream), since)
    if flagged and group.sum_steps == 1:
        dates, values = flagged["date"], flagged["value"]
        layers.append(Points(dates, values, chart.PURPLE, "Outlier", size=11, hollow=True))
    title = f"Reported {unit.name}" + (" and forecast" if stream in now.forecasts else "")
    return Chart(title, unit.axis, [*layers, *_reported(group, stream, since)])


def _forecast_fan(ahead: Rows, unit: Unit) -> list[Layer]:
    read_at = None
    if unit.period and len(ahead) == 1:  # A band needs some width.
        read_at, sides = ahead.dates.repeat(2), np.array([-1, 1]) * (DAYS[unit.period] // 4)
        ahead = Rows(ahead.dates + sides, ahead.columns, ahead.values.repeat(2, axis=0))
    layers = fan(ahead, chart.VERMILION, "Forecast", chart.DASHED)
    return [replace(x, read_at=read_at) if isinstance(x, Line) else x for x in layers]


def _reported(group: Group, stream: str, since: Date | None) -> list[Layer]:
    """The data, each figure on the scale of the estimates and no more exact than it was given."""
    layers: list[Layer] = []
    if group.sum_steps == 1 and (ranges := _since(group.rows("suppressed", stream), since)):
        # One upright stroke for each, with a gap before the next.
        ends = np.column_stack([ranges.values, np.full(len(ranges), np.nan)]).ravel()
        dates = ranges.dates.repeat(3)
        layers.append(Line(dates, ends, chart.GREY, "Reported as a range", is_data=True))
    shared = group.rows("shared", stream) if group.is_by_step(stream) else None
    for rows, colour, label in [
        (group.plain_counts(stream), chart.INK, "Reported"),
        (shared, chart.GREY, "Part of a longer report"),
    ]:
        if rows := _since(rows, since):
            size = 4 if len(rows) < 150 else 2.6 if len(rows) < 600 else 1.8
            layers.append(Points(rows["date"], rows["value"], colour, label, size))
    return layers


def rt_chart(group: Group, since: Date | None) -> Chart | None:
    is_local = bool(group.table("imported"))
    title = "Reproduction number, Rt" + ", of local transmission" * is_local
    drawn = variable_chart(group, "Rt", title, "Rt", since)
    if drawn is None:
        return None
    steady = Level(1, chart.GREY, "Rt = 1: self-sustaining" if is_local else "Rt = 1: steady")
    return replace(drawn, layers=[*drawn.layers, steady], from_zero=False)


def variable_chart(
    group: Group, variable: str, title: str, y_label: str, since: Date | None = None
) -> Chart | None:
    whole = group.estimate(variable, *IN_HINDSIGHT)
    if not whole or is_infinite(whole) or not (rows := whole.since(since)):
        return None
    layers = fan(rows, chart.BLUE, "Estimate")
    if np.isnan(rows["q0.5"]).all():  # A probability, or nothing known at all.
        layers = [Line(rows["date"], rows["mean"])]
    if len(unknown := rows["date"][np.isnan(rows["mean"])]):
        few = shortage(group.units.values(), bool(group.table("imported"))).capitalize()
        layers.insert(0, _spans(group, unknown, unknown, chart.GREY, f"{few} to tell"))
    if truth := _since(group.rows("truth", variable), since):
        layers.append(Line(truth["date"], truth["value"], chart.INK, "Truth", chart.DOTTED))
    return Chart(title, y_label, layers)


def is_infinite(rows: Rows) -> bool:
    """Whether it is so wherever it is known, which leaves nothing to draw."""
    return bool(np.isinf(rows["q0.5"]).any()) and not rows.known("q0.5")


def outbreak_chart(group: Group, now: Situation, since: Date | None) -> Chart | None:
    at_the_time = _since(group.estimate("p_outbreak", *AT_THE_TIME), since)
    hindsight = _since(group.estimate("p_outbreak", "smoothed"), since)
    if not (at_the_time or hindsight):
        return None
    layers = _alarm_spans(group, now, since)
    if hindsight:
        dates, chances = hindsight["date"], hindsight["mean"]
        layers.append(Line(dates, chances, chart.INK, "In hindsight", chart.DOTTED, 1.2))
    if at_the_time:
        layers.append(Line(at_the_time["date"], at_the_time["mean"], label="At the time"))
    if hindsight:
        layers += _onset_marks(hindsight, now)
    if group.threshold is not None:
        layers.append(Level(group.threshold, chart.VERMILION, "Threshold"))
    return Chart("Chance of an outbreak", "Probability", layers, y_range=(0, 1), percent=True)


def _onset_marks(hindsight: Rows, now: Situation) -> list[Layer]:
    dates, chances = hindsight["date"], hindsight["mean"]
    at = np.isin(dates, [e.onset for e in now.episodes if e.onset is not None])
    marks = Points(dates[at], chances[at], chart.INK, "Likely onset", size=9, hollow=True)
    return [marks] if at.any() else []


def _since(rows: Rows | None, date: Date | None) -> Rows | None:
    return rows.since(date) if rows else None


def _alarm_spans(group: Group, now: Situation, since: Date | None) -> list[Layer]:
    episodes = [e for e in now.episodes if since is None or e.last >= since]
    firsts, lasts = np.array([e.first for e in episodes]), np.array([e.last for e in episodes])
    return [_spans(group, firsts, lasts, chart.ORANGE, "Alarm", 0.35)] if episodes else []


def _spans(
    group: Group,
    firsts: np.ndarray,
    lasts: np.ndarray,
    colour: str,
    label: str,
    opacity: float = 0.15,
) -> Spans:
    """Shade whole steps, so that a single date shows too, and join those that touch."""
    half_step = np.timedelta64(12 * group.step_days, "h")
    starts, ends = firsts - half_step, lasts + half_step
    return Spans(np.setdiff1d(starts, ends), np.setdiff1d(ends, starts), colour, label, opacity)
