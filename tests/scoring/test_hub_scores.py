"""`score` on a hub's folders, with files laid out as FluSight's are."""

import io
import shutil
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epitide import InputError, read, score
from epitide.scoring.forecast_files import read_forecasts
from epitide.scoring.selection import selected
from epitide.scoring.skill import relative_skill

HOSP, VISITS = "wk inc flu hosp", "wk inc flu prop ed visits"
DATES = pd.date_range("2025-10-04", periods=12, freq="7D")
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
TRUTH = pd.DataFrame(product(DATES, ["01", "US"]), columns=["date", "location"]).assign(
    location_name="A place",
    value=np.random.default_rng(1).poisson([100, 900] * 12),
    weekly_rate=0.5,
)
MODELS = {"Hub-baseline": (1.5, [6, 7, 8]), "Hub-ensemble": (1.0, [6, 7]), "late-comer": (1.2, [8])}


def submission(bias, week):
    rows = []
    for (place, size), horizon in product({"01": 100, "US": 900}.items(), range(3)):
        cell = DATES[week], place, horizon, DATES[week + horizon]
        values = stats.norm(bias * size, size / 10).ppf(LEVELS)
        for level, value in zip(LEVELS, values, strict=True):
            rows += [(*cell, HOSP, "quantile", level, value)]
            rows += [(*cell, VISITS, "quantile", level, value / size / 50)]
        rows += [(*cell, "wk flu hosp rate change", "pmf", "stable", 1)]
    rows += [(DATES[week], "01", None, None, "peak inc flu hosp", "quantile", 0.5, 300)]
    names = (
        "reference_date location horizon target_end_date target output_type output_type_id value"
    )
    return pd.DataFrame(rows, columns=names.split()).astype({"horizon": "Int64"})


def oracle():
    figures = TRUTH[["date", "location", "value"]].merge(
        pd.Series(range(4), name="horizon"), "cross"
    )
    figures = figures.rename(columns={"date": "target_end_date", "value": "oracle_value"})
    figures = figures.assign(
        as_of=DATES[-1], target=HOSP, output_type="quantile", output_type_id=None
    )
    categories = figures.assign(target="wk flu hosp rate change", output_type="pmf", oracle_value=1)
    outdated = figures.head(60).assign(as_of=DATES[-2], oracle_value=7)
    peak = figures.head(1).assign(target="peak inc flu hosp", target_end_date=pd.NaT)
    return pd.concat([categories.assign(output_type_id="stable"), outdated, figures, peak])


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    top = tmp_path_factory.mktemp("hub")
    for model, (bias, weeks) in MODELS.items():
        (folder := top / "model-output" / model).mkdir(parents=True)
        for week in weeks:
            table, path = submission(bias, week), folder / f"{DATES[week].date()}-{model}"
            if model == "late-comer":
                table.astype({"output_type_id": str}).to_parquet(f"{path}.parquet")
            else:
                table.to_csv(f"{path}.csv", index=False, na_rep="NA")
    (folder := top / "model-output" / "only-categories").mkdir()
    submission(1, 6).query("output_type == 'pmf'").to_csv(folder / "x.csv", index=False)
    (top / "model-output" / "README.md").write_text("# Forecasts")
    (top / "target-data").mkdir()
    TRUTH.to_csv(top / "target-data" / "target-hospital-admissions.csv", index=False)
    oracle().to_csv(top / "target-data" / "oracle-output.csv", index=False, na_rep="NA")
    return top


def expected_wis(transform=lambda values: values):
    """By scoringrules: tasks by models."""
    found = {}
    for model, (bias, weeks) in MODELS.items():
        rows = pd.concat(submission(bias, week) for week in weeks).query("target == @HOSP")
        rows = rows.merge(
            TRUTH, left_on=["target_end_date", "location"], right_on=["date", "location"]
        )
        for task, own in rows.groupby(["reference_date", "location", "horizon"]):
            observed, values = (
                transform(own[name].to_numpy(float)) for name in ("value_y", "value_x")
            )
            found[task, model] = float(scoringrules.crps_quantile(observed[0], values, LEVELS))
    return pd.Series(found).unstack()


