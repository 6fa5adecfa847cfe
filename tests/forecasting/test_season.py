import numpy as np
import pytest
from scipy import stats

from epitide.forecasting.season import Peak, continued, season_middle, season_weeks
from epitide.model.seasons import own_seasons

SATURDAY = np.datetime64("2024-01-06")
WEEKS = SATURDAY + 7 * np.arange(4)


def middle_of(figures):
    days = SATURDAY.astype(int) - 7.0 * np.arange(len(figures))[::-1]
    return season_middle(own_seasons(days, figures), SATURDAY)


def test_the_peak_is_of_whole_paths_and_not_of_each_weeks_quantiles():
    rng = np.random.default_rng(1)
    peak = Peak.of(WEEKS, rng.normal(100, 10, (20_000, 4)), rng)
    np.testing.assert_allclose(peak.chances, 0.25, atol=0.01)
    for level in (0.025, 0.5, 0.975):
        assert peak.size_at(level) == pytest.approx(stats.norm.ppf(level**0.25, 100, 10), abs=0.4)


def test_tied_weeks_share_the_chance_and_no_week_is_impossible():
    peak = Peak.of(WEEKS, np.tile([np.nan, 3, 1, 3], (4000, 1)), np.random.default_rng(1))
    np.testing.assert_allclose(peak.chances, [0, 0.5, 0, 0.5], atol=0.03)
    assert peak.chances.min() > 0
    assert peak.chances.sum() == pytest.approx(1)


@pytest.mark.parametrize("weeks_on", [-20, 0, 5, 22])
def test_the_season_is_found_at_any_time_of_year(weeks_on):
    weeks = np.arange(-208, 1) - weeks_on
    middle = middle_of(100 * np.exp(2 * np.cos(2 * np.pi * weeks / 52.18)))
    assert abs((middle - SATURDAY).astype(int) - 7 * weeks_on) <= 10


def test_one_year_or_noise_or_waves_out_of_step_make_no_season():
    assert middle_of(np.exp(2 * np.cos(2 * np.pi * np.arange(60) / 52.18))) is None
    assert middle_of(np.random.default_rng(1).poisson(50, 260).astype(float)) is None
    assert middle_of(np.exp(2 * np.cos(2 * np.pi * np.arange(260) / 35))) is None


def test_a_seasons_weeks_end_on_the_datas_weekday():
    weeks = season_weeks(SATURDAY + 31, SATURDAY)
    assert len(weeks) == 52
    assert SATURDAY in weeks
    assert weeks[25] <= SATURDAY + 31 <= weeks[26]


def test_long_paths_take_the_forecasts_quantiles_and_keep_their_own_shape():
    rng = np.random.default_rng(1)
    modelled = np.exp(5 + rng.normal(0, 0.2, (500, 9)).cumsum(1))
    forecast = rng.gamma(20, 20, (500, 4))
    paths = continued(forecast, modelled, 1, 0)
    np.testing.assert_array_equal(np.sort(paths[:, :4], axis=0), np.sort(forecast, axis=0))
    np.testing.assert_array_equal(paths[:, :4].argsort(0), modelled[:, :4].argsort(0))
    carried_on = modelled[:, 4:] * paths[:, 3:4] / modelled[:, 3:4]
    np.testing.assert_array_equal(paths[:, 4:].argsort(0), carried_on.argsort(0))
    np.testing.assert_allclose(np.median(paths[:, 4:], 0), np.median(carried_on, 0), rtol=0.04)


def test_paths_that_run_off_are_held_to_the_spread_of_seasons():
    rng = np.random.default_rng(1)
    modelled = 1e6 * np.exp((0.1 * rng.standard_t(3, (1000, 30))).cumsum(1).cumsum(1).clip(-12, 12))
    spreads = np.log(continued(modelled[:, :1], modelled, 1, 1)).std(0)
    assert (np.diff(spreads[1:10]) > 0).all()
    assert 0.95 < spreads[-1] < 1.05
