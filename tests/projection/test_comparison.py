"""What scenarios avert, in every kind of run."""

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide import InputError
from examples.python_model import LogTrend
from reference import ages, averted
from tests.helpers import QUICK, frame, rows, wave

NUMBERS = ["mean", "q0.025", "q0.25", "q0.5", "q0.75", "q0.975"]
SMALL = QUICK | {"lag": 0, "effort": 0.1}


def line(table, scenario, variable, column="mean"):
    return table.query("scenario == @scenario and variable == @variable")[column].to_numpy()


def test_cases_averted_are_those_of_a_simulation_in_numpy(sir):
    found = sir.project(averted.HORIZON, scenarios=averted.SCENARIOS).averted
    for name, paths in averted.averted(averted.counts(0), 1500, 0).items():
        for variable in ("cases", "expected_cases"):
            assert line(found, name, variable)[-1] == pytest.approx(paths.mean(), rel=0.04)
        limits = [line(found, name, "expected_cases", q)[-1] for q in ("q0.025", "q0.975")]
        assert limits == pytest.approx(np.quantile(paths, [0.025, 0.975]), rel=0.12)
    assert not line(found, "distancing", "cases")[:4].any()
    assert line(found, "distancing", "cases")[4] > 0


def test_the_baseline_is_the_models_forecast(sir):
    found = sir.project(10, transmission=0.5).projections
    wanted = rows(sir.forecast(10), "I", "forecast")
    for column in ("mean", "q0.025", "q0.975"):
        assert line(found, "baseline", "I", column) == pytest.approx(wanted[column], rel=0.04)


def test_a_factor_on_transmission_is_one_on_beta(sir):
    scenarios = {"a": {"transmission": 0.5}, "b": {"scale": {"beta": 0.5}}}
    found = sir.project(8, scenarios=scenarios).projections
    for variable in ("cases", "Rt"):
        assert line(found, "a", variable) == pytest.approx(line(found, "b", variable), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "step_days"),
    [
        ({"moves": None}, 1),
        ({"moves": None}, 7),
        ({"model": ["hawkes", "seir"], "population": 1e6}, 1),
    ],
)
def test_no_change_averts_exactly_none_and_half_the_transmission_halves_rt(options, step_days):
    run = epitide.fit(frame(wave(20), step_days=step_days), **SMALL | options)
    result = run.project(4, scenarios={"same": {"transmission": 1}, "half": {"transmission": 0.5}})
    assert (result.averted.query("scenario == 'same'")[NUMBERS] == 0).all(axis=None)
    assert [text for text in result.warnings if "changes no count" in text and "'same'" in text]
    halved, whole = (line(result.projections, name, "Rt", "q0.5") for name in ("half", "baseline"))
    assert halved[0] == pytest.approx(whole[0] / 2, rel=0.05)
    assert line(result.averted, "half", "expected_cases")[-1] > 0


def test_a_change_within_a_week_counts_for_its_days():
    model = "[parameters]\nrate = 100\n[streams.cases]\nincidence = 'rate * dt'"
    run = epitide.fit(frame([700] * 3, "2021-01-03", 7), model=model, seed=1, effort=0.1)
    result = run.project(3, set={"rate": 0}, starting="2021-01-23", until="2021-02-01")
    assert line(result.averted, "scenario", "expected_cases") == pytest.approx([200, 900, 1000])


def test_the_noise_of_the_reports_does_not_raise_the_peak():
    model = (
        "[parameters]\nrate = 100\n[streams.cases]\nincidence = 'rate'\n"
        "distribution = 'negative-binomial'\ndispersion = 0.2"
    )
    run = epitide.fit(frame([100] * 3), model=model, seed=1, effort=0.1)
    said = run.project(30, scale={"rate": 0.5}).summary()
    assert "peak would be about 100 per day" in said and "peak would be about 50 per day" in said