def pairwise(wis):
    def ratio(one, other):
        both = wis[one].notna() & wis[other].notna()
        return wis[one][both].mean() / wis[other][both].mean()

    return np.array([stats.gmean(pd.Series([ratio(a, b) for b in wis]).dropna()) for a in wis])


@pytest.mark.parametrize(
    "truth", ["", "target-data/oracle-output.csv", "target-data/target-hospital-admissions.csv"]
)
def test_a_hub_is_scored_as_it_is(hub, truth, command):
    status, out, err = command(f"score '{hub / 'model-output'}' '{hub / truth}' --by model")
    assert status == 0, err
    table, wis = pd.read_csv(io.StringIO(out)), expected_wis()
    assert list(table["model"]) == list(MODELS) and set(table["stream"]) == {HOSP}
    np.testing.assert_allclose(table["wis"], wis.mean())
    np.testing.assert_allclose(table["relative_skill"], skill := pairwise(wis))
    np.testing.assert_allclose(table["scaled_relative_skill"], skill / skill[0])
    assert table["baseline_wis"].notna().all()
    assert f"nothing to score '{VISITS}' against" in err


def test_the_log_scale(hub):
    scores = score(hub, hub, scale="log", log_offset=3, baseline="late-comer")
    table, wis = scores.by(), expected_wis(lambda values: np.log(values + 3))
    np.testing.assert_allclose(table["wis"], wis.mean())
    np.testing.assert_allclose(table["scaled_relative_skill"], pairwise(wis) / pairwise(wis)[2])
    assert (table["baseline_wis"] < 1).all()
    assert set(scores.cells["observed"]) <= set(TRUTH["value"])


def test_models_are_compared_within_each_breakdown(hub, command, tmp_path):
    options = f"--exclude location=US --exclude horizon=0 --out '{tmp_path / 'x.parquet'}'"
    assert command(f"score '{hub}' '{hub}' {options}")[:2] == (0, "")
    table, wis = pd.read_parquet(tmp_path / "x.parquet"), expected_wis()
    assert set(table["horizon"].dropna()) == {1, 2} and set(table["group"].dropna()) == {"01"}
    own = wis[[task[1:] == ("01", 2) for task in wis.index]]
    np.testing.assert_allclose(table.query("horizon == 2")["relative_skill"], pairwise(own))


def test_a_time_series_in_parts_with_two_targets_and_versions(hub, tmp_path):
    series = TRUTH.rename(columns={"date": "target_end_date", "value": "observation"})
    for target, unit in ((HOSP, 1), (VISITS, 1e-4)):
        (folder := tmp_path / "time-series" / f"target={target.replace(' ', '%20')}").mkdir(
            parents=True
        )
        for day in DATES[5:]:
            known = series[series["target_end_date"] <= day].assign(as_of=day)
            known = known.assign(observation=known["observation"] * unit)
            if day == DATES[6]:
                known.loc[known["target_end_date"] == DATES[5], "observation"] *= 9
            known.to_parquet(folder / f"{day.date()}.parquet")
    cells = score(hub, tmp_path).cells
    assert set(cells["stream"]) == {HOSP, VISITS}
    # The version that bears the reference date came out after the deadline.
    first = "stream == @HOSP and origin == @DATES[6]"
    columns = ["wis", "baseline_wis"]
    np.testing.assert_allclose(
        cells.query(first)[columns], score(hub, hub).cells.query(first)[columns]
    )
    assert set(score(hub, tmp_path, where="location=01").cells["group"]) == {"01"}


