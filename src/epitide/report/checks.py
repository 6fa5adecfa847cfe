"""A predictive check, in words and as a figure."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from epitide import formatting as say
from epitide.data.options import DEFAULT_GROUP
from epitide.posterior.summaries import COLUMNS
from epitide.report import chart, pyplot
from epitide.report.chart import Chart, Line, Points
from epitide.report.epidemic_charts import BANDS, fan
from epitide.results.replicates import Replicates
from epitide.results.rows import Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS_SHOWN = 5


def sentences(streams: Sequence[Replicates], kind: str) -> Iterator[str]:
    """`kind` is "prior" or "posterior"."""
    for each in streams:
        lead = "" if each.group == DEFAULT_GROUP else f"{each.group}: "
        unusual = [
            f"their {name} is {'above' if rank > 0.5 else 'below'} that of "
            f"{say.chance(max(rank, 1 - rank))} of the paths"
            for name, rank in each.unusual().items()
        ]
        verdict = f"Their {say.listing(list(each.ranks()))} are like those of its paths."
        if unusual:
            verdict = f"The model seldom gives such figures: {say.listing(unusual)}."
        yield (
            f"{lead}{each.coverage():.0%} of the figures of {each.stream} lie within the "
            f"{kind}'s 95% intervals. {verdict}"
        )


def plot(streams: Sequence[Replicates], kind: str) -> "Figure":
    title = f"{kind.capitalize()} predictive check"
    group = streams[0].group
    title = title if group == DEFAULT_GROUP else f"{group}: {title.lower()}"
    return pyplot.draw(list(map(_chart, streams)), title, BANDS, 3 if len(streams) > 4 else 1)


def _chart(each: Replicates) -> Chart:
    rows = Rows(each.dates, COLUMNS, each.summaries())
    layers = fan(rows, chart.BLUE, "Model")
    # One explosive path would otherwise flatten all else.
    ceiling = 2 * max(np.nanmax(each.observed), rows["q0.5"].max())
    for path in each.paths.T[:_PATHS_SHOWN]:
        shown = np.where(path <= ceiling, path, np.nan)
        layers.append(Line(each.dates, shown, chart.GREY, "Single paths", width=0.6))
    layers.append(Points(each.dates, each.observed, label="Reported", size=3.5))
    return Chart(f"Reported {each.stream}", f"{each.stream} {say.per(each.step_days)}", layers)
