"""The yearly pattern and the effects of holidays, which are learned from earlier dates alone."""

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.model.holidays import HolidayEffects
from epitide.model.seasons import GROWTH, LEVEL, YEAR, own_seasons, yearly_pattern
from tests.helpers import frame

DAYS = 7.0 * np.arange(320)
COUNTS = 500 * np.exp(0.8 * np.sin(2 * np.pi * DAYS / YEAR))


def test_the_yearly_pattern_is_that_of_the_earlier_years_in_any_unit():
    pattern = yearly_pattern(own_seasons(DAYS, COUNTS), DAYS)
    assert np.corrcoef(pattern[GROWTH, -52:], np.gradient(np.log(COUNTS))[-52:])[0, 1] > 0.98
    assert np.corrcoef(pattern[LEVEL, -52:], COUNTS[-52:])[0, 1] > 0.98
    assert yearly_pattern(own_seasons(DAYS, COUNTS / 1e4), DAYS) == pytest.approx(pattern, abs=2e-5)


@pytest.mark.parametrize("known", [30, 60, 150])
def test_later_weeks_never_change_a_dates_pattern(known):
    whole, part = (
        yearly_pattern(own_seasons(DAYS[:end], COUNTS[:end]), DAYS[:known]) for end in (320, known)
    )
    assert (whole == part).all()


def test_a_holidays_dip_and_catch_up_are_learned(tmp_path):
    table = frame(np.full(700, 1000.0), start="2021-01-04")
    mondays = table["date"][28::35]
    table.loc[mondays.index, "cases"] = 200
    table.loc[mondays.index[:-1] + 1, "cases"] = 1800
    mondays.to_csv(tmp_path / "holidays.csv", index=False)
    series = epitide.read(table, holidays=tmp_path / "holidays.csv").series("all")
    effects = HolidayEffects.around(series).learned_from(series.counts[:, 0])
    steps = mondays.index[-2] + np.arange(-1, 2)
    assert effects.expected(steps, steps)[0] == pytest.approx([1, 0.2, 1.8], rel=0.1)
    assert effects.expected(steps, 0)[0][1] > 0.6


def test_a_holiday_is_in_the_same_week_whichever_day_dates_it():
    ends = pd.date_range("2023-09-02", periods=30, freq="7D")
    kinds = []
    for column, dates in [("week", ends), ("week_start", ends - pd.Timedelta(days=6))]:
        data = epitide.read(pd.DataFrame({column: dates, "cases": 50}), holidays="US")
        kinds.append(HolidayEffects.around(data.series("all")).kinds[:30].tolist())
    assert kinds[0] == kinds[1]
    assert kinds[0][ends.get_loc("2023-11-25")] == 0  # Thanksgiving.
