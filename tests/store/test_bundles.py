import numpy as np
import pytest

from epitide import store
from epitide.errors import InputError
from epitide.store import codec, lazy


def medium(seed):
    return np.random.default_rng(seed).random(lazy.LARGE_BYTES // 8)


def blobs(run):
    return {path.name: path.stat().st_size for path in (run / "saved-state").glob("*.bin")}


def test_many_arrays_share_a_file_and_repeats_take_no_room(run):
    state = [medium(seed % 10) for seed in range(40)]
    store.save(run, state, {}, overwrite=False)
    assert len(blobs(run)) == 3
    assert sum(blobs(run).values()) < 11 * lazy.LARGE_BYTES
    np.testing.assert_array_equal(store.fetch(store.load(run)), state)


def test_a_run_does_not_keep_what_it_has_dropped(run):
    store.save(run, [medium(seed) for seed in range(5)], {}, overwrite=False)
    for seed in range(5, 15):
        with store.writing(run):
            state = store.stash([*store.load(run)[1:], medium(seed)])
            store.save(run, state, {}, overwrite=True)
        assert sum(blobs(run).values()) < 5.5 * lazy.LARGE_BYTES
    np.testing.assert_array_equal(store.fetch(store.load(run)), [*map(medium, range(10, 15))])


def test_a_stash_takes_small_arrays_too_in_one_file(run):
    state = [np.arange(1000.0) + n for n in range(20)]
    with store.writing(run):
        stashed = store.stash(state)
        assert all(isinstance(array, store.StoredArray) for array in stashed)
        assert len(blobs(run)) == 1
        store.save(run, stashed, {}, overwrite=False)
    np.testing.assert_array_equal(store.fetch(store.load(run)), state)


def test_each_part_of_a_bundle_is_verified_on_use(run, monkeypatch):
    monkeypatch.setattr(codec, "VERIFIED_ON_LOAD_BYTES", 0)
    store.save(run, [medium(1), medium(2)], {}, overwrite=False)
    sound, harmed = store.load(run)
    data = bytearray(harmed.path.read_bytes())
    data[harmed.place.offset + 99] ^= 1
    harmed.path.write_bytes(data)
    np.testing.assert_array_equal(sound, medium(1))
    with pytest.raises(InputError, match="fails its checksum"):
        store.fetch(harmed)


def test_a_file_that_fails_while_it_is_made_leaves_the_old_run(run):
    def pieces():
        yield b"new"
        raise ZeroDivisionError

    store.save(run, 1, {"a.csv": iter([b"o", b"ld"])}, overwrite=False)
    with pytest.raises(ZeroDivisionError):
        store.save(run, 2, {"a.csv": pieces()}, overwrite=True)
    assert store.load(run) == 1 and (run / "a.csv").read_text() == "old"
    assert not list(run.rglob("*.partial"))
