"""The numbers behind a page's charts, from which its script reads values and draws other views."""

import base64
from dataclasses import dataclass, field

import numpy as np

from epitide.report import axes, svg
from epitide.report.chart import Band, Chart, Layer, Level, Line, Points, Spans

_LARGEST_EXACT_SINGLE = 2**24
MOST_BYTES = 3_000_000
"""Once a page's numbers take this much, its later charts come without their earlier dates."""


@dataclass
class ChartData:
    """Charts refer to columns by number, so one that several share is written once."""

    _charts: list[dict[str, object]] = field(default_factory=list)
    _columns: dict[tuple[int, bytes], int] = field(default_factory=dict)

    def add(self, chart: Chart, drawing: svg.Drawing) -> int:
        """Returns the number by which the page refers to it."""
        has_room = sum(len(raw) for _, raw in self._columns) < MOST_BYTES
        whole = chart.whole if chart.whole and has_room else chart
        layers = [
            self._layer(layer) | {"bands": bands}
            for layer, bands in zip(whole.layers, _bands_around(whole), strict=True)
        ]
        dates = axes.date_extent(chart)
        self._charts.append(
            {
                "layers": layers,
                "xLabel": chart.x_label,
                "yLabel": chart.y_label,
                "xAxis": [drawing.x.low, drawing.x.high],
                "yAxis": [drawing.y.low, drawing.y.high],
                "dates": dates,
                "allDates": axes.date_extent(whole),
                "isRecent": chart.whole is not None,
                "yRange": chart.y_range and [float(limit) for limit in chart.y_range],
                "fromZero": chart.from_zero,
                "isPercent": chart.percent,
                "allowsLog": _allows_log(whole),
            }
        )
        return len(self._charts) - 1

    def as_json(self) -> dict[str, object]:
        columns = [[width, base64.b64encode(raw).decode()] for width, raw in self._columns]
        return {"charts": self._charts, "columns": columns}

    def _layer(self, layer: Layer) -> dict[str, object]:
        own: dict[str, object] = {}
        columns: dict[str, np.ndarray | None] = {}
        match layer:
            case Line():
                columns = {"x": layer.x, "y": layer.y, "readAt": layer.read_at}
                own = {"isData": layer.is_data}
            case Points():
                columns, own = {"x": layer.x, "y": layer.y}, {"isData": True}
            case Band():
                columns = {"x": layer.x, "low": layer.low, "high": layer.high}
                own = {"coverage": layer.coverage}
            case Spans():
                columns = {"starts": layer.starts, "ends": layer.ends}
            case Level():
                own = {"level": float(layer.y) if np.isfinite(layer.y) else None}
        return own | {
            "kind": type(layer).__name__,
            "label": layer.label,
            "styles": svg.styles(layer),
            "key": svg.key_path(layer),
            "columns": {name: self._column(v) for name, v in columns.items() if v is not None},
        }

    def _column(self, values: np.ndarray) -> int:
        """As bytes, which are as short as rounded text and far quicker to write."""
        numbers = axes.as_numbers(values)
        width = 8 if np.any(np.abs(numbers) > _LARGEST_EXACT_SINGLE) else 4
        raw = numbers.astype(f"<f{width}").tobytes()
        return self._columns.setdefault((width, raw), len(self._columns))


def _bands_around(chart: Chart) -> list[list[int]]:
    """For each layer, its intervals: the earliest of its colour that no other line has taken."""
    waiting: list[tuple[int, Band]] = []
    found = []
    for n, layer in enumerate(chart.layers):
        own: dict[int | None, int] = {}
        if isinstance(layer, Band) and layer.coverage:
            waiting.append((n, layer))
        elif isinstance(layer, Line):
            for place, band in waiting:
                if band.colour == layer.colour and np.array_equal(band.x, layer.x):
                    own.setdefault(band.coverage, place)
            waiting = [each for each in waiting if each[0] not in own.values()]
        found.append(sorted(own.values(), reverse=True))
    return found


def _allows_log(chart: Chart) -> bool:
    values = [np.asarray(x.y) for x in chart.layers if isinstance(x, Line | Points)]
    if chart.percent or any(np.any(y < 0) for y in values):
        return False
    return any(np.any(y > 0) for y in values)
