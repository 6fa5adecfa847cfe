import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epitide
from reference import ireland
from tests.helpers import frame

STREAM = '\n[streams.cases]\nincidence = "1"\n'


@pytest.fixture
def simulate(model_file):
    def run(text, steps=1, **options):
        path = model_file(text + ("" if "[streams" in text else STREAM))
        return epitide.simulate(path, steps, seed=1, truth=True, **options)

    return run


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2 + 3 * x ** 2 - x / 4", 13.5),
        ("x ** 0.5 * x ** -1", 2**-0.5),
        ("7 % x + (-7) % 3", 3),
        ("min(5, x, 3) + max(x, 9) + abs(-x) + floor(x * 0.9) + round(x * 0.9)", 16),
        ("10 if 1 < x <= 2 and not x == 3 else 20", 10),
        ("(x > 2) or (x != 2)", 0),
        ("pick(x, 5, 6, 7, 8)", 7),
        ("inverse_logit(logit(x / 5)) + sin(pi / x) + sqrt(exp(log(x * 8)))", 5.4),
    ],
)
@pytest.mark.parametrize(
    "x", ["[parameters]\nx = 2", "[compartments]\nx = 2"], ids=["folded", "on the tape"]
)
def test_formulas(simulate, formula, value, x):
    assert simulate(f'{x}\n[outputs]\ny = "{formula}"')["y"][0] == pytest.approx(value)


@pytest.mark.parametrize("time_step", [1, 0.25])
def test_calendar_names(simulate, time_step):
    text = f'time_step = {time_step}\n[outputs]\nw = "weekday"\nd = "day"\ny = "day_of_year"\n'
    table = simulate(
        text + '[streams.cases]\nincidence = "dt * (weekday == 5)"', 300, start="2023-01-05"
    )
    assert (table["w"] == table["date"].dt.day_of_week).all()
    assert (table["expected_cases"] == (table["date"].dt.day_of_week == 5)).all()
    assert (table["d"] == np.arange(1, 301)).all()
    assert (table["y"] - table["date"].dt.day_of_year).abs().max() <= 1


def test_competing_exits_splits_births_and_deaths_have_their_means(simulate):
    table = simulate("""
        [compartments]
        X = 1e10
        A = 0
        B = 0
        C = 0
        Y = 0
        [flows]
        split = { from = "X", to = { A = 0.2, B = "rest", C = 0.5 }, rate = 0.3 }
        deaths = { from = "X", rate = 0.1 }
        births = { to = "Y", rate = 2e9 }
    """)
    left = 1e10 * -np.expm1(-0.4)
    expected = [1e10 - left, *(left * 0.75 * np.array([0.2, 0.3, 0.5])), 2e9]
    np.testing.assert_allclose(table.loc[0, list("XABCY")].to_numpy(float), expected, rtol=3e-4)


def test_walks_have_their_daily_spread_whatever_the_step(simulate):
    text = """
        time_step = 0.5
        [walks]
        a = { initial = 1, sd = 0.02, drift = -0.001 }
        b = { initial = 0.5, sd = 0.01, scale = "logit" }
        c = { initial = 0, sd = 1, scale = "linear", toward = 5, reversion = 0.1 }
    """
    table = simulate(text, 1500, weekly=True)
    assert (
        stats.kstest(np.diff(np.log(table["a"])), stats.norm(-0.007, 0.02 * 7**0.5).cdf).pvalue
        > 1e-3
    )
    assert np.diff(np.log(table["b"] / (1 - table["b"]))).std() == pytest.approx(
        0.01 * 7**0.5, rel=0.06
    )
    assert table["c"].mean() == pytest.approx(5, abs=0.35)
    assert table["c"].autocorr() == pytest.approx(np.exp(-0.7), abs=0.07)


def test_convolutions_and_feedback_match_numpy(simulate):
    table = simulate(
        """
        [flows]
        arrivals = { rate = 50 }
        [convolutions]
        delayed = { of = "arrivals", kernel = "weights", weights = [0.5, 0.3, 0.2], from_lag = 0 }
        echo = { of = "cases", kernel = "geometric", first_weight = 0.4 }
        [variables]
        total = { next = "total + cases" }
        [streams.cases]
        incidence = "delayed"
        [outputs]
        x = "arrivals"
        y = "echo"
        z = "total"
        """,
        30,
    )
    np.testing.assert_allclose(
        table["expected_cases"], np.convolve(table["x"], [0.5, 0.3, 0.2])[:30]
    )
    np.testing.assert_allclose(
        table["y"], np.convolve(table["cases"], [0, *0.4 * 0.6 ** np.arange(30)])[:30]
    )
    np.testing.assert_allclose(table["z"], table["cases"].cumsum())


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ("", stats.poisson(12)),
        ('distribution = "negative-binomial"\ndispersion = 0.25', stats.nbinom(4, 4 / 16)),
        ('distribution = "normal"\ndispersion = 0.25', stats.norm(12, 48**0.5)),
    ],
)
def test_observation_densities_match_scipy(model_file, keys, law):
    counts = np.array([0, 3, 12, np.nan, 40])
    path = model_file(f"[streams.cases]\nincidence = 12\n{keys}")
    density = getattr(law, "logpmf", None) or law.logpdf
    assert epitide.log_likelihood(path, frame(counts), particles=2) == pytest.approx(
        np.nansum(density(counts))
    )


def test_a_carried_count_is_compared_with_all_the_days_that_it_covers(model_file):
    table = frame([4, 0, 0, 17, 6]).drop([1, 2])
    found = epitide.log_likelihood(
        model_file("[streams.cases]\nincidence = 5"), epitide.read(table, gaps="carried")
    )
    assert found == pytest.approx(stats.poisson.logpmf([4, 17, 6], [5, 15, 5]).sum())


