"""The part of a report that gives each stratum beside the total."""

from collections.abc import Callable
from dataclasses import replace

from epitide import formatting as say
from epitide.data.names import in_stratum, stratum_of, without_stratum
from epitide.report.chart import Chart
from epitide.report.epidemic_charts import counts_chart, main_caption, recent_start
from epitide.report.page import Block, Figure, Section, Table
from epitide.results.group import AS_OF_NOW, Group
from epitide.results.situation import Situation, last_estimate


def strata_blocks(group: Group, now: Situation, with_charts: bool = True) -> list[Block]:
    if not group.strata:
        return []
    forecasts = {name: last_estimate(group.estimate(name, "forecast")) for name in group.strata}
    each = replace(now, forecasts={name: ahead for name, ahead in forecasts.items() if ahead})
    charts = [_chart(group, each, name) for name in (group.strata if with_charts else ())]
    figure = Figure(charts, main_caption(group), columns=3)
    return [Section(f"By {group.dimension}", [_table(group), figure])]


def _chart(group: Group, now: Situation, stream: str) -> Chart:
    title, since = f"{stratum_of(stream)}: {without_stratum(stream)}", recent_start(group)
    whole = None if since is None else counts_chart(group, now, stream, None)
    return replace(counts_chart(group, now, stream, since), title=title, whole=whole)


def _table(group: Group) -> Table:
    labels = list(dict.fromkeys(map(stratum_of, group.strata)))
    streams = dict.fromkeys(map(without_stratum, group.strata))
    rows = [_cells(group, label, list(streams)) for label in (*labels, "")]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    caption = f"As of {say.day(group.last_date)}, with 95% intervals."
    for ahead in filter(None, [last_estimate(group.estimate(group.strata[0], "forecast"))]):
        caption += f" Forecasts are for {group.unit(group.strata[0]).span(ahead.date)}."
    if "Rt" in header:
        caption += " A stratum's Rt is the number, in all strata, that each of its cases infects."
    cells = [
        [label, *(row[n] for n in header)]
        for label, row in zip((*labels, "Total"), rows, strict=True)
    ]
    return Table([group.dimension.capitalize(), *header], cells, caption)


def _cells(group: Group, label: str, streams: list[str]) -> dict[str, str]:
    """With no label, the total's."""

    def own(name: str) -> str:
        return in_stratum(name, label) if label else name

    def latest(name: str, write: Callable[[float], str], *kinds: str) -> str:
        estimate = last_estimate(group.estimate(own(name), *kinds))
        return estimate.text(write, "") if estimate else ""

    cells = {
        "Rt": latest("Rt", say.ratio, *AS_OF_NOW),
        f"Infections {say.per(group.step_days)}": latest("infections", say.count, *AS_OF_NOW),
    }
    for stream in streams:
        counts = group.counts(own(stream))
        unit = group.unit(own(stream))
        cells[f"Latest {stream}"] = unit.exact(counts["value"][-1]) if counts else ""
        cells[f"Forecast {stream}"] = latest(stream, unit.write, "forecast")
    return cells
