"""A self-contained HTML page from a list of blocks. All text is escaped.

The page is complete without its script, which is the same for every page and the only one that the
page's content security policy allows. Users' text reaches it only as JSON.
"""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Literal

import numpy as np

from epitide.report import svg
from epitide.report.chart import Chart
from epitide.report.chart_data import ChartData

if TYPE_CHECKING:
    import jinja2

_SCRIPTS = ("elements", "axes", "plot", "readout", "controls", "table", "start")


@dataclass(frozen=True)
class Link:
    """A link to the section with this anchor."""

    text: str
    anchor: str


@dataclass(frozen=True)
class Verdict:
    """The answer, in large type."""

    text: str
    tone: Literal["bad", "good", "neutral"] = "neutral"


@dataclass(frozen=True)
class Tiles:
    """Key figures side by side, each a label, a value and a line of detail."""

    tiles: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Bullets:
    """A list; with a title, in a box that draws the eye."""

    texts: Sequence[str]
    title: str = ""
    tone: Literal["warning", "neutral"] = "neutral"


@dataclass(frozen=True)
class Sortable:
    """A cell whose text does not give its order."""

    text: str
    key: float | None
    """With none, it comes last."""


@dataclass(frozen=True)
class SmallPlot:
    """A line in a cell, with no axes. `across` runs from 0 to 1."""

    across: np.ndarray
    values: np.ndarray
    is_alert: bool = False


Cell = str | Link | Sortable | SmallPlot


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    of_groups: bool = False
    """Whether each row starts with a group's name. Such a table can be sorted and searched."""


@dataclass(frozen=True)
class Figure:
    """Charts in a grid of up to this many columns, and one column on a phone."""

    charts: Sequence[Chart]
    caption: str = ""
    columns: Literal[1, 2, 3] = 1


@dataclass(frozen=True)
class Section:
    """A heading and its blocks. One with no blocks is left out; a folded one opens on a click."""

    title: str
    blocks: Sequence["Block"]
    anchor: str = ""
    folded: bool = False


Block = str | Link | Verdict | Tiles | Bullets | Table | Figure | Section
"""A string is a paragraph."""


def render_page(title: str, subtitle: str, blocks: Sequence[Block]) -> str:
    style = _source("templates/page.css")
    sources = "\n".join(_source(f"scripts/{name}.js") for name in _SCRIPTS)
    script = f'"use strict";\n{sources}'
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    return _template().render(
        title=title,
        subtitle=subtitle,
        blocks=blocks,
        chart_data=ChartData(),
        style=style,
        script=script,
        policy=policy,
    )


def _source(name: str) -> str:
    return files("epitide.report").joinpath(name).read_text("utf-8")


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


@cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epitide.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"draw": svg.draw, "kind": lambda block: type(block).__name__}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html", globals={"svg": svg})
