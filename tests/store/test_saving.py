import gc
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from epitide import store
from epitide.errors import EpitideError, InputError
from epitide.store import codec, lazy, manifest

DTYPES = hnp.scalar_dtypes() | hnp.unicode_string_dtypes(min_len=1)
ARRAYS = hnp.arrays(DTYPES, hnp.array_shapes(min_dims=0, min_side=0, max_side=3))
KEYS = st.text(max_size=5) | st.sampled_from(["dict", "blob", "packed", "../x"])
STATES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | ARRAYS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


def exactly(state):
    def spell(leaf):
        is_array = isinstance(leaf, np.ndarray)
        return (leaf.dtype.str, leaf.shape, leaf.tobytes()) if is_array else repr(leaf)

    return repr(lazy.map_leaves(state, spell))


def blobs(run):
    return {path.name: path.stat().st_ino for path in (run / "saved-state").glob("*.bin")}


@settings(derandomize=True, deadline=None, max_examples=60)
@given(STATES)
def test_any_state_comes_back_exactly(tmp_path_factory, state):
    run = tmp_path_factory.mktemp("run")
    store.save(run, state, {}, overwrite=False)
    assert exactly(store.load(run)) == exactly(state)


def test_large_arrays_are_lazy_whatever_their_layout(run, large):
    store.save(run, {"x": large(1).T}, {}, overwrite=False)
    loaded = store.load(run)
    assert isinstance(loaded["x"], store.StoredArray)
    np.testing.assert_array_equal(store.fetch(loaded)["x"], large(1).T)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(loaded["x"])), large(1).T)


def test_repeated_particles_take_little_room(run, large):
    particles = large(1).repeat(8, axis=1)
    store.save(run, lazy.compress([particles]), {}, overwrite=False)
    assert store.load(run)[0].blob.size < particles.nbytes / 4
    np.testing.assert_array_equal(store.load(run)[0], particles)


@pytest.mark.parametrize("state", [np.array([{}]), {1: 2}, {"a": {3}}])
def test_what_cannot_come_back_is_not_saved(run, state):
    with pytest.raises(TypeError):
        store.save(run, state, {}, overwrite=False)
    assert not run.exists()


def test_unchanged_arrays_are_neither_read_nor_rewritten(run, large, monkeypatch):
    monkeypatch.setattr(lazy, "MAX_OPEN_FILES", 10**6)  # Other tests' arrays may hold some open.
    store.save(run, [large(1), large(2), large(3), *map(np.arange, range(99))], {}, overwrite=False)
    before, loaded = blobs(run), store.load(run)
    assert len(before) == 5
    monkeypatch.delattr(store.StoredArray, "data")
    store.save(run, [loaded[0], large(2), large(4)], {}, overwrite=True)
    assert len(blobs(run)) == 5
    assert len(before.items() & blobs(run).items()) == 2


@pytest.mark.parametrize("open_files", [0, 64])
def test_a_loaded_state_outlives_the_next_save(run, large, monkeypatch, open_files):
    monkeypatch.setattr(lazy, "MAX_OPEN_FILES", open_files)
    store.save(run, [large(1)], {}, overwrite=False)
    old = store.load(run)
    store.save(run, [large(2)], {}, overwrite=True)
    store.save(run, old, {}, overwrite=True)
    np.testing.assert_array_equal(store.load(run)[0], large(1))
    del old
    store.save(run, [], {}, overwrite=True)
    assert len(blobs(run)) == 2


def test_a_run_moved_after_loading_is_not_called_damaged(run, large, monkeypatch):
    monkeypatch.setattr(lazy, "MAX_OPEN_FILES", 0)
    store.save(run, [large(1)], {}, overwrite=False)
    loaded = store.load(run)
    run.rename(run.with_name("moved"))
    with pytest.raises(InputError, match="Load it again"):
        store.fetch(loaded)


