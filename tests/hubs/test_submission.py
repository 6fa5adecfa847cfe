"""`forecast --hub`, from a fit to the file."""

import json
import shutil
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import pyarrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

import epitide
from epitide.hubs import submission
from epitide.hubs.config import read_hub
from epitide.hubs.horizons import days_to_horizon_zero
from epitide.hubs.rounds import rounds_of
from epitide.hubs.validation import require_valid
from epitide.prediction.outlook import Outlooks
from epitide.table_files import write_table
from tests.hubs import example_hub
from tests.hubs.example_hub import (
    CATEGORIES,
    LEVELS,
    PLACES,
    admissions,
    optional,
    output,
    tasks,
    weeks,
    write_hub,
)

HOSP = "wk inc flu hosp"
NAME = "2025-12-27-our-model"
DATA = admissions("2025-08-02", "2025-12-20")


@pytest.fixture(scope="module")
def run():
    options = {"group": "location", "count": "value", "population": 5e6, "disease": "flu"}
    history = admissions("2022-08-06", "2025-07-26")
    return epitide.fit(DATA, history=history, effort=0.05, lag=0, seed=1, threads=1, **options)


@pytest.fixture(scope="module", autouse=True)
def remembered_paths(run):
    """Most tests differ only in the hub's rules, so each set of paths is made once."""
    make, season_paths, seasons = submission.Predictor, Outlooks.season_paths, {}

    @cache
    def predictor(steps, back):
        found = make(run._plan, run.data, run._fits, steps, back)
        found.predict = cache(found.predict)
        return found

    def season(self, stream, weeks=None, *draws):
        key = self.predictor, self.group, str(weeks), draws
        if key not in seasons:
            seasons[key] = season_paths(self, stream, weeks, *draws)
        return seasons[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(submission, "Predictor", lambda *given: predictor(*given[3:]))
        patch.setattr(Outlooks, "season_paths", season)
        yield


@pytest.fixture(scope="module")
def saved(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hubs") / "run"
    run.save(folder)
    return folder


@pytest.fixture
def config():
    return tasks()


def main_task(config):
    return config["rounds"][0]["model_tasks"][0]


def only_main_task(config):
    del config["rounds"][0]["model_tasks"][1:]
    return main_task(config)


def samples_of(table):
    rows = table[table["output_type"] == "sample"]
    return {
        place: own.pivot(index="output_type_id", columns="horizon", values="value")
        .sort_index(key=lambda names: names.astype(int))
        .to_numpy()
        for place, own in rows.groupby("location")
    }


def test_the_command_writes_the_rightly_named_file(saved, config, command, tmp_path):
    hub = write_hub(tmp_path / "hub", config)
    status, out, err = command(f"forecast '{saved}' --hub '{hub}' --model-id our-model")
    assert (status, out) == (0, "")
    assert "closed on 2025-12-24" in err and "peak target is left out for 'US'" in err
    table = pd.read_csv(hub / "model-output" / "our-model" / f"{NAME}.csv", dtype=str)
    assert set(table["reference_date"]) == {"2025-12-27"}
    assert table["target"].nunique() == 4
    counts = table[table["target"] == HOSP]
    assert counts["value"].str.fullmatch(r"\d+").all()
    assert set(counts["location"]) == {"US", *PLACES}
    # The last week is known, so it is not forecast.
    dates = dict(zip("012", weeks("2025-12-27", 3), strict=True))
    assert set(zip(counts["horizon"], counts["target_end_date"], strict=True)) == set(dates.items())
    levels = counts.loc[counts["output_type"] == "quantile", "output_type_id"]
    assert list(levels) == list(map(str, LEVELS)) * 12
    samples = counts[counts["output_type"] == "sample"].groupby("output_type_id")
    assert len(samples) == 4 * 200
    assert set(samples.size()) == {3} and set(samples["location"].nunique()) == {1}
    scores = epitide.score(hub, admissions("2025-08-02", "2026-02-07"))
    assert scores.by().loc[0, ["model", "n"]].tolist() == ["our-model", 9]


def test_the_forecast_is_the_runs_own_and_the_total_is_its_sum(run, config, tmp_path):
    table = run.forecast(hub=write_hub(tmp_path, config))
    assert not (tmp_path / "model-output").exists()
    medians = table[(table["target"] == HOSP) & (table["output_type_id"] == "0.5")]
    own = run.forecast(3, format="quantiles").query("quantile == 0.5")
    assert list(medians["value"][:9]) == list(own["value"])
    paths = samples_of(table)
    np.testing.assert_array_equal(paths["US"], sum(paths[place] for place in PLACES))
    np.testing.assert_allclose(medians["value"][9:], np.median(paths["US"], axis=0), rtol=0.1)

    changes = table.query("target == 'wk flu hosp rate change' and location == 'US'")
    assert list(changes["output_type_id"]) == CATEGORIES * 3
    rise = paths["US"][:, 0] - DATA.groupby("location")["value"].last().sum()
    assert changes["value"].iloc[4] == pytest.approx((rise >= 1.7 * 150).mean(), abs=0.1)
    peak = table.query("target == 'peak week inc flu hosp' and location == '04'")
    assert peak.set_index("output_type_id")["value"]["2026-01-10":"2026-02-21"].sum() > 0.5


def test_flusights_own_rules_are_met(run, shared, tmp_path):
    shutil.copy(shared / "flusight" / "tasks.json", tmp_path)
    table = run.forecast(hub=tmp_path)
    assert table.groupby(["target", "output_type"]).size().to_dict() == {
        ("peak inc flu hosp", "quantile"): 3 * 23,
        ("peak week inc flu hosp", "pmf"): 3 * 27,
        ("wk flu hosp rate change", "pmf"): 3 * 4 * 5,
        (HOSP, "quantile"): 3 * 4 * 23,
        (HOSP, "sample"): 3 * 4 * 100,
    }
    assert any("No total can be given for US" in text for text in table.attrs["warnings"])


def test_the_round_follows_the_data_where_the_hub_has_no_deadline(run, config, tmp_path):
    only_main_task(config)
    del config["rounds"][0]["submissions_due"]
    table = run.forecast(hub=write_hub(tmp_path, config))
    assert set(table["reference_date"]) == {pd.Timestamp("2025-12-27")}


def test_samples_are_joint_over_places_where_the_hub_wants_that(run, config, tmp_path):
    rule = only_main_task(config)["output_type"]["sample"]["output_type_id_params"]
    rule["compound_taskid_set"] = ["reference_date"]
    rows = run.forecast(hub=write_hub(tmp_path, config)).query("output_type == 'sample'")
    assert set(rows.groupby("output_type_id").size()) == {4 * 3}


def test_a_hub_that_takes_parquet_gets_its_own_types(run, config, tmp_path):
    del only_main_task(config)["output_type"]["sample"]
    hub = write_hub(tmp_path, config, file_format=["parquet"], model_output_dir="forecasts")
    run.forecast(hub=hub, model_id="our-model")
    schema = parquet.read_schema(hub / "forecasts" / "our-model" / f"{NAME}.parquet")
    date, text, double = pyarrow.date32(), pyarrow.string(), pyarrow.float64()
    assert schema.types == [date, text, pyarrow.int32(), text, date, text, double, double]


@pytest.mark.parametrize("layout", ["estimates", "quantiles", "hubverse"])
def test_out_writes_parquet_by_its_name(saved, layout, command, tmp_path):
    for name in ("x.csv", "x.parquet"):
        arguments = f"forecast '{saved}' --horizon 1 --format {layout} --out '{tmp_path / name}'"
        assert command(arguments)[:2] == (0, "")
    found = pd.read_parquet(tmp_path / "x.parquet")
    texts = dict.fromkeys(found.select_dtypes(exclude="number"), str)
    expected = pd.read_csv(tmp_path / "x.csv", dtype=texts)
    pd.testing.assert_frame_equal(found.astype(texts), expected, check_dtype=False)


def test_horizons_count_as_in_the_hubs_other_submissions(run, config, tmp_path):
    """As in RespiCast: a round on Wednesday has the week that has just ended as horizon 1."""
    ids = only_main_task(config)["task_ids"]
    ids["origin_date"] = optional(weeks("2025-12-03", 8))
    del ids["reference_date"]
    config["rounds"][0] |= {"round_id": "origin_date", "submissions_due": {"start": -6, "end": 0}}
    hub = write_hub(tmp_path, config)
    with pytest.raises(epitide.InputError, match="put a submission that it has accepted"):
        run.forecast(hub=hub)
    (other := hub / "model-output" / "their-model").mkdir(parents=True)
    (other / "2025-12-10-their-model.csv").write_text("")
    (other / "2025-12-03-their-model.csv").write_text(
        f"origin_date,target,horizon,target_end_date,value\n2025-12-03,{HOSP},1,2025-11-29,5\n"
    )
    first = run.forecast(hub=hub).iloc[0]
    found = first["origin_date"], first["horizon"], first["target_end_date"]
    assert found == (pd.Timestamp("2025-12-31"), 1, pd.Timestamp("2025-12-27"))


def test_an_early_schema_with_fixed_rounds_and_other_columns(run, config, tmp_path):
    task = only_main_task(config)
    median = {"output_type_id": {"required": ["NA"], "optional": None}}
    quantile = {"output_type_id": {"required": [0.5], "optional": [0.1, 0.9]}}
    task["output_type"] = {"median": median, "quantile": quantile}
    task["task_ids"] |= {"age": optional(["all"]), "horizon": {"required": [-1, 0]}}
    del task["task_ids"]["target_end_date"]
    config["rounds"][0] |= {"round_id": "round-6", "round_id_from_variable": False}
    table = run.forecast(hub=write_hub(tmp_path, config), model_id="our-model")
    assert table.attrs["path"].endswith("round-6-our-model.csv")
    assert set(table["age"]) == {"all"} and len(table) == 4 * 2 * 4
    assert set(table["value"][:4]) == set(DATA.query("location == '01'")["value"][-1:])
    cells = epitide.score(tmp_path, DATA).cells
    assert set(cells["date"]) == {pd.Timestamp("2025-12-20")} and set(cells["wis"]) == {0}


def test_a_total_of_some_places_must_be_asked_for(run, config, tmp_path):
    only_main_task(config)["task_ids"]["location"] = optional(["US", "all", "05", *PLACES])
    hub = write_hub(tmp_path, config)
    assert set(run.forecast(hub=hub)["location"]) == set(PLACES)
    table = run.forecast(hub=hub, total="all")
    assert set(table["location"]) == {"all", *PLACES}
    assert "The total for all does not include 'US', '05'." in table.attrs["warnings"]


@pytest.mark.parametrize(("published", "is_late"), [("2025-12-24", False), ("2026-01-14", True)])
def test_figures_published_after_the_deadline_are_warned_of(
    run, config, published, is_late, tmp_path, monkeypatch
):
    days = np.datetime64("2025-12-20"), np.datetime64(published)
    monkeypatch.setattr(submission, "last_date_and_today", lambda data: days)
    only_main_task(config)
    table = run.forecast(hub=write_hub(tmp_path, config), reference_date="2025-12-27")
    assert any("--as-of 2025-12-24" in text for text in table.attrs["warnings"]) == is_late


@pytest.mark.parametrize(
    ("shifts", "expected", "warning"),
    [
        ([0, 0, -7], 0, "7 days before the round's date for 'm-2'"),
        ([0, -7, -7], -7, "most of them have"),
        ([0, -7], 0, "usual rule"),
        ([-7], -7, "no other model"),
        ([-7, 7], None, "wrong dates"),
    ],
)
def test_horizons_follow_most_models(config, shifts, expected, warning, tmp_path):
    hub, warnings = read_hub(write_hub(tmp_path, config)), []
    for number, shift in enumerate(shifts):
        (folder := hub.output_folder / f"m-{number}").mkdir(parents=True)
        # The last model has both the most files and the latest.
        for day in pd.date_range("2025-11-22", periods=number + 1, freq="7D"):
            end = day + pd.Timedelta(days=7 + shift)
            row = {"reference_date": [day], "target": HOSP, "horizon": 1, "target_end_date": end}
            suffix = "parquet" if number == 1 else "csv"
            write_table(pd.DataFrame(row), folder / f"{day.date()}-m-{number}.{suffix}")
    asked = hub, "reference_date", hub.rounds[0].tasks[0].targets[0], 7, warnings
    if expected is None:
        with pytest.raises(epitide.InputError, match=warning):
            days_to_horizon_zero(*asked)
    else:
        assert days_to_horizon_zero(*asked) == expected and warning in warnings[0]


def quantile_task(name=HOSP, levels=LEVELS, **changed):
    task = example_hub.task(name, {"quantile": output(levels, is_required=True)})
    task["task_ids"] |= {"horizon": optional([0, 2]), "location": optional([*PLACES]), **changed}
    return task


def sample_task(name=HOSP):
    rule = {"max_samples_per_task": 2, "compound_taskid_set": ["location", "target"]}
    sample = {"output_type_id_params": rule, "is_required": False}
    return quantile_task(name) | {"output_type": {"sample": sample}}


def hub_of(folder, *model_tasks, **admin):
    config = tasks()
    config["rounds"][0]["model_tasks"] = list(model_tasks)
    return write_hub(folder, config, **admin)


def test_every_task_of_a_target_is_served_once(run, tmp_path):
    some = quantile_task(location=optional(["01", "02"]))
    rest = quantile_task(levels=[0.5], location=optional(["02", "04"]), horizon=optional([1, 2]))
    hub = hub_of(tmp_path, some, rest, sample_task())
    assert run.forecast(hub=hub).groupby(["output_type", "location"]).size().to_dict() == {
        ("quantile", "01"): 10,
        ("quantile", "02"): 11,
        ("quantile", "04"): 2,
        **{("sample", place): 4 for place in PLACES},
    }
    assert len(run.forecast(hub=hub, samples=0)) == 23
    with pytest.raises(epitide.InputError, match="only samples"):
        run.forecast(hub=hub_of(tmp_path, sample_task()), samples=0)
    by_age = (quantile_task(age=optional([age])) for age in ("young", "old"))
    with pytest.raises(epitide.InputError, match="by 'age'"):
        run.forecast(hub=hub_of(tmp_path, *by_age))


def test_a_required_target_is_awaited_only_where_the_hubs_checks_demand_it(run, tmp_path):
    deaths = quantile_task("deaths", target={"required": ["deaths"]})

    def warnings(**options):
        table = run.forecast(hub=hub_of(tmp_path, quantile_task(), deaths), **options)
        return " ".join(table.attrs["warnings"])

    assert "marks the target 'deaths' as required" in warnings(target=HOSP)
    deaths["task_ids"] |= {"horizon": {"required": [0, 2]}, "location": {"required": [*PLACES]}}
    with pytest.raises(epitide.InputError, match="requires the target 'deaths'"):
        warnings(target=HOSP)
    assert "until it has the target 'deaths'" in warnings(target=HOSP, model_id="our-model")
    assert "deaths" not in warnings(target="deaths", model_id="our-model")


def test_a_model_keeps_one_file_with_the_targets_of_all_its_runs(run, tmp_path):
    offered = quantile_task(), sample_task(), sample_task("deaths")
    hub = hub_of(tmp_path, *offered, file_format=["csv", "parquet"])
    csv = hub / "model-output" / "our-model" / f"{NAME}.csv"
    twin = csv.with_suffix(".parquet")
    first = run.forecast(hub=hub, target=HOSP, out=twin)
    first["value"] += np.random.default_rng(1).random()
    write_table(first, twin)
    both = run.forecast(hub=hub, target="deaths", model_id="our-model")
    assert list(csv.parent.iterdir()) == [twin] and f"give: '{HOSP}'" in both.attrs["notes"][1]
    pd.testing.assert_frame_equal(both[: len(first)], first, check_exact=True)
    samples = both.query("output_type == 'sample'").groupby("output_type_id")
    assert set(samples["target"].nunique()) == {1}

    write_table(both.replace({"location": {"04": "05"}}), csv)
    with pytest.raises(epitide.InputError, match="differ in the targets"):
        run.forecast(hub=hub, target="deaths", out=csv)
    write_table(pd.concat([both, both.tail(1).assign(location="05")]), csv)
    last = run.forecast(hub=hub, target="deaths", out=csv)
    assert list(csv.parent.iterdir()) == [csv] and "Removed" in last.attrs["notes"][-1]
    assert "'deaths' with the location '05'" in " ".join(last.attrs["warnings"])
    pd.testing.assert_frame_equal(last, both, check_exact=True)


@pytest.mark.parametrize("content", ["notes\nkeep me\n", "target,value\ndeaths,1\n"])
def test_an_earlier_file_that_cannot_be_kept_is_left_alone(run, content, tmp_path):
    (folder := tmp_path / "model-output" / "our-model").mkdir(parents=True)
    (path := folder / f"{NAME}.csv").write_text(content)
    with pytest.raises(epitide.InputError, match="start afresh"):
        run.forecast(hub=hub_of(tmp_path, quantile_task()), model_id="our-model")
    assert path.read_text() == content


def ids(**changed):
    return lambda task: task["task_ids"].update(changed)


def about(**changed):
    return lambda task: task["target_metadata"][0].update(changed)


def outputs(**changed):
    return lambda task: task["output_type"].update(changed)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (ids(location=optional(["1", "2", "4"])), {}, "no location '01', '02', '04'"),
        (ids(location={"required": ["05"], "optional": [*PLACES]}), {}, "the location '05'"),
        (ids(age=optional(["young", "old"])), {}, "by 'age'"),
        (ids(reference_date=optional(["2026-10-03"])), {}, "nearest is 2026-10-03"),
        (ids(reference_date=optional(["2025-12-28"]), target_end_date={}), {}, "end on a Sunday"),
        (ids(horizon=optional([900]), target_end_date={}), {}, "over a year"),
        (about(target_units="proportion"), {}, "--measure proportion"),
        (about(time_unit="day"), {}, "per day"),
        (about(target_id="wk inc covid hosp"), {}, "--target NAME"),
        (about(target_id="wk inc rsv hosp"), {}, "fitted with --disease flu"),
        (outputs(cdf=output([1, 2], is_required=True)), {}, "output type 'cdf'"),
        (outputs(quantile=output(LEVELS) | {"value": {"maximum": 9}}), {}, "at most 9"),
        (outputs(quantile=output([50])), {}, "from 0 to 1"),
        (ids(), {"samples": 100}, "must have 200 to 300"),
        (ids(), {"target": "wk inc flu"}, "Did you mean"),
        (ids(), {"reference_date": "2025-12-20"}, "nobody knew"),
        (ids(), {"reference_date": "2025-12-28"}, "no round on 2025-12-28"),
        (ids(), {"model_id": "../our-model"}, "TEAM-MODEL"),
        (ids(), {"total": "USA"}, "not a location"),
        (ids(), {"add_target": "peak"}, "takes no peak"),
        (ids(), {"horizon": 2}, "The hub sets"),
    ],
)
def test_what_the_hub_would_reject_is_refused(run, config, change, options, message, tmp_path):
    change(only_main_task(config))
    with pytest.raises(epitide.InputError, match=message):
        run.forecast(hub=write_hub(tmp_path, config), **{"model_id": "our-model"} | options)
    assert not (tmp_path / "model-output").exists()


