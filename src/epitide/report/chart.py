"""A chart as plain data, for `svg` or `pyplot` to draw. An x is numbers or datetime64."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
PURPLE, ORANGE, SKY = "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY = "#1d2730", "#6b7680"
_CYCLE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
# Lengths of dash and gap, so that lines can be told apart in black and white too.
SOLID: tuple[int, ...] = ()
DASHED, DOTTED = (6, 3), (2, 2)
_DASHES = (SOLID, DASHED, DOTTED, (8, 3, 2, 3), (12, 4))


@dataclass(frozen=True)
class Line:
    """NaN leaves a gap, here and in a band."""

    x: np.ndarray
    y: np.ndarray
    colour: str = BLUE
    label: str = ""
    dashes: tuple[int, ...] = SOLID
    width: float = 1.8
    read_at: np.ndarray | None = None
    """The x that each value belongs to, if it is drawn a little to the side."""
    is_data: bool = False
    """Whether its values are the user's own, which are not ours to round."""


@dataclass(frozen=True)
class Band:
    x: np.ndarray
    low: np.ndarray
    high: np.ndarray
    colour: str = BLUE
    label: str = ""
    opacity: float = 0.18
    coverage: int | None = None
    """In percent, if this is an interval around a later line of the same colour and x."""


@dataclass(frozen=True)
class Points:
    x: np.ndarray
    y: np.ndarray
    colour: str = INK
    label: str = ""
    size: float = 4
    hollow: bool = False


@dataclass(frozen=True)
class Level:
    """A horizontal reference line."""

    y: float
    colour: str = GREY
    label: str = ""
    dashes: tuple[int, ...] = DASHED


@dataclass(frozen=True)
class Spans:
    """Stretches of x that are shaded from top to bottom."""

    starts: np.ndarray
    ends: np.ndarray
    colour: str = GREY
    label: str = ""
    opacity: float = 0.18


Layer = Line | Band | Points | Level | Spans


@dataclass(frozen=True)
class Chart:
    """Layers are drawn in order. Those with a label are in the legend, once for each label."""

    title: str
    y_label: str
    layers: Sequence[Layer]
    x_label: str = "Date"
    x_range: tuple[np.datetime64, np.datetime64] | tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    from_zero: bool = True
    percent: bool = False
    """Whether y is a share, to be labelled as a percentage."""
    whole: "Chart | None" = None
    """If this shows only recent dates, the chart from which a page's reader can choose others."""
    is_outline: bool = False
    """Whether it shows only a shape, whose coordinates are not worth reading."""

    @property
    def legend(self) -> list[Layer]:
        first: dict[str, Layer] = {}
        for layer in self.layers:
            first.setdefault(layer.label, layer)
        return [layer for label, layer in first.items() if label]


def nth_line(n: int, x: np.ndarray, y: np.ndarray, label: str) -> Line:
    """One of several lines of equal standing, each with its own colour and dashes."""
    return Line(x, y, _CYCLE[n % len(_CYCLE)], label, _DASHES[n % len(_DASHES)])
