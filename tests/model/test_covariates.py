"""Covariates and dates, from the file to the model, the forecast and the update."""

import pandas as pd
import pytest
from scipy import stats

import epitide
from epitide import InputError
from reference.paths import ROOT
from tests.helpers import assert_same_results, frame, rows

FEW = {"seed": 1, "threads": 1, "state_particles": 16, "lag": 0, "horizon": 2}
COUNTS = frame([10] * 10)


def echo(declared='"step"', top=""):
    """A model whose expected count is the covariate."""
    return f'{top}\n[covariates]\nx = {declared}\n[streams.cases]\nincidence = "x * dt"\n'


def table(**by_day):
    """`d3=7` is the value 7 on 3 January 2021."""
    days = [pd.Timestamp("2020-12-31") + pd.Timedelta(days=int(name[1:])) for name in by_day]
    return pd.DataFrame({"date": days, "x": list(by_day.values())})


def expected(run, kind):
    return rows(run.estimates, "expected_cases", kind)["mean"].tolist()


@pytest.mark.parametrize("time_step", [1, 0.3])
@pytest.mark.parametrize(
    ("between", "values"),
    [
        ("step", [2, 2, 2, 8, 8, 4, 4]),
        ("linear", [2, 4, 6, 8, 6, 4, 4]),
        ("average", [2, 8, 8, 8, 4, 4, 4]),
    ],
)
def test_the_days_between_rows_and_their_weekly_total(between, values, time_step):
    model = echo(f'"{between}"', f"time_step = {time_step}")
    options = {"covariates": table(d1=2, d4=8, d6=4), "truth": True, "seed": 1}
    daily = epitide.simulate(model, 7, start="2021-01-01", **options)
    assert daily["expected_cases"].tolist() == pytest.approx(values)
    weekly = epitide.simulate(model, 1, start="2021-01-07", weekly=True, **options)
    assert weekly["expected_cases"][0] == pytest.approx(sum(values))


def test_a_first_average_covers_the_days_before_it():
    data = epitide.read(COUNTS, covariates=table(d7=3, d14=9))
    found = epitide.log_likelihood(echo('"average"'), data, particles=8, seed=1)
    assert found == pytest.approx(stats.poisson.logpmf(10, [3] * 7 + [9] * 3).sum())


def test_each_group_reads_its_own_rows():
    counts = pd.concat([COUNTS.assign(place=name) for name in "AB"])
    given = pd.concat([table(d1=3).assign(place="A"), table(d1=9).assign(place="B")])
    data = epitide.read(counts, group="place", covariates=given)
    found = epitide.log_likelihood(echo(), data, particles=8, seed=1)
    assert found == pytest.approx(10 * stats.poisson.logpmf(10, [3, 9]).sum())


@pytest.mark.parametrize("unit", ["day", "week"])
def test_steps_may_be_numbered_if_the_datas_are(unit):
    counts = pd.DataFrame({unit: range(1, 5), "cases": 10})
    given = pd.DataFrame({unit: range(1, 5), "x": [1, 2, 3, 4]})
    data = epitide.read(counts, covariates=given)
    found = epitide.log_likelihood(echo('"average"'), data, particles=8, seed=1)
    means = given["x"] * (7 if unit == "week" else 1)
    assert found == pytest.approx(stats.poisson.logpmf(10, means).sum())


def test_a_forecast_reads_future_rows_and_says_when_it_holds_the_last():
    run = epitide.fit(COUNTS, model=echo(), covariates=table(d1=10, d12=50), **FEW)
    assert expected(run, "forecast") == [10, 50]
    assert "covariates-held" not in set(run.notes["code"])
    further = run.forecast(4)
    assert rows(further, "expected_cases", "forecast")["mean"].tolist() == [10, 50, 50, 50]
    assert "only up to 12 Jan 2021" in further.attrs["warnings"][0]
    short = epitide.fit(COUNTS, model=echo(), covariates=table(d1=10, d5=11), **FEW)
    assert "covariates-end-early" in set(short.notes["code"])


