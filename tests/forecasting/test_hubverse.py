import io
import json

import numpy as np
import pandas as pd
import pytest

from epitide.csv_text import to_csv
from epitide.errors import InputError
from epitide.forecasting.tables import Forecast, default_targets, hubverse_table, reference_date

SATURDAY = np.datetime64("2024-01-06")


def submission(last_dates, reference=SATURDAY + 7, **options):
    paths = np.random.default_rng(1).poisson(50, (400, 1)) + np.arange(4.0)
    forecasts = [Forecast(place, "cases", last, 7, paths) for place, last in last_dates.items()]
    table = hubverse_table(forecasts, reference, default_targets(("cases",), 7, None), **options)
    return pd.read_csv(io.StringIO(to_csv(table)), dtype=str)


def saturdays(first, count):
    return [str(SATURDAY + 7 * week) for week in range(first, first + count)]


STAND_IN = {
    "task_ids": {
        "reference_date": {"optional": saturdays(1, 1)},
        "target": {"optional": ["wk inc flu hosp"]},
        "horizon": {"optional": [-1, 0, 1, 2, 3]},
        "location": {"optional": ["01", "72", "US"]},
        "target_end_date": {"optional": saturdays(0, 5)},
    },
    "output_type": {
        "quantile": {
            "output_type_id": {
                "required": [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
            }
        },
        "sample": {
            "output_type_id_params": {
                "min_samples_per_task": 100,
                "max_length": 15,
                "compound_taskid_set": ["reference_date", "location", "target"],
            }
        },
    },
}


@pytest.fixture(params=["stand-in", "published"])
def task(request):
    """FluSight's rules for weekly admissions."""
    if request.param == "stand-in":
        return STAND_IN
    path = request.getfixturevalue("shared") / "flusight" / "tasks.json"
    (only_round,) = json.loads(path.read_text())["rounds"]
    tasks = only_round["model_tasks"]
    return next(t for t in tasks if t["task_ids"]["target"]["optional"] == ["wk inc flu hosp"])


def test_a_submission_obeys_the_rules_of_flusight(task):
    table = submission({"01": SATURDAY, "US": SATURDAY, "72": SATURDAY - 14})
    assert set(table) == {*task["task_ids"], "output_type", "output_type_id", "value"}
    for column, allowed in task["task_ids"].items():
        assert set(table[column]) <= set(map(str, allowed["optional"]))
    ahead = pd.to_datetime(table["target_end_date"]) - pd.to_datetime(table["reference_date"])
    assert (ahead.dt.days == 7 * table["horizon"].astype(int)).all()
    assert table["value"].str.fullmatch(r"\d+").all()

    levels = task["output_type"]["quantile"]["output_type_id"]["required"]
    rule = task["output_type"]["sample"]["output_type_id_params"]
    for (kind, *_), rows in table.groupby(["output_type", *task["task_ids"]]):
        if kind == "quantile":
            assert list(rows["output_type_id"]) == list(map(str, levels))
            assert rows["value"].astype(int).is_monotonic_increasing
        else:
            assert rows["output_type_id"].nunique() == len(rows) == rule["min_samples_per_task"]
    for name, rows in table[table["output_type"] == "sample"].groupby("output_type_id"):
        assert len(name) <= rule["max_length"]
        assert len(rows[rule["compound_taskid_set"]].drop_duplicates()) == 1


def test_our_first_horizon_is_the_hubs_zero_and_samples_are_whole_paths():
    table = submission({"01": SATURDAY})
    assert list(table["horizon"].unique()) == ["0", "1", "2", "3"]
    paths = table[table["output_type"] == "sample"].astype({"value": int})
    assert (paths.groupby("output_type_id")["value"].diff().dropna() == 1).all()
    assert set(submission({"01": SATURDAY}, samples=0)["output_type"]) == {"quantile"}


@pytest.mark.parametrize(("days_later", "expected"), [(0, 7), (4, 7), (11, 14)])
def test_the_reference_date_ends_the_week_in_progress(days_later, expected):
    assert reference_date(SATURDAY + days_later, SATURDAY, 7) == SATURDAY + expected


def test_a_reference_date_off_the_weekly_grid_is_refused():
    with pytest.raises(InputError, match="whole number of weeks"):
        submission({"01": SATURDAY}, reference=SATURDAY + 4)


def test_another_disease_is_not_labelled_influenza():
    assert default_targets(("cases",), 7, "rsv") == {"cases": "wk inc cases"}


@pytest.mark.parametrize("disease", ["influenza", "flu", " Flu"])
def test_influenza_is_known_by_each_of_its_names(disease):
    assert default_targets(("cases",), 7, disease) == {"cases": "wk inc flu hosp"}


def test_daily_totals_are_not_labelled_as_a_weekly_target():
    assert default_targets(("cases",), 1, None, 7) == {"cases": "7 day inc cases"}
