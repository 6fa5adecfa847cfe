"""What the default model knows of epidemics, on series from generators that are not the model."""

import numpy as np
import pandas as pd
import pytest

import epitide
from reference.epidemics import cori_quantiles, stepped_epidemic
from reference.rt_scores import FIRST_SCORED_DAY, LEVELS, crps, rt_quantiles
from tests.helpers import frame, rows


def noisy(means, seed=0):
    rng = np.random.default_rng(seed)
    return rng.negative_binomial(200, 200 / (200 + np.asarray(means, float)))


def fit(table, **options):
    table = table if isinstance(table, pd.DataFrame) else frame(table)
    return epitide.fit(table, **{"seed": 1, "threads": 1, "lag": 0} | options)


def last(run, variable, column="mean"):
    return rows(run.estimates, variable, "filtered")[column].iloc[-1]


def forecast(run, column="q0.5"):
    return rows(run.estimates, "cases", "forecast")[column].to_numpy()


def verdict(run):
    return run.summary().splitlines()[0]


def test_rt_covers_the_truth_and_beats_cori():
    ours, cori, covered = [], [], []
    for seed, level in enumerate((100, 5000), 500):
        epidemic = stepped_epidemic(seed, level, (5, 2.5), days=100)
        quantiles, truth = rt_quantiles(fit(epidemic.cases, horizon=0), "filtered"), epidemic.rt
        ours += list(crps(quantiles, truth)[FIRST_SCORED_DAY:])
        cori += list(crps(cori_quantiles(epidemic, LEVELS), truth)[FIRST_SCORED_DAY:])
        covered += list((quantiles[:, 0] < truth) & (truth < quantiles[:, -1]))
    assert np.mean(covered) >= 0.9
    assert np.mean(ours) < 0.9 * np.mean(cori)


def test_the_released_names_still_work():
    run = fit(noisy([50] * 20), set={"nu": 0.009, "phi": 0.02, "breaks": 0}, method="filter")
    assert {"reproduction", "level", "noise", "level_break"} <= set(run.estimates["variable"])


def test_an_abrupt_start_is_growth():
    run = fit([1, 0, 2, 0, 1, 1, 0] * 4 + [55, 120, 190, 160], disease="covid-19")
    assert last(run, "p_growing") > 0.75
    assert forecast(run)[6] > 160


def test_a_rise_after_zeros_does_not_collapse():
    run = fit([0] * 40 + [2, 1, 6, 14, 25, 48, 95, 180, 300], disease="covid-19")
    assert forecast(run)[0] > 300
    assert forecast(run, "q0.025")[0] > 50


def test_a_backlog_and_a_new_case_definition_stay_out_of_rt():
    counts = noisy(np.repeat([400, 2400], [40, 10]))
    counts[25] = 4000
    run = fit(counts, lag=4)
    assert 4000 in set(run.flagged["value"])
    assert rows(run.estimates, "Rt", "filtered")["q0.5"][20:].between(0.8, 1.25).all()
    assert "recent-break" in set(run.notes["code"])


@pytest.mark.parametrize("arrived", [[0.6, 0.55, 0.6], [0.9, 0.7, 0.5, 0.3, 0.1]])
def test_a_sudden_late_fall_is_no_sure_decline(arrived):
    means = 900 * np.exp(0.02 * np.arange(50))
    means[-len(arrived) :] *= arrived
    run = fit(noisy(means))
    assert "reports are late" in verdict(run) or "probably growing" in verdict(run)
    assert any("--incomplete" in text and "--holidays" in text for text in run.warnings)


def test_a_true_sharp_fall_is_recognised_within_a_week():
    run = fit(noisy(2000 * np.exp(-0.15 * np.arange(-42, 8).clip(min=0))))
    assert verdict(run).startswith("The epidemic is shrinking")


def test_a_known_holiday_is_no_decline_and_its_dip_is_forecast():
    table = frame(noisy(900 * np.exp(0.025 * np.arange(60))), start="2024-02-02")
    ahead = forecast(fit(table[:-5], holidays="DE", forecaster="model"))
    assert ahead[1] < 0.85 * ahead[0]  # Good Friday
    table.loc[table["date"] >= "2024-03-29", "cases"] = (table["cases"] * 0.6).round().astype(int)
    assert last(fit(table, holidays="DE"), "p_growing") > 0.5


def test_imported_cases_do_not_raise_rt():
    table = frame(noisy([2] * 45), abroad=noisy(4 * np.exp(0.05 * np.arange(45)), seed=1))
    run = fit(table, count="cases", imported="abroad")
    assert last(run, "Rt", "q0.975") < 0.5
    assert "reporting-lull" not in set(run.notes["code"])


@pytest.mark.parametrize("start", ["2015-01-03", "2015-07-04"])
def test_a_wave_turns_by_itself_in_either_hemisphere(start, seasons):
    counts = seasons(3, groups=1, years=4)[0]
    peak = 3 * 52 + counts[3 * 52 :].argmax()
    table = frame(counts[: peak - 2], start, step_days=7)
    ahead = forecast(fit(table, horizon=14, forecaster="model"))
    assert ahead.argmax() < 8
    assert ahead[-1] < 0.5 * ahead.max()


def test_history_foretells_a_wave_and_without_it_growth_is_damped(seasons):
    whole = frame(seasons(4, groups=1, years=5)[0], step_days=7)
    history = whole[:208].rename(columns={"cases": "value"})
    recent, options = whole[208:224], {"horizon": 10, "forecaster": "model"}
    plain, informed = (forecast(fit(recent, **options, history=h)) for h in (None, history))
    truth = np.log(whole["cases"][224:234].to_numpy())
    assert np.abs(np.log(informed) - truth).mean() < 0.6 * np.abs(np.log(plain) - truth).mean()


def test_two_weeks_with_a_faulty_count_give_no_absurd_forecast():
    run = fit(frame([400, 5500], step_days=7), disease="covid-19", population=1_000_000)
    assert forecast(run).max() < 50_000
    assert forecast(run, "q0.975").max() <= 1_000_000
