import numpy as np
import pytest

import epitide
from reference.paths import ROOT
from tests.helpers import frame, rows

SHARED = {"sigma": 0.33, "gamma": 0.25, "phi": 0.005, "reporting": 0.2}
OWN = {"seir": {"nu": 0.02}, "seair": {"nu": 0.02, "p_a": 0.4, "r_a": 0.5}}


def latest(run, variable):
    return rows(run.estimates, variable, "filtered")["q0.5"].iloc[-1]


@pytest.mark.parametrize(("step_days", "steps"), [(1, 35), (7, 10)])
@pytest.mark.parametrize("model", ["seir", "seair"])
def test_a_flat_series_joined_midway_has_rt_one(model, step_days, steps):
    run = epitide.fit(
        frame([500 * step_days] * steps, step_days=step_days),
        model=model,
        population=1e8,
        set=SHARED | OWN[model] | {"immune": 0.4},
        state_particles=4096,
        lag=0,
        seed=1,
        threads=1,
    )
    counted = 0.2 * (1 - OWN[model].get("p_a", 0))
    assert latest(run, "Rt") == pytest.approx(1, abs=0.04)
    assert latest(run, "infections") == pytest.approx(500 * step_days / counted, rel=0.1)
    assert latest(run, "S") == pytest.approx(0.6e8, rel=0.01)


@pytest.mark.parametrize("weekly", [False, True])
def test_constant_transmission_at_rt_one_keeps_incidence_flat(weekly):
    values = SHARED | {"beta": -np.expm1(-0.25)}
    table = epitide.simulate(
        "seir-constant",
        60,
        set=values,
        population=1e12,
        level=1e5,
        weekly=weekly,
        truth=True,
        seed=1,
    )
    assert table["Rt"].to_numpy() == pytest.approx(1, abs=0.001)
    assert table["infections"].iloc[-1] == pytest.approx(table["infections"].iloc[30], rel=0.05)


def test_full_reporting_is_stated_as_an_assumption():
    values = {"sigma": 0.33, "gamma": 0.25, "phi": 0.01, "nu": 0.02}
    run = epitide.fit(frame([50] * 5), model="seir", population=1e6, set=values, lag=0, seed=1)
    assert any("--set reporting" in text for text in run.assumptions)


def test_the_boarding_school_example_follows_its_counts(shared):
    data = epitide.read(shared / "awkward" / "boarding_school_1978.csv", count="in_bed")
    model = ROOT / "examples" / "boarding-school.toml"
    run = epitide.fit(data, model=model, theta_particles=96, lag=0, horizon=0, seed=1, threads=1)
    fitted = rows(run.estimates, "cases", "filtered")
    counts = data.table["value"].to_numpy()
    assert ((fitted["q0.025"] <= counts) & (counts <= fitted["q0.975"])).sum() >= 12
