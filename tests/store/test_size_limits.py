"""Tiny files with good checksums that would fill the memory."""

import itertools
import json
import tracemalloc

import numpy as np
import pytest
import zstandard

from epitide import store
from epitide.errors import InputError
from epitide.store import codec, disk
from epitide.store.manifest import Manifest

MEGABYTE, GIGABYTE = 2**20, 2**30


@pytest.fixture(scope="module", params=[GIGABYTE, -1], ids=["declared", "undeclared"])
def zeros(request):
    stream = zstandard.ZstdCompressor(level=1).compressobj(size=request.param)
    pieces = map(stream.compress, itertools.repeat(bytes(MEGABYTE), GIGABYTE // MEGABYTE))
    return b"".join([*pieces, stream.flush()])


@pytest.mark.parametrize("harm", ["outline", "pack", "claims", "expands", "repeats"])
def test_it_is_refused_before_memory_is_spent(run, zeros, harm):
    folder = run / "saved-state"
    folder.mkdir(parents=True)
    blob = [disk.write_blob(folder, zeros), len(zeros)]
    tree = {
        "pack": {"packed": [0, "|u1", [GIGABYTE]]},
        "claims": {"blob": [*blob, "|u1", [GIGABYTE]]},
        "expands": {"blob": [*blob, "|u1", [MEGABYTE]]},
        "repeats": [{"blob": [*blob, "|u1", [100 * MEGABYTE]]}] * 50,
    }.get(harm)
    text = json.dumps({"pack": blob[0], "tree": tree})
    outline = disk.write_blob(folder, disk.compressed([text.encode()])) if tree else blob[0]
    Manifest(1, outline, [], []).write(folder / "manifest.json")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="is damaged"):
            store.fetch(store.load(run))
        assert tracemalloc.get_traced_memory()[1] < 5 * MEGABYTE
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("size", [1000, MEGABYTE])
def test_whatever_was_saved_opens_however_well_it_compresses(run, monkeypatch, size):
    monkeypatch.setattr(codec, "ARRAY_MARGIN_BYTES", 0)
    state = [np.zeros(size)] * (4 * MEGABYTE // size)
    store.save(run, state, {}, overwrite=False)
    np.testing.assert_array_equal(store.fetch(store.load(run)), state)
