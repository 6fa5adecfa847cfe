"""The report's charts as a matplotlib figure, for notebooks and for people's own documents."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epitide.data.options import DEFAULT_GROUP
from epitide.errors import InputError
from epitide.report import axes, trend
from epitide.report.chart import Band, Chart, Layer, Level, Line, Points, Spans
from epitide.report.epidemic_charts import main_caption, main_charts, recent_start
from epitide.report.headline import headline, ranked
from epitide.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12
_POINTS_PER_PIXEL = 0.75


def plot(findings: Findings, group: str | None = None) -> "Figure":
    """One group's counts, forecast and Rt; with many and none named, the top of the ranking."""
    groups = findings.makers
    if not groups:
        raise InputError("No group could be fitted, so there is nothing to plot.")
    if group is not None or len(groups) == 1:
        line = headline(findings, group)
        chosen = line.group
        title = line.verdict if chosen.name == DEFAULT_GROUP else f"{chosen.name}: {line.verdict}"
        caution = " (The fit raised a warning.)" * line.doubtful
        return draw(main_charts(chosen, line.figures), title + caution, main_caption(chosen))
    charts, lines = [], ranked(findings)[:MOST_PANELS]
    for line in lines:
        now = line.figures
        for counts in main_charts(line.group, now, recent_start(line.group))[:1]:
            charts.append(
                replace(counts, title=f"{now.group}: {'alarm' if now.alarm else trend.label(now)}")
            )
    title = f"The first {len(charts)} of {len(groups)} groups in the ranking"
    return draw(charts, title, main_caption(lines[0].group), columns=3)


def draw(charts: Sequence[Chart], title: str, caption: str = "", columns: int = 1) -> "Figure":
    import matplotlib.pyplot as plt

    columns = max(1, min(columns, len(charts)))
    rows = math.ceil(len(charts) / columns)
    figure = plt.figure(figsize=(max(10, 5 * columns), 0.5 + 3 * rows), layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    figure.supxlabel(caption, fontsize="small", parse_math=False, wrap=True)
    for n, chart in enumerate(charts, 1):
        _draw_chart(figure.add_subplot(rows, columns, n), chart)
    return figure


def _draw_chart(panel: "Axes", chart: Chart) -> None:
    artists = {id(layer): _draw_layer(panel, layer) for layer in chart.layers}
    x, y = axes.x_axis(chart), axes.y_axis(chart)
    panel.set_xticks(list(x.ticks), x.ticks.values())
    panel.set_yticks(list(y.ticks), y.ticks.values())
    panel.set(xlim=(x.low, x.high), ylim=(y.low, y.high), axisbelow=True)
    # Users' names may hold dollar signs, which matplotlib would read as mathematics.
    panel.set_title(chart.title, loc="left", parse_math=False)
    panel.set_xlabel(x.label + " · the interval runs off the top" * axes.runs_off(chart, y))
    panel.set_ylabel(y.label, parse_math=False)
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(axis="y", color="#e7ebee")
    if keyed := chart.legend:
        handles, labels = [artists[id(k)] for k in keyed], [k.label for k in keyed]
        for text in panel.legend(handles, labels, fontsize="small", frameon=False).get_texts():
            text.set_parse_math(False)


def _draw_layer(panel: "Axes", layer: Layer) -> Any:
    if isinstance(layer, Band | Spans):
        fill: dict[str, Any] = {"color": layer.colour, "alpha": layer.opacity, "linewidth": 0}
        if isinstance(layer, Band):
            return panel.fill_between(layer.x, layer.low, layer.high, **fill)
        starts, ends = axes.as_numbers(layer.starts), axes.as_numbers(layer.ends)
        bars = np.column_stack([starts, ends - starts]).tolist()
        return panel.broken_barh(bars, (0, 1), transform=panel.get_xaxis_transform(), **fill)
    if isinstance(layer, Points):
        size, face = _POINTS_PER_PIXEL * layer.size, "white" if layer.hollow else layer.colour
        edge = float(layer.hollow)
        return panel.plot(layer.x, layer.y, "o", color=layer.colour, ms=size, mfc=face, mew=edge)[0]
    width = layer.width if isinstance(layer, Line) else 1
    dashes = (0, tuple(length / width for length in layer.dashes)) if layer.dashes else "-"
    stroke: dict[str, Any] = {"color": layer.colour, "ls": dashes, "lw": _POINTS_PER_PIXEL * width}
    if isinstance(layer, Level):
        return panel.axhline(layer.y, **stroke)
    return panel.plot(layer.x, layer.y, **stroke)[0]
