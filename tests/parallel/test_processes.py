"""Worker processes give what one thread gives."""

import pandas as pd
import pytest

import epitide
from epitide.parallel import processes, workers
from reference.epidemics import waves

SMALL = {"group": "place", "seed": 1, "effort": 0.01, "horizon": 1}


@pytest.fixture
def started(monkeypatch):
    sizes, original = [], processes.processes

    def counted(count):
        sizes.append(count)
        return original(count)

    monkeypatch.setattr(workers, "_DAYS_FOR_A_PROCESS", 0)
    for module in (workers, processes):
        monkeypatch.setattr(module, "processes", counted)
    return sizes


def test_groups(started):
    one, two = (epitide.fit(waves(3, 6), threads=threads, **SMALL) for threads in (1, 2))
    assert started == [2]
    pd.testing.assert_frame_equal(one.estimates, two.estimates)


@pytest.mark.parametrize("groups", [1, 3])
def test_origins(started, groups):
    table = waves(groups, 8)
    origins = table["date"].unique()[-3:]
    one, two = (epitide.backtest(table, origins, threads=threads, **SMALL) for threads in (1, 2))
    assert started == [1, 1]
    pd.testing.assert_frame_equal(one.forecasts, two.forecasts)
