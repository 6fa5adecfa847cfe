"""The range and ticks of a chart's axes, the same in a page and in a matplotlib figure."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epitide.arrays import Floats
from epitide.report.chart import Band, Chart, Level, Line, Points, Spans

MOST_TICKS = 7
# A forecast's upper limit can be a hundred times the data. It may stretch the axis this far.
MOST_STRETCH = 2.0
_DATE_STEPS = [("D", 1), ("D", 2), ("D", 7), ("D", 14), ("M", 1), ("M", 2), ("M", 3), ("M", 6)]
_DATE_STEPS += [("Y", years) for years in (1, 2, 5, 10, 20, 50, 200, 2000)]
_FIRST_MONDAY = 4  # Of 1970, so that weekly ticks fall on Mondays.


@dataclass(frozen=True)
class Axis:
    """Dates are counted in days since 1970."""

    low: float
    high: float
    ticks: dict[float, str]
    label: str

    def share(self, values: np.ndarray | float) -> Floats:
        """How far along the axis each value lies, from 0 to 1."""
        return (as_numbers(values) - self.low) / (self.high - self.low)


def as_numbers(values: object) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return (array - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    return array.astype(float)


def x_axis(chart: Chart) -> Axis:
    low, high, is_dated = _x_extent(chart)
    if is_dated:
        margin = max(0.5, (high - low) / 100)
        return _date_axis(low - margin, high + margin, chart.x_label)
    return _number_axis(low, high, chart.x_label, margin=0.0 if chart.x_range else 0.02)


def date_extent(chart: Chart) -> tuple[float, float] | None:
    low, high, is_dated = _x_extent(chart)
    return (low, high) if is_dated else None


def _x_extent(chart: Chart) -> tuple[float, float, bool]:
    xs = [layer.x for layer in chart.layers if isinstance(layer, Line | Band | Points)]
    xs += [x for s in chart.layers if isinstance(s, Spans) for x in (s.starts, s.ends)]
    xs = [np.asarray(x) for x in ([chart.x_range] if chart.x_range else xs)]
    return *_extent([as_numbers(x) for x in xs]), any(x.dtype.kind == "M" for x in xs)


def y_axis(chart: Chart) -> Axis:
    low, high = chart.y_range or _y_extent(chart)
    return _number_axis(low, high, chart.y_label, 0.04, chart.percent)


def _y_extent(chart: Chart) -> tuple[float, float]:
    firm = [as_numbers(x.y) for x in chart.layers if isinstance(x, Line | Points | Level)]
    bands = [x for x in chart.layers if isinstance(x, Band)]
    limits = [y for band in bands for y in (band.low, band.high)]
    low, high = _extent(firm + limits + [np.zeros(1)] * chart.from_zero)
    top = _extent(firm)[1]
    if top > 0 and bands:
        uppers = np.concatenate([band.high for band in bands])
        usual = np.quantile(np.append(uppers[np.isfinite(uppers)], top), 0.75)
        high = min(high, MOST_STRETCH * max(top, float(usual)))
    return low, high


def runs_off(chart: Chart, axis: Axis) -> bool:
    return any(isinstance(x, Band) and np.any(x.high > axis.high) for x in chart.layers)


def _extent(arrays: list[Floats]) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
    values = values[np.abs(values) < 1e300]  # Not NaN, nor so large that a range would overflow.
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def _number_axis(low: float, high: float, label: str, margin: float, percent: bool = False) -> Axis:
    if high - low <= max(1e-9 * abs(high), 1e-300):
        near = low - abs(low) / 10, high + abs(high) / 10
        low, high = near if abs(high) > 1e-290 else (-1 if low < 0 else 0, 1)
    room = margin * (high - low)
    low, high = low - room * (low != 0), high + room
    unit = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(unit * m for m in (1, 2, 5, 10, 20) if (high - low) / (unit * m) < 6)
    values = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Axis(low, high, {v: _tick_text(v, step, percent) for v in values}, label)


def _tick_text(value: float, step: float, percent: bool) -> str:
    if percent:
        return f"{100 * value:g}%"
    if value == 0:
        return "0"
    if step < 1e-4 or step > 1e11:
        digits = math.ceil(math.log10(abs(value) / step)) + 2  # Enough to tell it from the next.
        return f"{value:.{max(6, digits)}g}"
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if step >= size / 10:
            return f"{value / size:g}{suffix}"
    return f"{value:,.{max(0, -math.floor(math.log10(step) + 1e-9))}f}"


def _date_axis(low: float, high: float, label: str) -> Axis:
    first, last = np.datetime64(math.ceil(low), "D"), np.datetime64(math.floor(high), "D")
    for unit, step in _DATE_STEPS:
        kind = f"datetime64[{unit}]"
        numbers = np.arange(first.astype(kind).astype(int), last.astype(kind).astype(int) + 1)
        offset = {"D": _FIRST_MONDAY, "M": 0, "Y": -1970}[unit]
        dates = numbers[(numbers - offset) % step == 0].astype(kind).astype("datetime64[D]")
        dates = dates[dates >= first]
        if len(dates) <= MOST_TICKS:
            break
    pattern = {"D": "{0.day} {0:%b}", "M": "{0:%b %Y}", "Y": "{0.year}"}[unit]
    if unit == "D":
        label += f" ({'–'.join(dict.fromkeys([str(first)[:4], str(last)[:4]]))})"
    ticks = {float(date.astype(int)): pattern.format(date.item()) for date in dates}
    if unit == "M":  # Seven labels that each have a year would collide in a half-width chart.
        for tick, (before, date) in zip(list(ticks)[1:], pairwise(dates.tolist()), strict=True):
            if date.year == before.year and f"{date:%b}" not in ticks.values():
                ticks[tick] = f"{date:%b}"
    return Axis(low, high, ticks, label)
