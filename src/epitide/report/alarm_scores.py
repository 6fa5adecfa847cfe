"""The ROC and AMOC curves of scored alarms, as a page and as a figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epitide import formatting as say
from epitide.report import chart, page, pyplot
from epitide.report.chart import Chart, Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE = "Alarms against known outbreaks"
_CAPTION = (
    "The false-alarm rate is the share of outbreak-free dates in alarm. A missed outbreak's delay "
    "is its whole length."
)
_FALSE_ALARMS = "False-alarm rate"
_FEW_FALSE_ALARMS = 0.05


def plot(table: pd.DataFrame, curves: pd.DataFrame) -> "Figure":
    return pyplot.draw(_charts(table, curves), _TITLE, _CAPTION, columns=3)


def render(table: pd.DataFrame, curves: pd.DataFrame, notes: Sequence[str]) -> str:
    rows = [
        [group, f"{dates:,}", f"{outbreaks:,}", *map(say.number, scores)]
        for group, dates, outbreaks, *scores in table.itertuples(index=False)
    ]
    header = ["Group", "Dates", "Outbreaks", "MSE", "AUROC", "AUAMOC (days)"]
    blocks: list[page.Block] = [
        page.Bullets(notes),
        page.Figure(_charts(table, curves), _CAPTION, columns=3),
        page.Table(header, rows, "A higher AUROC is better, and a lower MSE and AUAMOC."),
    ]
    return page.render_page(
        _TITLE, say.plural(int(table["outbreaks"].iloc[-1]), "outbreak"), blocks
    )


def _charts(table: pd.DataFrame, curves: pd.DataFrame) -> list[Chart]:
    overall, ends = table.iloc[-1], np.array([0.0, 1.0])
    false = curves["false_alarm_rate"].to_numpy()
    guessing = Line(ends, ends, chart.GREY, "Guessing", chart.DASHED, 1)
    found = Line(false, curves["sensitivity"].to_numpy(), label="Dates in outbreaks")
    caught = Line(false, curves["caught"].to_numpy(), chart.VERMILION, "Outbreaks", chart.DOTTED)
    delays = curves["delay_days"].to_numpy()
    near = np.append(false[false < _FEW_FALSE_ALARMS], _FEW_FALSE_ALARMS)
    near_delays = np.append(delays[: len(near) - 1], np.interp(near[-1], false, delays))
    delay = "Mean delay, days"
    return [
        Chart(
            f"ROC: area {say.number(overall['auroc'])}",
            "Share with an alarm",
            [guessing, found, caught],
            _FALSE_ALARMS,
            y_range=(0, 1),
        ),
        Chart(
            f"AMOC: area {say.number(overall['auamoc'])} days",
            delay,
            [Line(false, delays)],
            _FALSE_ALARMS,
        ),
        Chart("AMOC where false alarms are few", delay, [Line(near, near_delays)], _FALSE_ALARMS),
    ]
