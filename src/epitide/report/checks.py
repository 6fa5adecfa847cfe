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
    shown = each.paths.T[:_PATHS_SHOWN]
    layers += [Line(each.dates, path, chart.GREY, "Single paths", width=0.6) for path in shown]
    layers.append(Points(each.dates, each.observed, label="Reported", size=3.5))
    # One explosive path would otherwise flatten all else.
    top = max(2 * np.nanmax(each.observed), 2 * rows["q0.5"].max(), rows["q0.975"].max())
    limits = (0, float(top)) if 0 < top < shown.max() else None
    return Chart(f"Reported {each.stream}", each.stream, layers, y_range=limits)