def test_a_date_moves_and_a_covariate_is_set_scaled_or_read(tmp_path):
    model = (
        "[covariates]\nx = 'step'\n[parameters]\nends = 2021-01-20\n"
        "[streams.cases]\nincidence = 'x * (date < ends) + 1'"
    )
    planned = pd.DataFrame({"date": ["2021-01-01", "2021-01-06"], "x": [10, 20]})
    run = epitide.fit(frame([11] * 3), model=model, covariates=planned, seed=1, effort=0.1)
    (tmp_path / "x.csv").write_text("date,x\n2021-01-02,3\n2021-01-05,4\n")
    (tmp_path / "all.toml").write_text(
        "[moved]\nset = { ends = 2021-01-06 }\n[read]\ncovariates = 'x.csv'\n"
        "[[both]]\nset = { x = 7 }\nuntil = 2021-01-05\n"
        "[[both]]\nscale = { x = 2 }\nstarting = 2021-01-05\n"
    )
    result = run.project(4, scenarios=tmp_path / "all.toml")
    wanted = {
        "baseline": [10, 10, 20, 20],
        "moved": [10, 10, 0, 0],
        "read": [3, 4, 20, 20],
        "both": [7, 14, 40, 40],
    }
    for name, values in wanted.items():
        assert line(result.projections, name, "expected_cases") - 1 == pytest.approx(values)
    assert {"scenario-rows-unused", "covariates-held"} <= set(result.notes["code"])


@pytest.mark.parametrize("state_filter", ["particle", "gaussian"])
def test_strata_add_up_and_can_be_changed_one_at_a_time(state_filter, tmp_path):
    model = ages.model_text(2).replace('gamma = "exponential(1 / 0.1)"', '"gamma[age]" = 0.1')
    options = {"stratum": "age", "set": {"beta": 0.2}, "state_filter": state_filter, "lag": 0}
    run = epitide.fit(ages.simulated(1, 2, 12), model=model, seed=1, effort=0.1, **options)
    scenarios = {
        "same": {"transmission": 1, "set": {"gamma": 0.1}},
        "none": {"transmission": 0},
        "young": {"set": {"gamma[0-4]": 0.5}},
    }
    result = run.project(6, scenarios=scenarios)
    found, ahead = result.averted, result.projections
    assert (found.query("scenario == 'same'")[NUMBERS] == 0).all(axis=None)
    assert not line(ahead, "none", "infections").any()
    parts = [line(found, "young", f"cases[{age}]") for age in ages.AGES[:2]]
    assert sum(parts) == pytest.approx(line(found, "young", "cases"))
    assert line(ahead, "young", "I[0-4]")[0] < 0.8 * line(ahead, "baseline", "I[0-4]")[0]
    assert line(ahead, "young", "I[5-9]")[0] > 0.9 * line(ahead, "baseline", "I[5-9]")[0]
    result.save(tmp_path)
    assert "5-9" in (tmp_path / "report.html").read_text() and "cases[" not in result.summary()


def test_a_python_models_parameters_change_and_it_is_asked_what_transmission_is():
    counts = epitide.simulate(LogTrend(), 8, set={"nu": 0.015, "noise": 0.2}, seed=3)
    run = epitide.fit(counts, model=LogTrend(), set={"noise": 0.2}, **SMALL)
    scenarios = {"same": {"set": {"noise": 0.2}}, "noisy": {"scale": {"noise": 4}}}
    found = run.project(2, scenarios=scenarios).averted
    assert not line(found, "same", "cases").any() and line(found, "noisy", "cases")[-1] < 0
    with pytest.raises(InputError, match="does not say what transmission is"):
        run.project(2, transmission=0.5)


def test_the_command_writes_each_groups_tables_and_a_report_in_words(command, tmp_path):
    parts = [
        frame(wave(12, seed)).assign(place=name) for seed, name in enumerate(["<zz>", "x", "y"])
    ]
    options = SMALL | {"moves": None}
    epitide.fit(pd.concat(parts), group="place", **options).save(tmp_path / "run")
    line_ = f"project {tmp_path}/run --horizon 5 --transmission 0.7 --out {tmp_path}/out"
    status, out, _ = command(f"{line_} --starting 2021-01-14")
    assert status == 0 and "would be averted" in out and "under assumptions" in out
    for name, scenarios in {
        "projections": {"baseline", "scenario"},
        "averted": {"scenario"},
    }.items():
        table = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        assert list(table) == ["group", "scenario", "variable", "date", *NUMBERS]
        assert set(table["scenario"]) == scenarios and table["group"].nunique() == 3
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;zz&gt;" in page and "<zz>" not in page and "peak" in page
    assert command(line_)[0] == 2
    status, _, err = command(f"{line_} --overwrite --set generation_mean=3")
    assert status == 2 and "new fit" in err
