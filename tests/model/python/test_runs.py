"""Python models in saved runs, updates, averages and exports."""

import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import epitide
from examples.python_model import LogTrend


@pytest.fixture(scope="module")
def whole(counts, quick):
    return epitide.fit(counts[:12], model=LogTrend(), **quick)


@pytest.fixture(scope="module")
def folder(counts, quick, tmp_path_factory):
    folder = tmp_path_factory.mktemp("python") / "run"
    epitide.fit(counts[:10], model=LogTrend(), **quick | {"threads": 2}).save(folder)
    return folder


def test_a_run_carried_on_from_disk_equals_an_unbroken_one(counts, whole, folder):
    carried = epitide.load(folder, model=LogTrend()).update(counts[10:12])
    assert_frame_equal(carried.estimates, whole.estimates, check_exact=True)
    assert_frame_equal(carried.forecast(3), whole.forecast(3), check_exact=True)


def test_without_its_object_a_run_is_only_read(counts, folder):
    run = epitide.load(folder)
    assert {"Rt", "p_growing", "cases", "level"} <= set(run.estimates["variable"])
    assert "Rt" in run.summary()
    for carry_on in (lambda: run.update(counts), lambda: run.forecast(3)):
        with pytest.raises(epitide.InputError, match=r"load\(folder, model="):
            carry_on()


class Rescaled(LogTrend):
    def log_density(self, *arguments):
        return 2 * super().log_density(*arguments)


class Reprimed(LogTrend):
    parameters = LogTrend.parameters | {"nu": "uniform(0, 1)"}


@pytest.mark.parametrize(
    ("other", "message"),
    [(Rescaled(), "other numbers"), (Reprimed(), "`parameters`"), ([], "needs the run's 1")],
)
def test_another_object_is_refused(folder, other, message):
    with pytest.raises(epitide.InputError, match=message):
        epitide.load(folder, model=other)


def test_an_average_with_a_model_file(counts, quick, tmp_path):
    run = epitide.fit(counts[:8], model=["renewal", LogTrend()], **quick)
    run.save(tmp_path / "run")
    run = epitide.load(tmp_path / "run", model=["renewal", LogTrend()]).update(counts[8:9])
    assert set(run.weights["model"]) == {"renewal", "log-trend"}
    means = run.members.query("variable == 'Rt' and kind == 'filtered'").groupby("model").last()
    mixed = run.estimates.query("variable == 'Rt' and kind == 'filtered'")["mean"].iloc[-1]
    weights = run.weights.groupby("model")["weight"].last()
    assert mixed == pytest.approx(means["mean"] @ weights, rel=0.03)
    with pytest.raises(epitide.InputError, match="several models"):
        run.to_arviz()


class Towns:
    """Array-valued state, two streams, a population, and the past's counts."""

    streams = ("north", "south")

    def initial(self, size, parameters, rng):
        return {"rates": np.outer(parameters["N"], [0.01, 0.03]), "last": 0}

    def step(self, state, parameters, period, rng):
        state["rates"] *= 2
        return state | {"last": period.earlier["north"][-1] if period.index else 0}

    def log_density(self, state, parameters, stream, count):
        return -abs(state["rates"][:, self.streams.index(stream)] + state["last"] - count)


def test_array_states_and_several_streams():
    dates = pd.date_range("2021-01-01", periods=3)
    table = pd.DataFrame({"date": dates, "a": [2, 7, 15], "b": [6, np.nan, 21]})
    data = epitide.read(table, count=["south=b", "north=a"])
    found = epitide.log_likelihood(Towns(), data, particles=5, population=100)
    assert found == pytest.approx(-(0 + 1 + 0) - (0 + 10))  # North, then south.


def test_the_export_to_arviz(counts, whole):
    arviz = pytest.importorskip("arviz")
    exported = whole.to_arviz()
    means = arviz.summary(exported, kind="stats", round_to="none")["mean"]
    latest = whole.parameters.groupby("parameter")["mean"].last()
    np.testing.assert_allclose(means[latest.index], latest, rtol=0.01)
    assert exported.observed_data["cases"].values.tolist() == counts["cases"][:12].tolist()
    assert abs(np.corrcoef(exported.prior["nu"][0], exported.prior["noise"][0])[0, 1]) < 0.1
    with pytest.raises(epitide.InputError, match="no fitted group"):
        whole.to_arviz(group="Cork")


def test_the_export_names_its_extra(whole, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(epitide.InputError, match=r"\[arviz\]"):
        whole.to_arviz()