def test_added_targets_are_read_once(run, config, tmp_path):
    only_main_task(config)
    with pytest.raises(epitide.InputError, match="takes no peak"):
        run.forecast(hub=write_hub(tmp_path, config), add_target=iter(["none, peak"]))


def test_a_submission_named_as_a_workbook_is_said_to_be_csv(run, config, tmp_path):
    only_main_task(config)
    table = run.forecast(hub=write_hub(tmp_path / "hub", config), out=tmp_path / "x.xlsx")
    assert any("written as plain CSV" in text for text in table.attrs["warnings"])


def test_a_model_needs_its_metadata_and_the_right_file_name(run, config, tmp_path):
    only_main_task(config)
    (write_hub(tmp_path, config) / "model-metadata").mkdir()
    with pytest.raises(epitide.InputError, match=r"our-model\.yml"):
        run.forecast(hub=tmp_path, model_id="our-model")
    (tmp_path / "model-metadata" / "our-model.yml").touch()
    with pytest.raises(epitide.InputError, match=f"Call it {NAME}.csv"):
        run.forecast(hub=tmp_path, out=tmp_path / "model-output" / "our-model" / "x.csv")
    run.forecast(hub=tmp_path, out=tmp_path / "draft.parquet")
    assert len(pd.read_parquet(tmp_path / "draft.parquet")) == 4 * 3 * 205


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: pd.concat([rows, rows.head(1)], ignore_index=True), "twice"),
        (lambda rows: rows.drop(index=2), "lacks the output_type_id '0.5'"),
        (lambda rows: rows.assign(value=rows["value"].mask(rows.index == 0, 9e5)), "fall"),
        (lambda rows: rows.assign(value=rows["value"] + 0.5), "must be whole"),
        (lambda rows: rows.assign(value=rows["value"] * 2), "add up to 1"),
        (lambda rows: rows.replace({"horizon": {"2": "3"}}), "the horizon '3'"),
        (lambda rows: rows[rows["output_type"] != "quantile"], "output type 'quantile'"),
    ],
)
def test_the_checks_find_each_fault(run, config, spoil, message, tmp_path):
    path = run.forecast(hub=write_hub(tmp_path, config), out=tmp_path / "x.csv").attrs["path"]
    rows = pd.read_csv(path, dtype=str, keep_default_na=False).astype({"value": float})
    with pytest.raises(epitide.InputError, match=message):
        require_valid(spoil(rows), rounds_of(read_hub(tmp_path))[5])


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"\xff\xfe{", b"[" * 100_000, b'{"rounds": []}'], ids=range(5)
)
def test_a_damaged_configuration_is_named(content, tmp_path):
    (tmp_path / "tasks.json").write_bytes(content)
    with pytest.raises(epitide.InputError, match=r"tasks\.json is not"):
        read_hub(tmp_path)


