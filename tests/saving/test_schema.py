"""A run saved before a field, a diagnostic, a column or a row existed opens without a migration."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide import store
from epitide.saving.schema import PARTS
from tests.helpers import QUICK, assert_same_results, frame, wave

COUNTS = frame(wave(14))


@pytest.mark.parametrize("kind", PARTS, ids=lambda kind: kind.__name__)
def test_the_schema_names_every_field(kind):
    assert set(PARTS[kind].fields.values()) == {each.name for each in dataclasses.fields(kind)}


@pytest.fixture(scope="module")
def run():
    return epitide.fit(COUNTS[:12], **QUICK, model="renewal", horizon=1, lag=2)


@pytest.fixture
def state(run, tmp_path):
    run.save(tmp_path / "new")
    return store.fetch(store.load(tmp_path / "new"))


@pytest.fixture
def updated(state, tmp_path):
    def update():
        store.save(tmp_path / "old", state, {}, overwrite=False)
        return epitide.load(tmp_path / "old").update(COUNTS, threads=1)

    return update


def parts(plain, key):
    """Every dict within this one that has the key."""
    if isinstance(plain, dict) and key in plain:
        yield plain
    for inner in plain.values() if isinstance(plain, dict) else plain:
        if isinstance(inner, dict | list):
            yield from parts(inner, key)


def test_a_missing_field_takes_its_default(run, state, updated):
    for part in parts(state["fits"], "strained"):
        del part["strained"]
    del state["fits"]["all"]["remark"]
    assert_same_results(updated(), run.update(COUNTS))


def test_a_field_from_a_later_release_is_refused(state, updated):
    state["fits"]["all"]["track"]["novelty"] = 1
    with pytest.raises(epitide.InputError, match="newer epitide"):
        updated()


def test_a_missing_diagnostic_is_unknown_on_the_old_dates(run, state, updated):
    trace = state["fits"]["all"]["track"]["trace"]
    at = state["axes"]["diagnostics"].index("ess")
    del state["axes"]["diagnostics"][at]
    trace["diagnostics"] = np.delete(trace["diagnostics"], at, axis=2)
    expected = run.update(COUNTS).diagnostics
    expected.loc[:11, "ess"] = np.nan
    pd.testing.assert_frame_equal(updated().diagnostics, expected)


def test_other_skill_levels_are_interpolated(run, state, updated):
    hindcasts = state["fits"]["all"]["track"]["trace"]["hindcasts"]
    state["axes"]["skill_levels"] = state["axes"]["skill_levels"][::3]
    hindcasts["cases"] = hindcasts["cases"][..., ::3]
    assert_same_results(updated(), run.update(COUNTS))


def test_a_missing_timeline_column_causes_no_refit(run, state, updated):
    track = state["fits"]["all"]["track"]
    at = track["layouts"][0]["columns"].index("share 0")
    del track["layouts"][0]["columns"][at]
    track["inputs"] = [np.delete(track["inputs"][0], at, axis=1)]
    later = updated()
    assert "rewound" not in set(later.notes["code"])
    assert_same_results(later, run.update(COUNTS))


def test_rows_are_found_by_name_and_a_missing_one_starts_at_zero(run, state, updated):
    track = state["fits"]["all"]["track"]
    names = track["layouts"][0]["rows"]
    kept = [at for at, name in enumerate(names) if name != "twist"][::-1]
    for filters in parts(track["checkpoints"], "states"):
        filters["states"] = filters["states"][:, kept]
    track["layouts"][0]["rows"] = [names[at] for at in kept]
    assert_same_results(updated(), run.update(COUNTS))


def test_a_new_variable_starts_with_the_update(run, state, updated):
    trace = state["fits"]["all"]["track"]["trace"]
    at = [variable["name"] for variable in trace["variables"]].index("noise")
    del trace["variables"][at]
    trace["estimates"] = {
        k: np.delete(table, at, axis=2) for k, table in trace["estimates"].items()
    }
    for rows in state["predictions"]["all"]:
        rows["estimates"] = np.delete(rows["estimates"], at, axis=2)
    found = updated().estimates.query("variable == 'noise' and kind == 'filtered'")
    assert list(found["date"]) == list(COUNTS["date"][12:])
