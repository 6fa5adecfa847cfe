"""However a run came by its counts, its numbers are those of one fit to them."""

import pandas as pd
import pytest

import epitide
from epitide.tracking.tracker import Tracker
from tests.helpers import QUICK, assert_same_results, frame, wave

OPTIONS = QUICK | {"theta_particles": 32, "state_particles": 32, "window": 10, "lag": 5}
COUNTS = frame(wave(80))


@pytest.fixture(scope="module")
def whole():
    return epitide.fit(COUNTS, **OPTIONS)


@pytest.fixture(scope="module")
def early():
    return epitide.fit(COUNTS[:74], **OPTIONS)


def test_daily_updates_through_saves_equal_one_fit(whole, early, tmp_path):
    early.save(tmp_path)
    for day in range(75, 81):
        only_new = day % 2
        epitide.load(tmp_path).update(COUNTS[only_new * (day - 1) : day]).save(tmp_path)
    run = epitide.load(tmp_path)
    assert_same_results(run, whole)
    pd.testing.assert_frame_equal(run.forecast(9), whole.forecast(9), check_exact=True)


@pytest.mark.parametrize(("day", "said"), [(70, "Rewound to the checkpoint"), (9, "was refitted")])
def test_a_revision_is_taken_in_and_reported(whole, day, said):
    wrong = COUNTS[:74].copy()
    wrong.loc[day, "cases"] += 11
    run = epitide.fit(wrong, **OPTIONS).update(COUNTS)
    assert_same_results(run, whole)
    changes = " ".join(run.changes)
    assert said in changes and "1 revised value" in changes and "Rt" in changes


def test_a_late_row_fills_its_gap(whole):
    run = epitide.fit(COUNTS[:74].drop(index=68), **OPTIONS).update(COUNTS[68:])
    assert_same_results(run, whole)


def test_the_same_file_twice_changes_nothing(whole, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    whole.save(tmp_path)
    before = contents()
    again = epitide.load(tmp_path).update(COUNTS)
    again.save(tmp_path)
    assert again.changes == ("The data have not changed.",)
    assert contents() == before


def test_threads_change_nothing(whole):
    assert_same_results(epitide.fit(COUNTS, **OPTIONS | {"threads": 3}), whole)


def test_another_seed_gives_other_numbers(early):
    other = epitide.fit(COUNTS[:12], **OPTIONS | {"seed": 2})
    assert not other.diagnostics.equals(early.diagnostics[:12])


def test_ctrl_c_keeps_progress_that_can_be_resumed(whole, tmp_path, monkeypatch):
    recorded, steps = Tracker._recorded, []

    def interrupting(self, track, step, results):
        steps.append(step)
        if len(steps) == 51:
            raise KeyboardInterrupt
        return recorded(self, track, step, results)

    monkeypatch.setattr(Tracker, "_recorded", interrupting)
    with pytest.raises(epitide.Interrupted) as stopped:
        epitide.fit(COUNTS, **OPTIONS)
    stopped.value.run.save(tmp_path)
    with pytest.raises(epitide.InputError, match="epitide update"):
        epitide.load(tmp_path).summary()
    assert_same_results(epitide.load(tmp_path).update(), whole)
    assert steps == [*range(51), *range(50, 80)]


def test_saving_replaces_only_an_earlier_state_of_the_same_run(whole, early, tmp_path):
    later = early.update(COUNTS[:75])
    early.save(tmp_path)
    later.save(tmp_path)
    for other in (early, whole):
        with pytest.raises(epitide.InputError, match="already holds a run"):
            other.save(tmp_path)
    assert_same_results(epitide.load(tmp_path), later)


def test_the_particles_kept_do_not_grow_with_the_series():
    sizes = {"theta_particles": 16, "state_particles": 16, "lag": 0, "horizon": 0}
    tracks = [
        epitide.fit(frame([50] * weeks, step_days=7), seed=1, **sizes)._fits["all"].track
        for weeks in (40, 120)
    ]
    short, long = (len(track.checkpoints) for track in tracks)
    assert short == long


def test_a_newest_count_far_from_the_rest_is_a_warning(early):
    run = early.update(COUNTS[74:75].assign(cases=5000))
    assert any("newest count of cases, 5,000 on 16 Mar 2021" in text for text in run.warnings)