SEIR = """
time_step = {time_step}
population = 1e12
[compartments]
S = "N - I"
E = 0
I = 2e6
R = 0
[definitions]
alive = "S + E + I + R"
[flows]
infections = {{ from = "S", to = "E", rate = "{beta} * I / alive", infection = true }}
onsets = {{ from = "E", to = "I", rate = 0.4 }}
recoveries = {{ from = "I", to = "R", rate = 0.184 }}
[streams.cases]
incidence = "onsets"
"""


@pytest.mark.parametrize(("time_step", "weekly"), [(1, False), (1, True), (7, True), (0.25, False)])
def test_rt_is_one_when_incidence_is_flat(simulate, time_step, weekly):
    beta = -np.expm1(-0.184 * time_step) / time_step
    table = simulate(SEIR.format(time_step=time_step, beta=beta), 60, weekly=weekly)[30:]
    assert table["cases"].max() / table["cases"].min() < 1.03
    np.testing.assert_allclose(table["Rt"], 1, atol=1e-3)
    np.testing.assert_allclose(table["growth_rate"], 0, atol=1e-3)


@pytest.mark.parametrize("beta", [0.1, 0.3])
def test_the_growth_rate_is_that_of_the_epidemic(simulate, beta):
    table = simulate(SEIR.format(time_step=1, beta=beta), 50)
    slope = np.polyfit(np.arange(25), np.log(table["cases"][25:]), 1)[0]
    assert table["growth_rate"].iloc[-1] == pytest.approx(slope, abs=1e-3)


def test_rt_counts_the_route_through_a_reservoir(simulate):
    table = simulate("""
        population = 1e12
        [compartments]
        S = "N"
        I = 1e6
        W = 0
        [flows]
        infections = { from = "S", to = "I", rate = "(0.1 * I + 0.15 * W) / N", infection = true }
        recoveries = { from = "I", rate = 0.25 }
        shedding = { to = "W", rate = "0.5 * I + 3" }
        decay = { from = "W", rate = 0.2 }
        births = { to = "S", rate = "1e-9 * (S + I)" }
    """, 40)  # fmt: skip
    ill, lasting = -1 / np.expm1([-0.25, -0.2])
    assert table["Rt"].iloc[-1] == pytest.approx(ill * (0.1 + 0.5 * lasting * 0.15), rel=0.005)
    growth = np.log(table["infections"]).diff().iloc[-1]
    assert table["growth_rate"].iloc[-1] == pytest.approx(growth, rel=0.02)


def test_rt_counts_vectors_whose_infection_is_not_marked(simulate):
    table = simulate("""
        population = 1e12
        [compartments]
        S = "N"
        I = 1e6
        U = "2 * N"
        V = 0
        [flows]
        infections = { from = "S", to = "I", rate = "0.2 * V / N", infection = true }
        recoveries = { from = "I", rate = 0.25 }
        bites = { from = "U", to = "V", rate = "0.3 * I / N" }
        deaths = { from = "V", rate = 0.2 }
        births = { to = "U", rate = "1e-9 * (U + V)" }
    """, 40)  # fmt: skip
    ill, lasting = -1 / np.expm1([-0.25, -0.2])
    assert table["Rt"].iloc[-1] == pytest.approx(ill * 0.6 * lasting * 0.2, rel=0.005)


def test_rt_of_seair_has_its_closed_form():
    theta = {"r_a": 0.4, "p_a": 0.5, "sigma": 0.3, "gamma": 0.2, "nu": 0.05, "phi": 0.1}
    table = epitide.simulate(ireland.MODEL, 20, set=theta, seed=1, truth=True)
    np.testing.assert_allclose(table["Rt"], table["Rt_paper"] * 0.2 / -np.expm1(-0.2), rtol=1e-3)


def test_rt_of_two_groups_is_the_leading_eigenvalue(simulate):
    table = simulate("""
        [compartments]
        Sa = 1e9
        Sb = 1e9
        Ia = 10
        Ib = 10
        [flows]
        a = { from = "Sa", to = "Ia", rate = "(0.5 * Ia + 0.1 * Ib) / 1e9", infection = true }
        b = { from = "Sb", to = "Ib", rate = "(0.2 * Ia + 0.3 * Ib) / 1e9", infection = true }
        out_a = { from = "Ia", rate = 0.5 }
        out_b = { from = "Ib", rate = 0.2 }
    """)
    contacts, stay = np.array([[0.5, 0.1], [0.2, 0.3]]), np.exp([-0.5, -0.2])
    assert table["Rt"][0] == pytest.approx(max(np.linalg.eigvals(contacts / (1 - stay))), rel=1e-4)
    assert table["growth_rate"][0] == pytest.approx(
        np.log(max(np.linalg.eigvals(contacts + np.diag(stay)))), abs=1e-4
    )


def test_rt_of_a_renewal_process_solves_euler_lotka(simulate):
    table = simulate("""
        [flows]
        infections = { rate = "1.6 * past + 3", infection = true }
        [convolutions]
        past = { of = "infections", kernel = "weights", weights = [0.2, 0.5, 0.3], initial = 100 }
    """)
    assert table["Rt"][0] == pytest.approx(1.6)
    assert 1.6 * np.exp(-table["growth_rate"][0] * np.arange(1, 4)) @ [
        0.2,
        0.5,
        0.3,
    ] == pytest.approx(1, abs=1e-4)


def test_simulated_data_are_seeded_and_readable():
    one, same, other = (epitide.simulate("seir", 20, population=1e5, seed=s) for s in (1, 1, 2))
    pd.testing.assert_frame_equal(one, same)
    assert not one.equals(other)
    assert epitide.read(one).table["value"].tolist() == one["cases"].tolist()
