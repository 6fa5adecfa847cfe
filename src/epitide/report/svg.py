"""A chart's layers as SVG paths.

The paths are drawn on a square that the browser stretches to fit, while strokes and text keep
their size. So one drawing serves a phone, a desktop and paper, with no script.
"""

from dataclasses import dataclass

import numpy as np

from epitide.report import axes
from epitide.report.axes import Axis
from epitide.report.chart import Band, Chart, Layer, Level, Line, Points, Spans

SIDE = 2000  # Whole-number coordinates on this grid are finer than a pixel and short to write.
SMALL_SIDE = 140

Shape = dict[str, object]
"""The attributes of a path element."""


@dataclass(frozen=True)
class Drawing:
    x: Axis
    y: Axis
    shapes: list[Shape]
    legend: list[tuple[str, list[Shape]]]
    runs_off: bool


def draw(chart: Chart) -> Drawing:
    x, y = axes.x_axis(chart), axes.y_axis(chart)
    shapes = [shape for layer in chart.layers for shape in _shapes(layer, x, y) if shape["d"]]
    legend = [(layer.label, _styled(layer, key_path(layer))) for layer in chart.legend]
    return Drawing(x, y, shapes, legend, axes.runs_off(chart, y))


def _shapes(layer: Layer, x: Axis, y: Axis) -> list[Shape]:
    match layer:
        case Line():
            return _styled(layer, _line(x.share(layer.x), y.share(layer.y)))
        case Points():
            across, up = x.share(layer.x), y.share(layer.y)
            known = np.isfinite(across + up)
            return _styled(layer, _path(across[known], up[known], dots=True))
        case Band():
            runs = _runs(x.share(layer.x), y.share(layer.low), y.share(layer.high))
            return _styled(layer, "".join(_outline(*run) for run in runs))
        case Level():
            return _styled(layer, _line(np.array([0, 1]), np.repeat(y.share(layer.y), 2)))
        case Spans():
            sides = np.column_stack([x.share(layer.starts), x.share(layer.ends)]).clip(0, 1)
            return _styled(layer, "".join(_outline(s, np.zeros(2), np.ones(2)) for s in sides))


def key_path(layer: Layer) -> str:
    """Its sign in a legend."""
    middle = SIDE // 2
    if isinstance(layer, Band | Spans):
        return f"M0 0H{SIDE}V{SIDE}H0z"
    return f"M{middle} {middle}h0" if isinstance(layer, Points) else f"M0 {middle}H{SIDE}"


def styles(layer: Layer) -> list[Shape]:
    """A layer's path is drawn once in each of these."""
    if isinstance(layer, Band | Spans):
        return [{"fill": layer.colour, "fill-opacity": layer.opacity}]
    shape: Shape = {"stroke": layer.colour}
    if isinstance(layer, Points):
        shape |= {"class": "dots", "stroke-width": layer.size}
        hole: Shape = {"stroke": "#fff", "stroke-width": layer.size - 3}
        return [shape, shape | hole] if layer.hollow else [shape]
    shape["stroke-width"] = layer.width if isinstance(layer, Line) else 1
    return [shape | {"stroke-dasharray": " ".join(map(str, layer.dashes)) or None}]


def small_path(across: np.ndarray, values: np.ndarray) -> str:
    """A line from zero to its highest value, on a grid of `SMALL_SIDE`."""
    highest = values[np.isfinite(values)].max(initial=0)
    return _line(across, values / (highest or 1), SMALL_SIDE)


def _styled(layer: Layer, path: str) -> list[Shape]:
    return [{"d": path} | style for style in styles(layer)]


def _runs(*columns: np.ndarray) -> list[np.ndarray]:
    """The stretches without NaN. A lone point is widened, or it could not be seen."""
    table = np.array(columns)
    known = np.concatenate([[False], ~np.isnan(table).any(axis=0), [False]])
    edges = np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2)
    runs = [table[:, start:stop] for start, stop in edges]
    for n, run in enumerate(runs):
        if run.shape[1] == 1:
            runs[n] = run.repeat(2, axis=1)
            runs[n][0] += [-0.004, 0.004]
    return runs


def _line(x: np.ndarray, y: np.ndarray, side: int = SIDE) -> str:
    return "".join(_path(across, up, side=side) for across, up in _runs(x, y))


def _outline(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
    return _path(np.concatenate([x, x[::-1]]), np.concatenate([high, low[::-1]])) + "z"


def _path(x: np.ndarray, y: np.ndarray, dots: bool = False, side: int = SIDE) -> str:
    if not len(x):
        return ""
    # What lies far outside the chart is brought nearer, so that it fits in an integer.
    points = np.rint(side * np.column_stack([x, 1 - y]).clip(-50, 50)).astype(int)
    points[1:] -= points[:-1].copy()
    # A dot is a line of no length with round ends, which stays round when stretched.
    first, rest = ("M%d %dh0", "m%d %dh0") if dots else ("M%d %dl", "%d %d ")
    return ((first + rest * (len(x) - 1)) % tuple(points.ravel().tolist())).replace(" -", "-")
