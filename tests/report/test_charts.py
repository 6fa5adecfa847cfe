import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.dates import date2num

from epitide.report import axes, svg
from epitide.report.chart import Band, Chart, Level, Line, Points
from epitide.report.pyplot import plot

reproducibly = settings(derandomize=True, deadline=None)


@reproducibly
@given(st.lists(st.floats(), max_size=5), st.booleans())
@example([-1e-291], False)
@example([1, 1.000003], False)
def test_any_numbers_can_be_drawn(values, from_zero):
    x, y = np.arange(len(values)), np.array(values)
    layers = [Line(x, y), Points(x, y), Band(x, y, y)]
    drawing = svg.draw(Chart("", "", layers, from_zero=from_zero))
    assert all(re.fullmatch(r"M[-\d Mmlhz]+", shape["d"]) for shape in drawing.shapes)
    assert all(drawing.y.low <= value <= drawing.y.high for value in y[np.abs(y) < 1e300])
    assert 2 <= len(set(drawing.y.ticks.values())) == len(drawing.y.ticks) <= 7


@reproducibly
@given(st.integers(-20_000, 40_000), st.integers(0, 40) | st.integers(0, 40_000))
def test_dates_get_a_few_distinct_ticks(start, days):
    dates = np.datetime64(start, "D") + np.array([0, days])
    axis = axes.x_axis(Chart("", "", [Line(dates, np.ones(2))]))
    assert 1 <= len(set(axis.ticks.values())) == len(axis.ticks) <= axes.MOST_TICKS
    assert all(axis.low <= tick <= axis.high for tick in axis.ticks)


def test_a_line_is_drawn_where_its_values_are_and_broken_at_gaps():
    line = Line(np.arange(5), np.array([0, 10, np.nan, 5, 5]))
    drawing = svg.draw(Chart("", "", [line], x_range=(0, 4), y_range=(0, 10)))
    top, middle = (round(svg.SIDE * (1 - y / drawing.y.high)) for y in (10, 5))
    assert drawing.shapes[0]["d"] == f"M0 2000l500{top - 2000} M1500 {middle}l500 0 "


def test_a_small_plot_shows_a_lone_value_and_is_broken_at_gaps():
    assert svg.small_path(np.array([0.5]), np.array([3.0])) == "M69 0l2 0 "
    path = svg.small_path(np.linspace(0, 1, 5), np.array([0, 4, np.nan, 2, 2]))
    assert path == "M0 140l35-140 M105 70l35 0 "


def test_an_unknown_level_is_not_drawn():
    drawing = svg.draw(Chart("", "", [Level(np.nan), Level(0)]))
    assert [shape["d"] for shape in drawing.shapes] == ["M0 2000l2000 0 "]


def test_a_runaway_interval_does_not_flatten_the_data():
    x, y = np.arange(20), np.full(20, 10.0)
    drawing = svg.draw(Chart("", "", [Line(x, y), Band(x, y, np.where(x < 19, y, 1e6))]))
    assert drawing.y.high < 25 and drawing.runs_off


@pytest.mark.parametrize("group", [None, "$\\nonsense{$"])
def test_the_figure_shows_the_counts_on_real_dates(findings, group):
    found = findings({"$\\nonsense{$": 0.05, "b": np.nan}, 30, outbreak={"filtered": [1]})
    figure = plot(found.found, group)
    figure.canvas.draw()
    counts = found.observed.query("group != 'b'")
    expected = np.column_stack([date2num(counts["date"]), counts["value"]])
    np.testing.assert_array_equal(figure.axes[0].lines[-1].get_xydata(), expected)
    assert all(panel.get_xlabel() and panel.get_ylabel() for panel in figure.axes)
    plt.close(figure)
