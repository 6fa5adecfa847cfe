"""A run that was altered, and then given good checksums, is refused before it can do harm."""

import numpy as np
import pytest

import epitide
from epitide import store
from tests.helpers import QUICK, frame, wave

COUNTS = frame(wave(11))
TRACK = "fits all track"
CLOUD = f"{TRACK} checkpoints 10 0 smc2 cloud"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    epitide.fit(COUNTS[:10], **QUICK, horizon=1, lag=2).save(folder)
    return folder


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("data records stream", lambda x: x.astype("f4")),
        ("data records date", lambda x: x + 10**9),
        ("data records value", lambda x: x * 1e300),
        ("data coverage arrived", lambda x: x[:0]),
        ("data notes", lambda _: [None]),
        ("plan assumptions", lambda _: [1.5]),
        ("predictions all 0 estimates", lambda _: -1),
        (f"{TRACK} end", lambda _: 10**10),
        (f"{TRACK} trace variables", lambda x: x[1:]),
        (f"{TRACK} layouts 0 columns", lambda x: x[1:]),
        (f"{TRACK} checkpoints 10", lambda x: [{"filter": x[0]["smc2"]["cloud"]}]),
        (f"{TRACK} checkpoints 10", lambda x: [{"os.system": x[0]["smc2"]}]),
        (f"{TRACK} checkpoints 10 0 smc2 guide", lambda x: x[:, :1]),
        (f"{TRACK} checkpoints 10 0 smc2 window length", lambda _: -1),
        (CLOUD, lambda x: {"positions": x["positions"]}),
        (f"{CLOUD} positions", lambda x: x[None]),
        (f"{CLOUD} log_weights", lambda x: x[1:]),
        (f"{CLOUD} filters count", lambda _: 10**6),
        (f"{CLOUD} filters states", lambda x: np.ascontiguousarray(x[:, :1])),
    ],
)
def test_an_altered_part_is_found(saved, tmp_path, path, change):
    state = part = store.fetch(store.load(saved))
    *outer, last = path.split()
    for key in outer:
        part = part[int(key) if isinstance(part, list) else key]
    part[last] = change(part[last])
    store.save(tmp_path, state, {}, overwrite=False)
    with pytest.raises(epitide.InputError, match="is damaged"):
        run = epitide.load(tmp_path)
        run.forecast(1)
        run.update(COUNTS, threads=1)