def test_targets_of_like_size_are_not_told_apart_by_guessing():
    rows = submission(1, 6).query("target == @HOSP")
    rows = pd.concat([rows, rows.assign(target="deaths", value=rows["value"] / 20)])
    with pytest.raises(InputError, match="--target"):
        score(rows, TRUTH)
    assert set(score(rows, TRUTH, target=HOSP).cells["stream"]) == {HOSP}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "logs"}, "Did you mean 'log'"),
        ({"scale": "log", "log_offset": 0}, "above 0"),
        ({"log_offset": 1}, "for --scale log"),
        ({"baseline": "Hub-base"}, "Did you mean 'Hub-baseline'"),
        ({"target": "flu"}, "no forecast has 'flu'"),
        ({"exclude": "US"}, "COLUMN=VALUE"),
        ({"exclude": ["location=US", "group=01"]}, "leaves no forecast"),
    ],
)
def test_faulty_options_are_refused(hub, options, message):
    with pytest.raises(InputError, match=message):
        score(hub, TRUTH, **options)


def test_contradictions_are_refused(hub, tmp_path):
    figures = oracle().reset_index(drop=True)
    figures.loc[len(figures) - 2, "oracle_value"] += 1
    with pytest.raises(InputError, match="duplicate dates"):
        score(hub, figures)
    rows = submission(1, 6)
    with pytest.raises(InputError, match="one value of 'age'"):
        score(pd.concat([rows.assign(age="young"), rows.assign(age="old")]), TRUTH)
    folder = shutil.copytree(hub / "model-output" / "late-comer", tmp_path / "late-comer")
    shutil.copy(next(folder.iterdir()), folder / "copy.parquet")
    with pytest.raises(InputError, match=r"'late-comer' .* twice"):
        score(tmp_path, TRUTH)


@pytest.mark.parametrize("typed", ["Quantile", "quantile.", "QUANTILE"])
def test_a_level_is_scored_however_its_output_type_is_typed(typed):
    rows = submission(1, 6)
    expected = score(rows, TRUTH).table
    rows.loc[0, "output_type"] = typed
    pd.testing.assert_frame_equal(score(rows, TRUTH).table, expected)


def test_a_lone_models_forecast_that_lacks_a_level_is_named():
    rows = submission(1, 6)
    assert "levels" not in " ".join(score(rows, TRUTH).notes)
    notes = " ".join(score(rows.drop(index=0), TRUTH).notes)
    assert "In 1 forecast the levels" in notes and "'01' at horizon 0" in notes


def test_codes_that_lost_their_zeros_are_explained():
    rows = submission(1, 6).query("target == @HOSP").replace({"location": {"01": "1"}})
    assert "'1' where the truth has '01'" in " ".join(score(rows, TRUTH).notes)
    with pytest.raises(InputError, match="leading zeros"):
        score(rows, TRUTH, exclude="location=US")


def test_weeks_that_are_dated_by_another_day_are_explained():
    by_start = TRUTH.assign(date=TRUTH["date"] - pd.Timedelta(days=6))
    with pytest.raises(InputError, match="on a Saturday, and the truth on a Sunday"):
        score(submission(1, 6), by_start, target=HOSP)


def test_the_model_whose_horizons_contradict_its_dates_is_named():
    rows = submission(1, 6).query("target == @HOSP")
    rows = pd.concat([rows.assign(model="good"), rows.assign(model="bad", horizon=1)])
    with pytest.raises(InputError, match="of 'bad' for '01', made on 2025-11-15"):
        score(rows, TRUTH)


def test_forecasts_and_a_truth_of_different_people_are_warned_of():
    rows = submission(1, 6).query("target == @HOSP").assign(place=lambda t: t["location"] + "!")
    rows = pd.concat([rows.assign(model="kids", age="0-4"), rows.assign(model="whole", age="all")])
    by_age = pd.concat([TRUTH.assign(age="0-4"), TRUTH.assign(age="0-130")])
    for truth, options, model in (
        (TRUTH, {}, "kids"),
        (by_age, {"where": "age=0-130"}, "kids"),
        (TRUTH.assign(age="0-4"), {}, "whole"),
    ):
        (warning,) = (n for n in score(rows, truth, **options).notes if n.startswith("Warning"))
        assert f"by '{model}' are" in warning and "age '0-4'" in warning


