"""The peak and the categories of change, from a fit to the report and a submission."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.results.hub_targets import MissingTargetWarning
from tests.helpers import frame

LIGHT = {"effort": 0.05, "lag": 0, "seed": 1, "threads": 1}
SEASON = "2025-11-22:2026-05-23"
TRUE_PEAK, TRUE_SIZE = pd.Timestamp("2026-01-31"), 1030
DATES = pd.date_range("2025-08-02", "2026-05-23", freq="7D")
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]


def waves(dates):
    weeks = ((dates - TRUE_PEAK).days.to_numpy() / 7 + 26) % 52.18 - 26
    counts = np.random.default_rng(1).poisson(30 + 1000 * np.exp(-0.5 * (weeks / 5) ** 2))
    return pd.DataFrame({"date": dates, "value": counts, "location": "01"})


def fitted(table, until):
    history = waves(pd.date_range("2021-08-07", "2025-07-26", freq="7D"))
    options = {"count": "value", "group": "location", "history": history, "population": 5e6}
    return epitide.fit(table[table["date"] <= until], **options, **LIGHT)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of a run that ends six weeks before the peak."""
    path = tmp_path_factory.mktemp("season") / "run"
    fitted(waves(DATES), "2025-12-20").save(path)
    return path


@pytest.fixture
def submission(folder, command):
    targets = f"--add-target peak --add-target rate-change --season {SEASON}"
    status, out, _ = command(f"forecast {folder} --format hubverse {targets}")
    assert status == 0
    return pd.read_csv(io.StringIO(out), dtype=str)


def values(table, target):
    return table[table["target"] == target].set_index("output_type_id")["value"].astype(float)


def test_a_coming_peak_is_foreseen(submission):
    chances = values(submission, "peak week inc flu hosp")
    assert list(chances.index) == list(DATES[-27:].astype(str))
    assert chances.sum() == pytest.approx(1)
    assert chances["2026-01-10":"2026-02-21"].sum() > 0.6
    sizes = values(submission, "peak inc flu hosp")
    assert sizes["0.1"] < TRUE_SIZE < sizes["0.9"]
    weekly = submission.query("target == 'wk inc flu hosp' and output_type_id == '0.5'")
    assert sizes["0.5"] >= weekly["value"].astype(int).max()


def test_the_categories_agree_with_the_samples(submission):
    changes = submission.query("target == 'wk flu hosp rate change' and horizon == '0'")
    assert list(changes["output_type_id"]) == CATEGORIES
    assert set(changes["target_end_date"]) == {"2025-12-27"}
    samples = submission.query("output_type == 'sample' and horizon == '0'")["value"].astype(int)
    baseline = waves(DATES).set_index("date")["value"]["2025-12-20"]
    large = (samples - baseline >= 1.7 * 50).mean()
    assert float(changes["value"].iloc[-1]) == pytest.approx(large, abs=0.15)


def test_the_submission_obeys_the_published_rules(submission, shared):
    (only_round,) = json.loads((shared / "flusight" / "tasks.json").read_text())["rounds"]
    tasks = {t["task_ids"]["target"]["optional"][0]: t for t in only_round["model_tasks"]}
    assert submission["target"].nunique() == 4
    for (target, kind), rows in submission.groupby(["target", "output_type"]):
        ids, rule = tasks[target]["task_ids"], tasks[target]["output_type"][kind]
        for column, allowed in ids.items():
            assert set(rows[column].fillna("")) <= set(map(str, allowed["optional"] or [""]))
        for _, cell in rows.groupby(list(ids), dropna=False) if kind != "sample" else ():
            required = list(map(str, rule["output_type_id"]["required"]))
            assert list(cell["output_type_id"]) == required
            found = cell["value"].astype(float)
            is_pmf = kind == "pmf"
            assert found.sum() == pytest.approx(1) if is_pmf else found.is_monotonic_increasing
        assert kind == "pmf" or rows["value"].str.fullmatch(r"\d+").all()


def test_the_report_and_the_saved_run_tell_of_the_season(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert "When cases will have peaked" in page
    assert "Large increase" in page
    assert "peak of cases has passed is" in epitide.load(folder).summary()


def test_a_past_peak_is_the_reported_one_and_an_unseen_one_is_left_out():
    table = waves(DATES)
    late = table[table["date"] > "2026-03-10"].assign(location="02")
    run = fitted(pd.concat([table, late]), "2026-04-25")
    with pytest.warns(MissingTargetWarning, match="02"):
        found = run.forecast(format="hubverse", add_target="peak", season=SEASON)
    highest = table.loc[table["value"].idxmax()]
    assert values(found, "peak week inc flu hosp")[f"{highest['date']:%F}"] > 0.97
    assert values(found, "peak inc flu hosp")["0.5"] == highest["value"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"add_target": "peek"}, "no --add-target 'peek'"),
        ({"season": SEASON}, "Give --add-target peak"),
        ({"add_target": "peak", "season": "2025-11-22"}, "write FROM:TO"),
        ({"add_target": "peak", "season": "2025-11-23:2026-05-24"}, "on the weekday"),
        ({"add_target": "peak", "season": "2026-11-21:2027-05-22"}, "too far"),
    ],
)
def test_mistaken_options_are_explained(folder, options, words):
    with pytest.raises(epitide.InputError, match=words):
        epitide.load(folder).forecast(format="hubverse", **options)


def test_what_a_target_lacks_is_named():
    run = epitide.fit(frame([50, 60, 80, 90, 120], step_days=7), **LIGHT)
    assert "peak" not in run.summary()
    for target, words in [("peak", "two earlier years"), ("rate-change", "--population")]:
        with pytest.raises(epitide.InputError, match=words):
            run.forecast(format="hubverse", add_target=target)


@pytest.mark.parametrize("given", ["wk inc ari", "cases=wk inc ari"])
def test_a_lone_streams_target_may_name_the_stream(folder, given):
    table = epitide.load(folder).forecast(format="hubverse", target=given, samples=0)
    assert set(table["target"]) == {"wk inc ari"}