@pytest.mark.parametrize(("planned", "ahead"), [("true", [50, 50]), ("false", [10, 10])])
def test_the_past_sees_later_rows_only_if_they_were_planned(planned, ahead):
    model = echo(f'{{ between = "step", planned = {planned} }}')
    options = {"model": model, "covariates": table(d1=10, d9=50), **FEW}
    assert expected(epitide.fit(COUNTS, as_of="2021-01-08", **options), "forecast") == ahead
    del options["lag"]
    forecasts = epitide.backtest(COUNTS, ["2021-01-08"], **options).forecasts
    assert forecasts.query("quantile == 0.5")["value"].tolist() == pytest.approx(ahead, rel=0.4)


def test_an_update_with_revised_covariates_equals_a_fresh_fit(tmp_path):
    model = echo().replace("x * dt", "x * level") + "[walks]\nlevel = { initial = 1, sd = 0.1 }\n"
    epitide.fit(COUNTS[:8], model=model, covariates=table(d1=10, d20=9), **FEW).save(tmp_path)
    run = epitide.load(tmp_path).update(COUNTS, covariates=table(d5=14))
    fresh = epitide.fit(COUNTS, model=model, covariates=table(d1=10, d5=14, d20=9), **FEW)
    assert_same_results(run, fresh)
    assert run.update(covariates=table(d11=30)).changes[0] == "The covariates have changed."


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        (echo(), None, "Give --covariates FILE, with the columns date and x"),
        (echo(), table(d3=1), "starts on 2021-01-03, after the first count"),
        (echo(), table(d1=1).rename(columns={"x": "xx"}), "no such values"),
        (echo(), table(d1=1, d2="many"), "'many' is not a number"),
        (echo(), pd.concat([table(d1=1), table(d1=2)]), "2021-01-01 is there twice"),
        (echo(), pd.DataFrame({"date": [1, 2, 3], "x": 1}), "but the counts have dates"),
        ("renewal", table(d1=1), "reads no covariates"),
    ],
)
def test_mistakes_are_named(model, given, message):
    with pytest.raises(InputError, match=message):
        epitide.fit(COUNTS, model=model, covariates=given, **FEW)


@pytest.mark.parametrize("start", ["2021-01-01", "2021-01-04"])
def test_a_date_stays_in_place_wherever_the_series_starts(start):
    model = (
        "time_step = 0.25\n[parameters]\nopens = 2021-01-06\n[streams.cases]\n"
        "incidence = \"dt * (opens <= date < '2021-01-08')\"\n"
    )

    def open_days(**options):
        made = epitide.simulate(model, 9, start=start, truth=True, seed=1, **options)
        assert made["expected_cases"].isin([0, 1]).all()
        return made.query("expected_cases == 1")["date"].dt.day.tolist()

    assert open_days() == [6, 7]
    assert open_days(set="opens=2021-01-05") == [5, 6, 7]


def test_a_date_without_quotes_is_not_taken_as_a_subtraction():
    with pytest.raises(InputError, match="write a date in single quotes"):
        epitide.load_model('[streams.cases]\nincidence = "date >= 2021-11-15"\n')


def test_londons_measles_has_pomps_likelihood(shared):
    folder = shared / "models"
    data = epitide.read(folder / "london_measles.csv", covariates=folder / "london_covariates.csv")
    model = ROOT / "examples" / "london-measles.toml"
    # A filter this small has an SD near 2, and falls short by about as much.
    assert -3811 < epitide.log_likelihood(model, data, particles=2000, seed=1) < -3797


def test_an_update_finds_a_column_in_any_case_and_refuses_unknown_ones():
    run = epitide.fit(COUNTS, model=echo(), covariates=table(d1=10, d12=10), **FEW)
    newer = table(d11=99, d12=99)
    updated = run.update(covariates=newer.rename(columns={"x": "X"}))
    assert expected(updated, "forecast") == [99, 99]
    with pytest.raises(InputError, match="only 'xx', but the run's are 'x'"):
        run.update(covariates=newer.rename(columns={"x": "xx"}))