def places_in(node, path=()):
    keys = (
        node if isinstance(node, dict) else range(len(node))[:4] if isinstance(node, list) else ()
    )
    for key in keys:
        yield (*path, key)
        yield from places_in(node[key], (*path, key))


ODD = [None, True, -1, 0, 0.5, 1e300, 10**30, "", "NA", "../x", "0001-01-01", "2025-12-27", "US"]
ODD += ["integer", "day", "horizon", "value", "wk inc flu hosp", "peak inc flu hosp", [], {}]


@settings(max_examples=60)
@given(
    place=st.sampled_from(list(places_in(tasks()))),
    value=st.sampled_from(ODD) | st.lists(st.sampled_from(ODD), max_size=2) | st.just(...),
)
def test_any_configuration_gives_a_file_or_a_plain_refusal(run, tmp_path_factory, place, value):
    node = config = json.loads(json.dumps(tasks()))
    for key in place[:-1]:
        node = node[key]
    if value is ...:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    hub = write_hub(tmp_path_factory.mktemp("fuzz"), config)
    try:
        table = run.forecast(hub=hub, model_id="our-model")
    except epitide.InputError:
        assert not (hub / "model-output").exists()
    else:
        (path,) = (hub / "model-output" / "our-model").iterdir()
        assert len(pd.read_csv(path)) == len(table) > 0


@settings(max_examples=40)
@given(
    admin=st.dictionaries(
        st.sampled_from(["file_format", "model_output_dir"]),
        st.sampled_from(ODD) | st.text("a./\\-", max_size=6) | st.lists(st.sampled_from(ODD)),
    )
)
def test_any_admin_file_keeps_submissions_inside_the_hub_or_is_refused(tmp_path_factory, admin):
    folder = write_hub(tmp_path_factory.mktemp("admin"), tasks(), **admin)
    with suppress(epitide.InputError):
        assert folder.resolve() in read_hub(folder).output_folder.resolve().parents
