import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epitide.forecasting.ensemble import DRAWS, MODEL, Ensemble
from epitide.forecasting.panel import CountSeries
from epitide.forecasting.tables import LEVELS
from epitide.forecasting.weights import SKILL_LEVELS
from epitide.scoring.baseline import flat_baseline
from epitide.scoring.rules import wis

pytestmark = pytest.mark.filterwarnings("error")
START = np.datetime64("2015-01-03")


def ensemble(counts, step=7, horizon=4, **options):
    rows = [np.asarray(row, float) for row in counts]
    tracks = {str(g): CountSeries(START + step * (len(row) - 1), row) for g, row in enumerate(rows)}
    return Ensemble(tracks, step, horizon, seed=1, **options)


def replay(counts, origins, step=7, horizon=4, **options):
    """The relative WIS and the coverage of 95% intervals."""
    ours, flat, outcomes = [], [], []
    for known in origins:
        made = ensemble(counts[:, :known], step, horizon, **options)
        for group, row in enumerate(counts):
            ours.append(np.quantile(made.paths(str(group)), LEVELS, axis=0).T)
            flat.append(flat_baseline(row[:known], np.arange(horizon) + 1, LEVELS, 7 // step))
            outcomes.append(row[known : known + horizon])
    ours, flat, outcomes = map(np.concatenate, (ours, flat, outcomes))
    covered = (ours[:, 1] <= outcomes) & (outcomes <= ours[:, -2])
    return wis(ours, LEVELS, outcomes).sum() / wis(flat, LEVELS, outcomes).sum(), covered.mean()


def test_seasonal_waves_are_forecast_with_skill_and_honest_intervals(seasons):
    relative, coverage = replay(seasons(1), range(160, 255, 5))
    assert relative < 0.6
    assert 0.9 <= coverage <= 0.99


def test_history_of_a_related_signal_helps_a_first_season(seasons):
    past = seasons(2, years=8) / 1000 + 0.05
    dates = START + 7 * (np.arange(past.shape[1]) - past.shape[1])
    history = {f"place {g}": (dates, row) for g, row in enumerate(past)}
    counts, origins = seasons(3, years=1), range(10, 44, 3)
    assert replay(counts, origins, history=history)[0] < 0.95 * replay(counts, origins)[0]


def test_history_after_the_last_date_is_not_read(seasons):
    counts, signal = seasons(4, groups=2, years=1), seasons(5, groups=1, years=4)[0]
    dates = START + 1 + 7 * (np.arange(len(signal)) - 110)
    altered = np.where(dates > START + 7 * (counts.shape[1] - 1), 1e6, signal)
    one, other = (ensemble(counts, history={"0": (dates, v)}).paths("0") for v in (signal, altered))
    np.testing.assert_array_equal(one, other)
    assert not np.array_equal(one, ensemble(counts).paths("0"))


def test_a_small_group_borrows_the_growth_of_the_others(seasons):
    counts = seasons(6, years=3)[:, :123]
    counts[0, -4:] = counts[0, -5]
    assert np.median(ensemble(counts).paths("0")[:, 1]) > 1.2 * counts[0, -1]


def test_daily_counts_keep_their_weekday_pattern_and_are_calibrated():
    rng = np.random.default_rng(7)
    pattern = np.resize([2.0, 1.4, 1.2, 1.1, 1.0, 0.3, 0.0], 280)
    means = 200 * np.exp(np.sin(np.arange(280) / 25 + rng.uniform(0, 6, (2, 1)))) * pattern
    counts = rng.poisson(means * rng.gamma(30, 1 / 30, means.shape)).astype(float)
    relative, coverage = replay(counts, range(60, 266, 17), step=1, horizon=14)
    assert relative < 0.85
    assert 0.9 <= coverage <= 0.995
    week = np.median(ensemble(counts, 1, 7).paths("0"), axis=0)
    np.testing.assert_allclose(7 * week / week.sum(), pattern[:7], atol=0.3)


@pytest.mark.parametrize(
    ("step", "at", "value"), [(1, -1, 5000), (1, -3, np.nan), (7, -2, 5000), (7, -1, 0)]
)
def test_a_dump_a_gap_or_a_closure_is_not_taken_for_a_trend(step, at, value):
    counts = np.random.default_rng(8).poisson(100, 90).astype(float)
    counts[at] = value
    np.testing.assert_allclose(np.median(ensemble([counts], step).paths("0"), 0), 100, rtol=0.15)


def test_growth_is_carried_on_but_fades_in_a_short_series():
    counts = 100 * 1.5 ** np.arange(6)
    medians = np.median(ensemble([counts], horizon=6).paths("0"), axis=0)
    growth = np.diff(np.log([counts[-1], *medians]))
    assert 0.1 < growth[0] < np.log(1.6)
    assert growth[-1] < growth[0]


def test_paths_are_joint(seasons):
    paths = ensemble(seasons(9, years=2)).paths("0")
    assert np.corrcoef(np.sqrt(paths.T))[2, 3] > 0.5


@pytest.mark.parametrize(("step", "short", "long"), [(7, 2, 30), (1, 5, 40)])
def test_a_longer_horizon_leaves_the_earlier_steps_alone(seasons, step, short, long):
    counts = seasons(10, groups=2, years=2)
    near, far = (ensemble(counts, step, horizon).paths("1") for horizon in (short, long))
    np.testing.assert_array_equal(near, far[:, :short])


def test_a_group_that_stopped_reporting_is_forecast_from_its_own_last_date(seasons):
    counts = seasons(11, years=3)
    stopped = ensemble([counts[0, :122], *counts[1:, :150]]).paths("0")
    level = ensemble(counts[:, :122]).paths("0")
    np.testing.assert_allclose(np.median(stopped, 0), np.median(level, 0), rtol=0.2)


def test_too_short_a_series_is_left_to_the_model():
    made, model = ensemble([[3, 5]], past={}), np.ones((50, 4))
    assert made.weights == {MODEL: 1.0}
    assert made.paths("0", model) is model


@pytest.mark.parametrize(("bias", "low", "high"), [(1, 0.7, 1), (3, 0, 0.1)])
def test_the_model_is_mixed_in_by_its_record(seasons, bias, low, high):
    counts = seasons(12, groups=1, years=2)[0]
    said = {
        START + 7 * week: bias * counts[week + 1 : week + 5, None] * (0.95 + SKILL_LEVELS / 10)
        for week in range(len(counts) - 4)
    }
    made = ensemble([counts], past={"0": said})
    assert low <= made.weights[MODEL] <= high
    modelled = np.random.default_rng(1).uniform(1e7, 2e7, (DRAWS, 4))
    paths = made.paths("0", modelled)
    expected = made.weights[MODEL] * np.median(modelled, axis=0)
    assert np.median(paths, axis=0) == pytest.approx(expected, abs=1e4)
    np.testing.assert_array_equal(paths.argsort(axis=0), modelled.argsort(axis=0))


COUNTS = st.one_of(st.integers(0, 3), st.integers(0, 10**9), st.just(np.nan))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.lists(COUNTS, min_size=1, max_size=70), min_size=1, max_size=3), st.booleans())
def test_any_counts_give_finite_paths(counts, daily):
    made = ensemble(counts, 1 if daily else 7, 9, past={})
    assert sum(made.weights.values()) == pytest.approx(1)
    for group in range(len(counts)):
        paths = made.paths(str(group), np.zeros((DRAWS, 9)))
        assert paths.shape == (DRAWS, 9)
        assert (paths >= 0).all()
        assert np.isfinite(paths).all()


def test_a_short_steady_rise_is_not_pulled_back_to_its_own_mean():
    weeks = np.arange(24)
    means = [20 * 1.18**weeks, 600 * np.exp(-(((weeks - 13) / 6) ** 2)) + 5]
    counts = np.random.default_rng(1).poisson(means)
    rising, falling = (np.median(ensemble(counts).paths(group), axis=0) for group in "01")
    assert (np.diff(rising, prepend=counts[0, -1]) > 0).all()
    assert falling[-1] < counts[1, -1]
