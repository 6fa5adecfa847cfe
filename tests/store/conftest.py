import numpy as np
import pytest

from epitide.store import bundles, lazy


@pytest.fixture
def large(monkeypatch):
    """Makes a different array for each seed, just big enough to get a file of its own."""
    monkeypatch.setattr(bundles, "OWN_BLOB_BYTES", lazy.LARGE_BYTES)
    return lambda seed: np.random.default_rng(seed).random((2, lazy.LARGE_BYTES // 16))


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"
