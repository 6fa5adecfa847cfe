"""Verdicts on models whose answer is known from a paper, or can be worked out by hand."""

import re
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epitide.api.identify import identify
from epitide.errors import InputError
from epitide.identifiability.result import GLOBAL, LOCAL, NOT, UNASSESSED, UNDECIDED
from epitide.model.catalogue import built_in_models
from epitide.model.loading import load_model, model_from_text
from reference.paths import PAPERS

SEIR, SEAIR = PAPERS / "experiment-1.toml", PAPERS / "ireland-seair.toml"
COMPARTMENT_MODELS = [name for name, text in built_in_models().items() if "[compartments]" in text]


def from_any_state(path):
    text = re.sub(r"(?m)^([SEAIR]) = .*$", r'\1 = "uniform(1, 99)"', path.read_text())
    return model_from_text(text, path.name)


@pytest.mark.parametrize("read", [load_model, from_any_state])
def test_table_1_of_the_online_smc2_paper(read):
    assert identify(read(SEIR)).verdicts == dict.fromkeys(["beta", "sigma", "gamma"], GLOBAL)
    seair = identify(read(SEAIR))
    rates = dict.fromkeys(["beta", "sigma", "gamma", "p_a", "r_a"], GLOBAL)
    assert seair.verdicts == rates | {"nu": UNASSESSED, "phi": UNASSESSED}
    assert 0 < seair.error_probability < 1e-50
    assert "initial state is known" in seair.reasons["p_a"] and "sigma" not in seair.reasons


def test_seir_needs_no_initial_state_but_seair_does():
    assert set(identify(SEIR, initial_state="unknown").verdicts.values()) == {GLOBAL}
    verdicts = identify(SEAIR, initial_state="unknown").verdicts
    assert [verdicts[name] for name in ("sigma", "gamma")] == [GLOBAL] * 2
    assert [verdicts[name] for name in ("beta", "p_a", "r_a")] == [NOT] * 3


def test_a_product_is_caught_until_a_factor_is_fixed(sir):
    model = sir("contacts risk gamma", "contacts * risk * I / N")
    answer = identify(model)
    assert answer.verdicts == {"contacts": NOT, "risk": NOT, "gamma": GLOBAL}
    assert answer.reasons["contacts"].startswith("trades off with risk")
    assert identify(model, set={"risk": 0.1}).verdicts == {"contacts": GLOBAL, "gamma": GLOBAL}


def test_seir_prevalence_cannot_tell_the_two_stays_apart(build):
    flows = {"SE": "beta * I / N", "EI": "sigma", "IR": "gamma"}
    sizes = dict.fromkeys("SEIR", 10)
    model = build("beta sigma gamma", sizes, flows, ("prevalence", "I"))
    verdicts = identify(model, initial_state="unknown").verdicts
    assert verdicts == dict.fromkeys(["sigma", "gamma", "S(0)", "E(0)"], LOCAL) | {
        "beta": GLOBAL,
        "I(0)": GLOBAL,
    }

    def prevalence(sigma, gamma, start):
        def slopes(_, x):
            infections = 0.7 * x[0] * x[2] / 1000
            return -infections, infections - sigma * x[1], sigma * x[1] - gamma * x[2]

        return solve_ivp(slopes, (0, 60), start, t_eval=range(61), rtol=1e-10, atol=1e-10).y[2]

    twin = 900 * 0.3 / 0.2, (0.3 * 20 + (0.3 - 0.2) * 5) / 0.2, 5
    np.testing.assert_allclose(prevalence(0.3, 0.2, (900, 20, 5)), prevalence(0.2, 0.3, twin), 1e-6)


def test_a_second_value_is_found_beside_a_free_direction(build):
    model = build("a b c", {"I": 5}, {"I_": "a ** 2"}, ("prevalence", "b * c * I"))
    assert identify(model).verdicts == {"a": LOCAL, "b": NOT, "c": NOT}


@pytest.mark.parametrize(("second", "verdict"), [(10, LOCAL), (11, GLOBAL), (0, NOT)])
def test_the_files_own_start_is_used_and_not_a_general_one(build, second, verdict):
    model = build("a b", {"A": 10, "B": second}, {"A_": "a", "B_": "b"}, ("prevalence", "A + B"))
    assert identify(model).verdicts["b"] == verdict


def test_an_effect_that_must_cross_many_empty_compartments_is_seen(build):
    names = "ABCDEFGHJK"
    flows = {a + b: 1 for a, b in pairwise(names)} | {"K_": "k"}
    model = build("k", dict.fromkeys(names, 0) | {"A": 9}, flows, ("prevalence", "K"))
    assert identify(model).verdicts == {"k": GLOBAL}


def test_an_estimated_initial_size_is_not_taken_as_known(build):
    model = build("seed rho k", {"I": "100 * seed"}, {"I_": "k"}, ("prevalence", "rho * I"))
    assert identify(model).verdicts == {"seed": NOT, "rho": NOT, "k": GLOBAL}
    assert identify(model, initial_state="unknown").verdicts["seed"] == UNASSESSED


