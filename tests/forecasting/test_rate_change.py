import numpy as np
import pytest

from epitide.forecasting.rate_change import CATEGORIES, categories, category_chances


def named(changes, population):
    path = 1000.0 + np.array([[0, *changes]])
    return [CATEGORIES[place] for place in categories(path, population)[0]]


@pytest.mark.parametrize(
    ("changes", "category"),
    [
        ((29, 49, 69, 99), "stable"),
        ((-29, -49, -69, -99), "stable"),
        ((30, 50, 70, 100), "increase"),
        ((169, 299, 399, 499), "increase"),
        ((170, 300, 400, 500), "large_increase"),
        ((-30, -50, -70, -100), "decrease"),
        ((-170, -300, -400, -500), "large_decrease"),
    ],
)
def test_each_week_ahead_has_its_own_thresholds(changes, category):
    assert named(changes, 10_000_000) == [category] * 4


def test_under_ten_admissions_is_stable_in_however_small_a_place():
    assert named([9, -9, 10], 100_000) == ["stable", "stable", "large_increase"]


def test_each_path_is_measured_from_its_own_baseline():
    baselines = np.arange(100.0, 1100)[:, None]
    chances = category_chances(baselines + np.array([0, 0, 60]), 10_000_000)
    np.testing.assert_allclose(chances, [[0, 0, 1, 0, 0], [0, 0, 0, 1, 0]], atol=0.001)