def test_a_stash_in_the_run_is_written_once(run, large):
    with store.writing(run):
        stashed = store.stash({"x": large(1), "n": 3})
        before = blobs(run)
        store.save(run, stashed, {}, overwrite=False)
    assert len(before) == 1 and before.items() <= blobs(run).items()
    np.testing.assert_array_equal(store.load(run)["x"], large(1))


def test_a_temporary_stash_lasts_as_long_as_its_arrays(run, large):
    stashed = store.stash([large(1)])
    scratch = stashed[0].path.parent
    store.save(run, stashed, {}, overwrite=False)
    del stashed
    gc.collect()
    assert not scratch.exists()
    np.testing.assert_array_equal(store.load(run)[0], large(1))


def test_only_our_own_stale_files_are_removed(run):
    store.save(run, 1, {"a.csv": "1", "b.csv": "1", "groups/x.html": "1"}, overwrite=False)
    (run / "mine.txt").write_text("mine")
    store.save(run, 2, {"a.csv": "é\n"}, overwrite=True)
    assert {path.name for path in run.iterdir()} == {"a.csv", "mine.txt", "saved-state"}
    assert (run / "a.csv").read_bytes() == "é\n".encode()


@pytest.mark.parametrize("name", ["../x", "/x", "a\\b", "C:x", "saved-state/lock", "", "a//b"])
def test_files_stay_inside_the_run(run, name):
    with pytest.raises(ValueError, match="cannot be the name"):
        store.save(run, 1, {name: ""}, overwrite=False)


def test_targets_that_are_refused(run, tmp_path):
    store.save(run, 1, {}, overwrite=False)
    with pytest.raises(InputError, match=r"already holds a run.*--overwrite"):
        store.save(run, 2, {}, overwrite=False)
    (tmp_path / "a.txt").write_text("mine")
    with pytest.raises(InputError, match=r"not empty \(it holds a.txt\).*--overwrite"):
        store.check_target(tmp_path, overwrite=False)
    store.check_target(tmp_path, overwrite=True)
    for target in (tmp_path / "a.txt", tmp_path / "a.txt" / "run"):
        with pytest.raises(InputError, match=r"a\.txt is a file"):
            store.check_target(target, overwrite=True)
    (run / "a.csv").mkdir()
    with pytest.raises(InputError, match="in the way"):
        store.save(run, 2, {"a.csv": ""}, overwrite=True)
    assert store.load(run) == 1


def test_a_failed_first_fit_leaves_nothing(tmp_path, large):
    run = tmp_path / "deep" / "run"
    with pytest.raises(ZeroDivisionError), store.writing(run):
        store.stash([large(1)])
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_a_second_writer_is_refused_but_a_reader_is_not(run):
    store.save(run, 1, {}, overwrite=False)
    script = "import sys; from epitide import store; store.save(sys.argv[1], 2, {}, overwrite=True)"
    with store.writing(run), store.writing(run), ThreadPoolExecutor(1) as thread:
        other = subprocess.run([sys.executable, "-c", script, run], capture_output=True, text=True)
        assert "already writing" in other.stderr
        with pytest.raises(EpitideError, match="already writing"):
            thread.submit(store.save, run, 2, {}, overwrite=True).result()
        assert thread.submit(store.load, run).result() == 1


def test_a_reader_overtaken_by_a_writer_gets_the_new_run(run, monkeypatch):
    store.save(run, "old", {}, overwrite=False)

    def overtaken(*arguments):
        monkeypatch.undo()
        store.save(run, "new", {}, overwrite=True)
        return codec.read_state(*arguments)

    monkeypatch.setattr(codec, "read_state", overtaken)
    assert store.load(run) == "new"


def test_the_format_of_an_older_run_is_told(run, monkeypatch):
    store.save(run, {"old": 1}, {}, overwrite=False)
    monkeypatch.setattr(manifest, "FORMAT", manifest.FORMAT + 1)
    assert store.load_with_format(run) == ({"old": 1}, manifest.FORMAT - 1)
