"""A faulty scenario is refused with its place, its cause and a remedy."""

import pandas as pd
import pytest

from epitide import InputError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "Say what changes"),
        ({"transmission": -0.3}, "a factor of 0 or more"),
        ({"transmission": float("nan")}, "a factor of 0 or more"),
        ({"transmission": 0.5, "starting": "2021-01-16"}, "fit with --until"),
        ({"transmission": 0.5, "starting": "2021-03-01"}, "Raise --horizon"),
        ({"transmission": 0.5, "until": "2021-01-10"}, "before the start"),
        ({"set": {"gama": 0.3}}, "gama.*gamma"),
        ({"set": "gamma=uniform(0, 1)"}, "give a number"),
        ({"set": {"gamma": -1}}, "gamma = -1"),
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
        ("transmission = 0.5", "should be a table"),
        ("[Baseline]\ntransmission = 0.5", "another name"),
        ("[a]\ntransmision = 0.5", "scenario 'a'.*transmission"),
        ("[a]\ntransmission = true", "a factor"),
        ("[a]\nstarting = 2021-01-18", "nothing changes"),
        ("[a]\ntransmission = 0.5\nstarting = 18", "write a date"),
        ("[a]\ncovariates = 3", "name of a file"),
    ],
)
def test_faulty_files(sir, model_file, text, message):
    with pytest.raises(InputError, match=message):
        sir.project(5, scenarios=model_file(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(sir, tmp_path, encoding):
    path = tmp_path / "scenarios.toml"
    path.write_bytes('["Écoles"]\r\nset = { gamma = "1 / 4" }\r\n'.encode(encoding))
    assert "'Écoles' (gamma = 0.25 from 17 Jan 2021)" in sir.project(2, scenarios=path).summary()
