import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epitide import store
from epitide.errors import InputError
from epitide.store import codec, disk
from epitide.store.manifest import Manifest

JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["dict", "blob", "packed"]), inner, max_size=1)
    ),
    max_leaves=6,
)
PACK = disk.compressed([bytes(64)])
LAYOUTS = st.builds(
    lambda place, dtype, shape: [*place, dtype, shape],
    st.tuples(st.integers(-1, 70) | JSON)
    | st.sampled_from([("../x", 1), (disk.digest_of(PACK), len(PACK))]),
    st.sampled_from(["<f8", "|O", "|O8", "<U0", "<M8[x]", "|V8", "<f3", "<U999999999"]),
    st.lists(st.integers(-1, 8) | st.integers() | JSON, max_size=3),
)


@pytest.mark.parametrize("harm", ["flip", "cut", "delete"])
def test_harm_to_any_file_is_found_and_a_refit_repairs_it(run, large, harm):
    state = {"x": large(1), "y": np.arange(9)}
    store.save(run, state, {"a.csv": ""}, overwrite=False)
    paths = sorted((run / "saved-state").glob("*.*"))
    assert len(paths) == 4
    for path in paths:
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data[:-9] if harm == "cut" else data)
        if harm == "delete":
            path.unlink()
        with pytest.raises(InputError, match="is damaged"):
            store.load(run)
        store.save(run, state, {"a.csv": ""}, overwrite=True)
        np.testing.assert_array_equal(store.load(run)["x"], large(1))


def test_an_array_not_verified_on_loading_is_verified_on_use(run, large, monkeypatch):
    monkeypatch.setattr(codec, "VERIFIED_ON_LOAD_BYTES", 0)
    store.save(run, large(1), {}, overwrite=False)
    store.load(run).path.write_bytes(large(2).tobytes())
    with pytest.raises(InputError, match="fails its checksum"):
        store.fetch(store.load(run))


def test_a_newer_format_is_named(run):
    store.save(run, 1, {}, overwrite=False)
    (run / "saved-state/manifest.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match=r"newer version.*format 99"):
        store.load(run)


def test_what_is_no_run_is_named(tmp_path):
    (tmp_path / "a.csv").touch()
    for name, reason in [("", "has no"), ("a.csv", "is a file"), ("x", "does not exist")]:
        with pytest.raises(InputError, match=f"not an epitide run.*{reason}"):
            store.load(tmp_path / name)


def test_a_manifest_cannot_have_files_outside_the_run_removed(run, tmp_path):
    store.save(run, 1, {}, overwrite=False)
    (tmp_path / "mine").touch()
    Manifest(1, "", [], ["../mine"]).write(run / "saved-state/manifest.json")
    store.save(run, 2, {}, overwrite=True)
    assert (tmp_path / "mine").exists()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(JSON | st.dictionaries(st.sampled_from(["packed", "blob"]), LAYOUTS, min_size=1))
def test_nonsense_with_good_checksums_gives_plain_data_or_a_clear_error(tmp_path_factory, tree):
    folder = tmp_path_factory.mktemp("run") / "saved-state"
    folder.mkdir()
    outline = {"pack": disk.write_blob(folder, PACK), "tree": tree}
    digest = disk.write_blob(folder, disk.compressed([json.dumps(outline).encode()]))
    Manifest(1, digest, [], []).write(folder / "manifest.json")
    with suppress(InputError):
        state = store.fetch(store.load(folder.parent))
        assert not (isinstance(state, np.ndarray) and state.dtype.hasobject)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.sampled_from(["format", "outline", "blobs", "files", "sha256", "other"]), JSON)
def test_an_altered_manifest_is_refused(tmp_path_factory, name, value):
    path, whole = tmp_path_factory.mktemp("run") / "manifest.json", Manifest(1, "a", ["b"], ["c"])
    whole.write(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {name: value}))
    with suppress(InputError):
        assert Manifest.read(path) == whole
