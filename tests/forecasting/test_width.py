import numpy as np
import pytest
from scipy import stats

from epitide.forecasting.weights import SKILL_LEVELS
from epitide.forecasting.width import WidthRecord, rescaled


@pytest.mark.parametrize("true_sd", [0.6, 1, 1.5])
def test_a_long_record_finds_the_true_spread(true_sd):
    rng, record = np.random.default_rng(1), WidthRecord(104)
    said = np.broadcast_to((10 + stats.norm.ppf(SKILL_LEVELS)) ** 4, (3, 104, 4, 10))
    for _ in range(20):
        record.add(np.arange(104, 0, -1), said, rng.normal(10, true_sd, (104, 4)) ** 4)
    assert record.factor() == pytest.approx(true_sd, rel=0.1)


def test_unknown_outcomes_and_forecasts_teach_nothing():
    record, said = WidthRecord(104), np.tile(np.arange(10.0), (3, 2, 4, 1))
    said[-1, 0] = np.nan
    record.add(np.array([2, 1]), said, np.array([[5.0] * 4, [np.nan] * 4]))
    assert record.factor() == WidthRecord(104).factor()


def test_narrowing_keeps_the_median_and_spares_the_tails():
    roots = 10 + stats.norm.ppf((np.arange(1001) + 0.5) / 1001)[:, None]
    kept = (rescaled(roots**4, 0.7) ** 0.25 - 10)[:, 0]
    assert kept[500] == pytest.approx(0, abs=1e-9)
    assert kept[750] / stats.norm.ppf(0.75) == pytest.approx(0.7, abs=0.02)
    assert 0.8 < kept[990] / stats.norm.ppf(0.99) < 0.9
