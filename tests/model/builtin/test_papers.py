import numpy as np
import pytest

import epitide
from epitide.model.catalogue import built_in_models
from reference.paths import PAPERS
from reference.twins.pairing import prior_medians
from tests.helpers import frame, rows

MODELS = [epitide.load_model(each) for each in (*built_in_models(), *sorted(PAPERS.glob("*.toml")))]
FILTERING = {"state_particles": 2048, "seed": 1, "threads": 1, "lag": 0, "horizon": 0}


def named(model):
    return model.origin.rpartition("/")[2]


def is_closed(model):
    flows = model.declaration.flows.values()
    return model.declaration.compartments and all(flow.source and flow.to for flow in flows)


@pytest.mark.parametrize("model", list(filter(is_closed, MODELS)), ids=named)
def test_a_closed_population_is_conserved(model):
    table = epitide.simulate(model, 150, population=30_000, seed=2, truth=True)
    sizes = table[list(model.declaration.compartments)]
    assert sizes.min().min() >= 0
    assert (sizes.sum(axis=1) == 30_000).all()


@pytest.mark.parametrize(
    ("source", "mu"), [("seirs", 0.002), (PAPERS / "ireland-influenza-seirs.toml", 0.014)]
)
def test_births_and_deaths_account_for_every_change_in_the_population(model_file, source, mu):
    text = epitide.load_model(source).text
    text += "" if "[outputs]" in text else "[outputs]\n"
    text += 'born = "births"\ndied = "S_deaths + E_deaths + I_deaths + R_deaths"\n'
    options = {"set": {"mu": mu}, "population": 100_000, "weekly": True, "truth": True}
    table = epitide.simulate(model_file(text), 30, seed=1, **options)
    sizes = table[["S", "E", "I", "R"]]
    assert (sizes % 1 == 0).all().all()
    assert (sizes.sum(axis=1) == 100_000 + (table["born"] - table["died"]).cumsum()).all()
    np.testing.assert_allclose(table[["born", "died"]].mean(), 1400, rtol=0.03)


@pytest.mark.parametrize("step_days", [1, 7])
@pytest.mark.parametrize("name", [name for name in built_in_models() if name != "outbreak"])
def test_rt_is_one_when_incidence_is_flat(name, step_days):
    """The outbreak model has no Rt. A transmission that cannot wander is set to fit the counts."""
    model = epitide.load_model(name)
    fixed = prior_medians(model)
    for constant in {"beta", "beta_0"} & set(fixed):
        fixed[constant] = -np.expm1(-(model.parameters | fixed)["gamma"])
    counts = frame(np.full(50 if step_days == 1 else 12, 1000 * step_days), step_days=step_days)
    run = epitide.fit(counts, model=model, set=fixed, population=1e10, **FILTERING)
    filtered = run.estimates.query("kind == 'filtered'").groupby("variable")["q0.5"]
    last = filtered.apply(lambda medians: medians[-5:].mean())
    assert last["expected_cases"] == pytest.approx(1000 * step_days, rel=0.05)
    assert last["Rt"] == pytest.approx(1, abs=0.03)
    assert last["growth_rate"] == pytest.approx(0, abs=0.006)


@pytest.mark.parametrize("step_days", [1, 7])
def test_hawkes_gives_one_rt_for_daily_and_weekly_counts(step_days):
    counts = np.rint(200 * np.exp(0.05 * np.arange(70))).reshape(-1, step_days).sum(axis=1)
    fixed = {"nu": 0.03, "phi": 0.005}
    run = epitide.fit(frame(counts, step_days=step_days), model="hawkes", set=fixed, **FILTERING)
    last = run.estimates.query("kind == 'filtered'").groupby("variable")["q0.5"].last()
    assert last["growth_rate"] == pytest.approx(0.05, abs=0.005)
    assert last["Rt"] == pytest.approx(1 + 5 * np.expm1(0.05), abs=0.03)


def test_neither_weekends_nor_a_backlog_move_the_rt_of_hawkes():
    counts = np.resize([1400, 1400, 1400, 1400, 1400, 0, 0], 98)
    fixed = {"nu": 0.04, "phi": 0.01}

    def last_weeks(counts):
        run = epitide.fit(frame(counts), model="hawkes", set=fixed, **FILTERING)
        return rows(run.estimates, "Rt", "filtered")["q0.5"][-14:]

    np.testing.assert_allclose(last_weeks(counts), 1, atol=0.03)
    counts[86] = 100_000
    np.testing.assert_allclose(last_weeks(counts), 1, atol=0.1)


def test_the_rt_of_hawkes_includes_depletion():
    options = {"set": {"nu": 0}, "population": 20_000, "truth": True}
    table = epitide.simulate("hawkes", 60, seed=1, **options)
    left = 1 - table["cases"].cumsum() / 20_000
    assert left.iloc[-1] < 0.9
    np.testing.assert_allclose(table["Rt"], table["reproduction"] * left)


def test_the_immune_dilute_transmission_but_do_not_slow_its_decline(model_file):
    text = epitide.load_model("seirs").text.replace('"gamma * lognormal(0.2, 0.5)"', "0.15")
    fixed = {"sigma": 0.3, "gamma": 0.25, "nu": 0, "phi": 1e-6}
    options = {"set": fixed, "population": 1e12, "level": 1e7, "truth": True}
    table = epitide.simulate(model_file(text), 50, seed=1, **options)[30:]
    slope = np.polyfit(np.arange(20), np.log(table["infections"]), 1)[0]
    np.testing.assert_allclose(table["growth_rate"], slope, atol=1e-3)


def test_the_rt_of_iemag_is_the_reviews_formula_with_stays_as_they_are_stepped():
    table = epitide.simulate(PAPERS / "ireland-iemag.toml", 20, seed=1, truth=True)
    pressure = table["beta"] * table["S"] / 4_965_439
    before, ill = 5.85 - 4.9, 7 - 5.85 + 4.9
    equation_22 = -0.8 * (-0.95 * 0.1 * before - 0.95 * 0.8 * (before + 3.52)) + 7 * (
        0.2 * (0.55 - 0.05 * 0.1 - 0.05 * 0.8 + 0.1 + 0.8 - 1) - 0.95 * 0.1 - 0.95 * 0.8 + 1
    )
    np.testing.assert_allclose(table["Rt_paper"], pressure * equation_22)

    days = np.array([7, before, ill, 3.52, ill - 3.52])
    shares = np.array([0.2 * 0.55, 0.8, 0.8 * (0.1 * 0.05 + 0.1), 0.8 * 0.8, 0.8 * 0.8 * 0.05])
    np.testing.assert_allclose(table["Rt"], pressure * (shares @ (-1 / np.expm1(-1 / days))), 1e-3)


def test_iemag_learns_the_chance_of_death_from_cases_and_deaths_together():
    counts = frame(np.full(70, 640), deaths=np.repeat([30, 10], 35))
    data = epitide.read(counts, count={"cases": "cases", "deaths": "deaths"})
    fixed = {"nu": 0.02, "nu_deaths": 0.1, "phi": 0.01, "phi_deaths": 0.01}
    run = epitide.fit(data, model="iemag", set=fixed, population=1e9, **FILTERING)
    # Of 1,000 infections a day, 80% bring symptoms and 80% of those are tested.
    chance = rows(run.estimates, "p_death", "filtered")["q0.5"]
    np.testing.assert_allclose(chance.iloc[[34, 69]], [0.03, 0.01], rtol=0.1)
