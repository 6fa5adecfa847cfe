"""Nowcasts of figures that are not counts."""

import pytest

import epitide
from tests.arrivals import as_vintages, day, delay_chances, triangle
from tests.helpers import frame
from tests.nowcasting.helpers import draws, interval, shares


def revised(scale, measure):
    """Figures that come to about 3,000 times `scale`."""
    table = as_vintages(triangle([3000] * 40, lambda _: delay_chances(0.5, 4), step_days=7))
    table["cases"] *= scale
    options = {"date": "date", "vintage": "reported", "count": "cases", "as_of": day(39 * 7)}
    return epitide.read(table[table["reported"] <= day(39 * 7)], measure=measure, **options)


def test_a_rate_is_nowcast_in_its_own_unit():
    small, large = (revised(scale, "rate") for scale in (1e-4, 0.1))
    low, middle, high = interval(small)[:, 0]
    assert 0.25 < low < middle < high < 0.36
    assert middle == pytest.approx(0.3, rel=0.05)
    assert draws(large, 3) == pytest.approx(1000 * draws(small, 3), rel=1e-4)
    assert shares(large) == pytest.approx(shares(small))


def test_a_percentage_never_passes_100():
    table = frame([97.5, 98.5] * 10 + [99.5], step_days=7)
    paths = draws(epitide.read(table, measure="percent", incomplete=2), 2)
    assert paths.max() == 100 and paths.min() < 98


def test_an_incomplete_rate_is_low_but_an_incomplete_average_is_not():
    table = frame([0.41, 0.39] * 15 + [0.2])
    rate, share = (epitide.read(table, measure=m, incomplete=1) for m in ("rate", "proportion"))
    assert interval(rate)[1, 0] == pytest.approx(0.4, rel=0.1)
    assert shares(rate, 1) == pytest.approx([0.5], abs=0.08)
    assert shares(share, 1) == [1]

    low, middle, high = interval(epitide.read(table[:-1], measure="proportion", incomplete=1))[:, 0]
    assert low < 0.39 < high and middle == pytest.approx(0.4, abs=0.015)