def test_streams_can_be_chosen(sir):
    deaths = '[streams.deaths]\nincidence = "fatality * IR"'
    model = sir("beta gamma fatality", "beta * I / N", more=deaths)
    assert identify(model).verdicts["fatality"] == GLOBAL
    assert identify(model, stream="y").verdicts["fatality"] == NOT
    with pytest.raises(InputError, match="Did you mean 'deaths'"):
        identify(model, stream=["death"])


def test_regimes_pool_what_each_shows(sir):
    regimes = '[regimes.high]\nmatrix = [["1 - p", "p"], [0.1, 0.9]]'
    model = sir("beta boost gamma p", "beta * (boost if high else 1) * I / N", more=regimes)
    verdicts = identify(model).verdicts
    assert verdicts == dict.fromkeys(["beta", "boost", "gamma"], GLOBAL) | {"p": UNASSESSED}


@pytest.mark.parametrize(
    ("infection", "a"),
    [
        ("exp(-a) * b * I / N", NOT),
        ("(exp(-a) * I + b) / N", GLOBAL),
        ("b * (1 + a * cos(2 * pi * day_of_year / 365)) * I / N", GLOBAL),
        ("b * (2 + cos(a * day)) * I / N", LOCAL),
        ("b * (2 + cos(a * day + pi)) * I / N", LOCAL),
        ("b * exp(-a * day) * I / N", GLOBAL),
        ("min(b * I / (N + a * I), 10)", GLOBAL),
        ("b * gamma(1 / a, 1 / a) * I / N", UNASSESSED),
        ("b * I / N + 0 * abs(a * I)", NOT),
    ],
)
def test_terms_that_are_not_polynomials(sir, infection, a):
    assert identify(sir("a b", infection, recovery=0.2)).verdicts["a"] == a


@pytest.mark.parametrize(
    "infection",
    [
        "b * I ** a / N",
        "a * exp(a) * b",
        "exp(a) * exp(-a) * b",
        "a if day > 9 else b",
        "min(a, b)",
    ],
)
def test_other_terms_are_refused_with_their_line(sir, infection):
    with pytest.raises(InputError, match=r"line \d+: flows.SI.rate: identify cannot analyse"):
        identify(sir("a b", infection, recovery=0.2))


def test_convolutions(sir):
    late = '[convolutions]\nlate = { of = "SI", kernel = "gamma", mean = 3, sd = 1 }'
    delayed = sir("b gamma", "b * I / N", stream=("incidence", "late"), more=late)
    assert set(identify(delayed).verdicts.values()) == {GLOBAL}
    for model in (
        sir("b gamma", "b * late / N", more=late),
        sir("b gamma", "b * I / N", stream=("incidence", "late + SI"), more=late),
    ):
        with pytest.raises(InputError, match="no ordinary differential equation"):
            identify(model)
    memory = '[convolutions]\nlate = { of = "IR", kernel = "geometric", first_weight = "w" }'
    two_stays = sir("gamma w", 0, stream=("incidence", "late"), more=memory)
    assert identify(two_stays).verdicts == {"gamma": LOCAL, "w": LOCAL}


@pytest.mark.parametrize("name", COMPARTMENT_MODELS)
@pytest.mark.parametrize("initial_state", ["known", "unknown"])
def test_every_built_in_compartment_model_gets_a_local_answer(name, initial_state):
    answer = identify(name, initial_state=initial_state, time_limit=0)
    assert set(load_model(name).priors) <= set(answer.verdicts)
    assert set(answer.verdicts.values()) <= {UNDECIDED, NOT, UNASSESSED}


def test_the_time_limit_stops_a_search_that_would_take_hours(build):
    names = "ABCDEFGH"
    rates = [f"k{name}" for name in names]
    flows = {f"{name}_": rate for name, rate in zip(names, rates, strict=True)}
    model = build(" ".join(rates), dict.fromkeys(names, 5), flows, ("prevalence", "+".join(names)))
    answer = identify(model, initial_state="unknown", time_limit=0.5)
    assert set(answer.verdicts.values()) == {UNDECIDED}
    assert "undecided: the time limit of 0.5 s" in str(answer)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("renewal", {}, "compartments"),
        ("seir", {"initial_state": "maybe"}, "known or unknown"),
        ("seir", {"time_limit": -1}, "--time-limit"),
        ("seir", {"set": "gama=1"}, "Did you mean 'gamma'"),
    ],
)
def test_bad_requests(model, options, message):
    with pytest.raises(InputError, match=message):
        identify(model, **options)


def test_dividing_by_an_empty_compartment_is_explained(sir):
    with pytest.raises(InputError, match="divide by zero"):
        identify(sir("b gamma", "b * I / (I + R)", start=0))
