"""Editors and type checkers see every option, and nothing else."""

import dataclasses
import inspect
import subprocess
import sys

import pytest

import epitide
from epitide.options.data import DataOptions
from epitide.options.fitting import FitOptions, ModelOptions
from tests.helpers import frame, wave


def names(*groups):
    return {each.name for group in groups for each in dataclasses.fields(group)}


@pytest.mark.parametrize("call", [epitide.fit, epitide.detect, epitide.backtest])
def test_every_option_is_in_the_signature(call):
    assert names(DataOptions, ModelOptions, FitOptions) <= set(inspect.signature(call).parameters)


@pytest.mark.parametrize("call", [epitide.read, epitide.fit])
@pytest.mark.parametrize("internal", ["resolved", "step_days"])
def test_an_internal_field_is_no_keyword(call, internal):
    assert internal not in inspect.signature(call).parameters
    with pytest.raises(epitide.InputError, match=internal):
        call(frame(wave(5)), **{internal: 1})


def test_mypy_checks_the_keywords(tmp_path):
    pytest.importorskip("mypy")
    lines = [
        "import epitide",
        "epitide.fit('cases.csv', count='cases', horizon=3, method='smc2').estimates",
        "epitide.fit('cases.csv', horizon='3')",
        "epitide.detect('cases.csv', treshold=0.4)",
        "epitide.backtest('cases.csv', origins='origins.csv', method='mcmc')",
        "epitide.read('cases.csv', gaps='none')",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines))
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "script.py"], capture_output=True, text=True
    )
    faulted = {int(line.split(":")[1]) for line in checked.stdout.splitlines() if ": error" in line}
    assert faulted == {3, 4, 5, 6}


@pytest.mark.parametrize("name", epitide.__all__)
def test_every_public_name_can_be_imported(name):
    assert getattr(epitide, name) is not None
