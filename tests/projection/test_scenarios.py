"""A faulty scenario is refused with its place, its cause and a remedy."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epitide
from epitide import InputError
from epitide.projection.scenarios import Setting, scenarios_from
from tests.helpers import frame


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "Say what changes"),
        ({"transmission": -0.3}, "a factor of 0 or more"),
        ({"transmission": float("nan")}, "a factor of 0 or more"),
        ({"transmission": "130%"}, "1.3 for 130% of the baseline or 2.3 for 130% more"),
        ({"scale": "gamma=-20%"}, "gamma = -20%: a percentage .* 0.8 for 20% less"),
        ({"transmission": 0.5, "starting": "2021-01-16"}, "fit with --until"),
        ({"transmission": 0.5, "starting": "2021-03-01"}, "Raise --horizon"),
        ({"transmission": 0.5, "until": "2021-01-10"}, "before the start"),
        ({"set": {"gama": 0.3}}, "gama.*gamma"),
        ({"set": "gamma=uniform(0, 1)"}, "give a number"),
        ({"set": {"gamma": -1}}, "gamma = -1"),
        ({"set": {"gamma": -1}}, "scenario 'scenario' .*Check its values"),
        ({"set": {"gamma": "2021-01-20"}}, "not a date in the model"),
        ({"set": {"Rt": 0.8}}, "use --transmission"),
        ({"scale": "gamma"}, "NAME=VALUE"),
        ({"covariates": pd.DataFrame({"date": ["2021-01-20"], "dose": [1]})}, "no values of doses"),
        ({"covariates": pd.DataFrame({"date": ["2021-01-20"], "doses": ["many"]})}, "many"),
        ({"scenarios": {"a": {"transmission": 1}}, "until": "2021-01-20"}, "cannot go with"),
        ({"scenarios": "absent.toml"}, "Check the path"),
    ],
)
def test_faulty_keywords(sir, keys, message):
    with pytest.raises(InputError, match=message):
        sir.project(5, **keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "from 1 to 50 scenarios"),
        ("scenario,transmission\na,0.5", "not valid TOML"),
        ("[act now]\ntransmission = 0.5", "line 1: .*quotes around a name that has spaces"),
        (f"[a]\ntransmission = {'9' * 5000}", "not valid TOML"),
        ("transmission = 0.5", "should be a table"),
        ("[Baseline]\ntransmission = 0.5", "another name"),
        ("[a]\ntransmision = 0.5", "scenario 'a'.*transmission"),
        ("[a]\ntransmission = true", "a factor"),
        ("[a]\nstarting = 2021-01-18", "nothing changes"),
        ("[a]\ntransmission = 0.5\nstarting = 18", "write a date"),
        ("[a]\ncovariates = 3", "name of a file"),
    ],
    ids=lambda text: text[:40],
)
def test_faulty_files(sir, model_file, text, message):
    with pytest.raises(InputError, match=message):
        sir.project(5, scenarios=model_file(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(sir, tmp_path, encoding):
    path = tmp_path / "scenarios.toml"
    path.write_bytes('["Écoles"]\r\nset = { gamma = "1 / 4" }\r\n'.encode(encoding))
    assert "'Écoles' (gamma = 0.25 from 17 Jan 2021)" in sir.project(2, scenarios=path).summary()


def test_a_delay_must_fit_its_kernel_and_a_date_cannot_be_scaled():
    model = """
    parameters = { wait = "uniform(2, 6)", ends = 2021-01-20 }
    convolutions.late = { of = "9 * (date < ends)", kernel = "gamma", mean = "wait", sd = 1 }
    streams.cases.incidence = "late + 1"
    """
    run = epitide.fit(frame([1, 1, 3, 6]), model=model, seed=1, effort=0.05, lag=0, threads=1)
    assert "wait = 6" in run.project(5, set={"wait": 6}).summary()
    with pytest.raises(InputError, match=r"further back.*wider prior for wait"):
        run.project(5, set={"wait": 15}, starting="2021-01-07")
    with pytest.raises(InputError, match=r"scenario 'scenario'.*not negative"):
        run.project(5, set={"wait": -1})
    with pytest.raises(InputError, match="ends, which is a date"):
        run.project(5, scale={"ends": 2})


KEYS = st.sampled_from(["transmission", "set", "scale", "starting", "until", "covariates", "gamma"])
TEXTS = ["", "1 / 4", "70%", "gamma=1", "=", "2021-01-20", "2021-13-45", "'a'", "a.b", "\0", "~?"]
LEAVES = st.one_of(
    st.sampled_from([*TEXTS, 0.5, 10**400, True, dt.date(2021, 1, 20), dt.time(1)]),
    st.floats(),
    st.datetimes(),
)
VALUES = LEAVES | st.lists(LEAVES, max_size=2) | st.dictionaries(KEYS, LEAVES, max_size=2)


@settings(max_examples=400)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_scenario_is_read_or_refused(sir, keys):
    first, last = np.array(["2021-01-17", "2021-01-31"], "M8[D]")
    try:
        [found] = scenarios_from({"a": keys}, {}, Setting(first, last, sir.data, ["doses"]))
        assert found.in_words() and first <= found.changes[0].starting <= last
    except InputError as error:
        assert str(error)


def test_a_factor_that_looks_like_a_percentage_is_used_and_warned_of(sir):
    scenarios = {"slip": {"transmission": 30}, "variant": {"transmission": 2}}
    result = sir.project(3, scenarios=scenarios)
    [text] = result.notes.query("code == 'large-factor'")["text"]
    assert "'slip'" in text and "0.3 for 30% of the baseline, 0.7 for 30% less" in text
    assert text in result.warnings and text in result.summary()
    assert "transmission × 30" in result.summary()


@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        ("70%", "0.7 for 70% of the baseline, 0.3 for 70% less or 1.7 for 70% more"),
        ("0,7", "such as 0.7 for 30% less"),
        ("half", "such as 0.7 for 30% less"),
    ],
)
def test_the_command_refuses_what_is_not_a_factor(command, sir, tmp_path, given, remedy):
    sir.save(tmp_path / "run")
    status, _, err = command(f"project {tmp_path}/run --transmission {given} --out {tmp_path}/out")
    assert status == 2 and f"--transmission {given}: " in err and remedy in err
    assert not (tmp_path / "out").exists()
