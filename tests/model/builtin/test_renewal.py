import numpy as np
import pytest

import epitide
from epitide.model.weekdays import weekday_pattern
from reference.epidemics import cori_quantiles, stepped_epidemic
from reference.rt_scores import FIRST_SCORED_DAY, LEVELS, crps, rt_quantiles
from tests.helpers import frame, rows

PATTERN = np.array([1.4, 1.2, 1.1, 1.1, 1.0, 0.7, 0.5])


def noisy(means):
    return np.random.default_rng(0).negative_binomial(80, 80 / (80 + np.asarray(means, float)))


def fit(counts, step_days=1, **options):
    """One plain filter, which is far quicker than estimating the two parameters."""
    settings = {"set": {"nu": 0.009, "phi": 0.02}, "state_particles": 4096, "lag": 0} | options
    table = frame(counts, step_days=step_days)
    return epitide.fit(table, model="renewal", seed=1, threads=1, **settings)


def median(run, variable, kind="filtered"):
    return rows(run.estimates, variable, kind)["q0.5"].to_numpy()


def test_rt_covers_the_truth_and_beats_cori():
    ours, cori, covered = [], [], []
    for seed, level in enumerate((100, 5000), 500):
        epidemic = stepped_epidemic(seed, level, (5, 2.5), days=100)
        quantiles, truth = rt_quantiles(fit(epidemic.cases), "filtered"), epidemic.rt
        ours += list(crps(quantiles, truth)[FIRST_SCORED_DAY:])
        cori += list(crps(cori_quantiles(epidemic, LEVELS), truth)[FIRST_SCORED_DAY:])
        covered += list((quantiles[:, 0] < truth) & (truth < quantiles[:, -1]))
    assert np.mean(covered) >= 0.9
    assert np.mean(ours) < 0.9 * np.mean(cori)


@pytest.mark.parametrize("step_days", [1, 7])
@pytest.mark.parametrize("growth", [-0.04, 0, 0.06])
def test_steady_growth_gives_the_lotka_euler_rt(growth, step_days):
    days = np.arange(0, 28 if step_days == 1 else 56, step_days)
    run = fit(np.round(20_000 * np.exp(growth * days)), step_days)
    assert median(run, "growth_rate")[-1] == pytest.approx(growth, abs=0.012)
    assert median(run, "Rt")[-1] == pytest.approx((1 + growth * 2.5**2 / 5) ** 4, rel=0.06)


def test_growth_and_forecasts_hardly_depend_on_the_generation_time():
    counts = noisy(200 * np.exp(0.05 * np.arange(42)))
    short, long = (fit(counts, generation_time=days) for days in ((3, 1.5), (8.5, 5)))
    assert median(long, "Rt")[-1] > median(short, "Rt")[-1] + 0.2
    assert median(long, "growth_rate")[-1] == pytest.approx(
        median(short, "growth_rate")[-1], abs=0.01
    )
    assert median(long, "cases", "forecast") == pytest.approx(
        median(short, "cases", "forecast"), rel=0.15
    )


def test_a_backlog_and_a_holiday_are_flagged_and_leave_rt_alone():
    counts = noisy(np.full(45, 400))
    counts[25], counts[35] = 0, 4000
    run = fit(counts, lag=3)
    assert list(run.flagged["value"]) == [0, 4000]
    assert median(run, "Rt")[20:] == pytest.approx(1, abs=0.12)


def test_a_lasting_jump_is_kept_out_of_rt_with_a_warning():
    run = fit(noisy(np.repeat([400, 2400], [30, 8])), lag=4)
    assert median(run, "Rt")[-1] == pytest.approx(1, abs=0.2)
    assert median(run, "expected_cases")[-1] == pytest.approx(2400, rel=0.3)
    assert any("jumped around 31 Jan 2021" in text for text in run.warnings)


def test_the_weekday_pattern_is_forecast_and_kept_out_of_rt():
    run = fit(noisy(1000 * np.resize(PATTERN, 56)), horizon=7)
    forecast = median(run, "cases", "forecast")
    assert forecast / forecast.mean() == pytest.approx(PATTERN, rel=0.15)
    assert median(run, "Rt")[28:] == pytest.approx(1, abs=0.12)


def test_the_weekday_pattern_uses_only_earlier_days():
    counts = noisy(100 * np.resize(PATTERN, 60)).astype(float)
    np.testing.assert_allclose(weekday_pattern(counts)[0][:41], weekday_pattern(counts[:40])[0])


def test_a_report_delay_moves_the_peak_of_infections_earlier():
    counts = noisy(20 + 2000 * np.exp(-(((np.arange(50) - 30) / 12) ** 2)))
    prompt, late = (
        median(fit(counts, lag=12, report_delay=delay), "infections", "smoothed").argmax()
        for delay in ((0, 0), (7, 2))
    )
    assert prompt - late == pytest.approx(7, abs=3)


@pytest.mark.parametrize("counts", [[0] * 30, [0, 0, 1, 0, 0, 0] * 5])
def test_almost_no_cases_do_not_inform_rt(counts):
    run = fit(counts)
    assert np.isnan(median(run, "Rt")).all()
    assert any("not informed" in text for text in run.warnings)


def test_two_counts_barely_inform_rt():
    assert any("barely informed" in text for text in fit([100, 104]).warnings)