def test_a_model_without_any_score_is_named(hub):
    rows = submission(1, 6).query("target == @HOSP")
    early = rows.assign(target_end_date=rows["target_end_date"] - pd.Timedelta(days=6))
    models = {"good": rows, "early": early, "other": rows.assign(target="deaths")}
    notes = score(pd.concat(t.assign(model=m) for m, t in models.items()), oracle()).notes
    assert any("for 'early'" in note and "on a Sunday" in note for note in notes)
    assert any("for 'other'" in note and "only of 'deaths'" in note for note in notes)
    read_forecasts(hub, notes := [])
    assert any("no score for 'only-categories'" in note.text for note in notes)


def test_the_advice_for_a_truth_of_several_series_works():
    rows = submission(1, 6).query("target == @HOSP").assign(target="cases")
    by_row = pd.concat([TRUTH.assign(stream="a"), TRUTH.assign(stream="b")])
    with pytest.raises(InputError, match=r'rows, as in --where "stream=a"\.'):
        score(rows, by_row)
    assert len(score(rows, by_row, where="stream=a").cells) == 6
    with pytest.raises(InputError, match='--count "cases=COLUMN"'):
        score(rows, TRUTH.assign(other=1), count=["value", "other"])


def test_a_git_lfs_pointer_is_named(tmp_path):
    pointer = tmp_path / "x.parquet"
    pointer.write_text("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n")
    for arguments in ((pointer, TRUTH), (submission(1, 6), pointer)):
        with pytest.raises(InputError, match=r"x\.parquet is a Git LFS pointer"):
            score(*arguments)


def test_no_keyword_is_passed_over_in_silence_when_the_truth_is_already_read():
    rows, truth = submission(1, 6), read(TRUTH, group="location", count="value")
    with pytest.raises(InputError, match="scael"):
        score(rows, truth, scael="log")
    assert "changed by 'until'" in " ".join(score(rows, truth, until="2025-11-01").notes)
    assert "already read" not in " ".join(score(rows, truth).notes)


def test_relative_skill_is_not_swayed_by_who_forecast_the_hard_weeks():
    rng = np.random.default_rng(1)
    scores = rng.lognormal(0, 2, (50, 1)) * np.array([1, 2, 4, 1.0])
    scores[scores[:, 0] > 3, 2] = scores[:, 3] = np.nan
    np.testing.assert_allclose(relative_skill(scores), [0.5, 1, 2, np.nan])


CELLS = ["", "NA", "-1", "0", "1e999", "1e18", "0.5", "x", "2025-13-01", "2025-11-15", "1800-01-01"]
CELLS += ["quantile", "sample", "pmf", HOSP, "US", "=1+1"]


@settings(max_examples=30)
@given(data=st.data())
def test_any_spoilt_file_gives_scores_or_a_plain_refusal(data):
    tables = [submission(1, 6).astype(str), oracle().astype(str).reset_index(drop=True)]
    table = tables[data.draw(st.integers(0, 1))]
    for _ in range(data.draw(st.integers(1, 2))):
        column, cell = data.draw(st.sampled_from(list(table))), data.draw(st.sampled_from(CELLS))
        rows = data.draw(st.sampled_from([slice(0, 1), slice(-2, None), slice(None), None]))
        if rows is None:
            del table[column]
        else:
            table.loc[table.index[rows], column] = cell
    tables = [each.replace(["<NA>", "NaT", "None"], "NA") for each in tables]
    with suppress(InputError):
        assert (score(*tables, scale="log").table["n"] > 0).all()


@pytest.fixture(scope="module")
def wide():
    return read_forecasts(submission(1, 6), [])


@settings(max_examples=40)
@given(
    column=st.sampled_from(["location", "horizon", "date", "model", ""]) | st.text(max_size=4),
    sign=st.sampled_from(["=", " = ", "!=", "==", ""]),
    value=st.sampled_from(CELLS) | st.text(max_size=4),
)
def test_any_exclusion_leaves_fewer_forecasts_or_is_refused(wide, column, sign, value):
    with suppress(InputError):
        assert 0 < len(selected(wide, None, column + sign + value)) < len(wide)
