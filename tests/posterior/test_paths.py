"""Whole paths, against a posterior that is jointly normal and known."""

import io

import numpy as np
import pandas as pd
import pytest

import epitide
from reference import ages
from tests.helpers import QUICK, frame, wave
from tests.inference.test_posteriors import LOCAL_LEVEL, NOISE

DAYS, AHEAD, NU = 12, 3, 60
COUNTS = (10000 + 40 * np.arange(DAYS) + np.random.default_rng(1).normal(0, 140, DAYS)).round()


def paths_of(table, variable):
    own = table[table["variable"] == variable]
    return own.pivot(index="draw", columns="date", values="value").to_numpy()


@pytest.mark.parametrize("state_filter", ["particle", "gaussian"])
def test_past_and_future_have_the_exact_joint_distribution(state_filter):
    options = {"set": {"nu": NU, "drift": 0}, "state_filter": state_filter, "effort": 0.2}
    run = epitide.fit(frame(COUNTS), model=LOCAL_LEVEL, seed=1, lag=0, **options)
    found = paths_of(run.draws(300, horizon=AHEAD), "level")
    days = np.arange(1, DAYS + AHEAD + 1)
    prior = 400 + NU**2 * np.minimum.outer(days, days)
    gain = prior[:, :DAYS] @ np.linalg.inv(prior[:DAYS, :DAYS] + NOISE * np.eye(DAYS))
    root = np.linalg.cholesky(prior - gain @ prior[:DAYS])
    whitened = np.linalg.solve(root, (found - gain @ (COUNTS - 10000)).T)
    assert whitened.mean(axis=1) == pytest.approx(0, abs=0.2)
    assert np.cov(whitened) == pytest.approx(np.eye(len(days)), abs=0.27)


def test_each_path_goes_with_its_own_parameters():
    model = "[parameters]\nrate = 'uniform(1, 10)'\n[streams.cases]\nincidence = 'rate'"
    run = epitide.fit(frame([5, 6, 4]), model=model, seed=1, effort=0.1)
    table = run.draws(100, horizon=2)
    rates = table.query("variable == 'rate'")
    assert rates["date"].isna().all() and rates["value"].mean() == pytest.approx(16 / 3, abs=0.4)
    assert paths_of(table, "expected_cases") == pytest.approx(np.tile(rates[["value"]], 5))


@pytest.mark.parametrize("state_filter", ["particle", "gaussian"])
def test_in_each_stratum_the_susceptible_fall_by_the_infections(state_filter):
    options = {"set": {"beta": 0.2, "gamma": 0.1}, "state_filter": state_filter, "effort": 0.1}
    counts = ages.simulated(1, 2, 25)
    run = epitide.fit(counts, stratum="age", model=ages.model_text(2), seed=1, lag=0, **options)
    table = run.draws(10, horizon=3)
    falls = -np.diff(paths_of(table, "S[5-9]"), prepend=990)
    gaps = np.abs(falls - paths_of(table, "infections[5-9]"))
    assert gaps.mean() <= (0.5 if state_filter == "gaussian" else 0)
    assert falls[:, :25].sum() / 10 == pytest.approx(counts["cases"][1::2].sum(), rel=0.2)
    parts = paths_of(table, "cases[0-4]") + paths_of(table, "cases[5-9]")
    assert (parts == paths_of(table, "cases")).all()


def test_the_command_prints_the_same_paths_as_python_and_names_each_ones_model(command, tmp_path):
    run = epitide.fit(frame(wave(10)), model=["waves", "renewal"], lag=0, **QUICK)
    run.save(tmp_path)
    status, out, _ = command(f"draws {tmp_path} --number 4 --horizon 2")
    table, wanted = pd.read_csv(io.StringIO(out)), run.draws(4, horizon=2)
    assert status == 0 and list(table) == ["group", "draw", "variable", "date", "value"]
    assert table["value"].to_numpy() == pytest.approx(wanted["value"], rel=1e-5)
    assert paths_of(wanted, "Rt").shape == (4, 12)
    assert list(table[table["variable"].str.startswith("model ")]["draw"]) == [1, 2, 3, 4]
    assert set(run.warnings) <= set(wanted.attrs["warnings"])
    for faulty in ("--number 0", "--number 100000000", "--horizon -1", "--group Cork"):
        assert command(f"draws {tmp_path} {faulty}")[0] == 2


def test_paths_that_cannot_follow_the_counts_say_so():
    counts = np.append(COUNTS[:5], COUNTS[5:] + 3000)
    options = {"set": {"nu": NU, "drift": 0}, "effort": 0.02, "seed": 1, "lag": 0}
    run = epitide.fit(frame(counts), model=LOCAL_LEVEL, **options)
    assert any("paths are rough" in text for text in run.draws(2).attrs["warnings"])
