"""Many groups on one machine."""

import pandas as pd
import pytest

import epitide
from epitide.parallel import workers
from epitide.store.lazy import StoredArray, map_leaves
from reference.epidemics import waves

SMALL = {"group": "place", "seed": 1, "theta_particles": 16, "state_particles": 32, "horizon": 1}


@pytest.fixture(scope="module")
def whole():
    return epitide.fit(waves(5, 6), threads=1, **SMALL)


def sabotage(monkeypatch, error):
    def fit_group(job, on_step):
        if job.group == "place 2":
            raise error
        return original(job, on_step)

    original = workers.fit_group
    monkeypatch.setattr(workers, "fit_group", fit_group)


def test_particles_leave_memory(whole):
    for fit in whole._fits.values():
        leaves = []
        map_leaves(fit.track.checkpoints, leaves.append)
        assert any(isinstance(leaf, StoredArray) for leaf in leaves)
        assert sum(getattr(leaf, "nbytes", 0) for leaf in leaves) < 200_000


def test_one_bad_series_is_named_and_sinks_no_other(monkeypatch):
    sabotage(monkeypatch, ZeroDivisionError("odd"))
    run = epitide.fit(waves(3, 6), **SMALL)
    assert list(run.failures) == ["place 2"] and "place 2: An unexpected error" in run.summary()
    assert set(run.estimates["group"]) == {"place 0", "place 1"}


def test_threads_stop_at_ctrl_c_and_the_rest_is_done_later(whole, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(epitide.Interrupted) as stopped:
        sabotage(patch, KeyboardInterrupt())
        epitide.fit(waves(5, 6), threads=2, **SMALL)
    pd.testing.assert_frame_equal(stopped.value.run.update().estimates, whole.estimates)


def test_a_group_may_appear_later(whole, tmp_path):
    table = waves(5, 6)
    epitide.fit(table[table["place"] != "place 4"], **SMALL).save(tmp_path)
    run = epitide.load(tmp_path).update(table)
    pd.testing.assert_frame_equal(run.estimates, whole.estimates, check_exact=True)
    assert "New: place 4." in run.changes
