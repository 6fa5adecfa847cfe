import numpy as np

from epitide.model.yearly_epidemics import YearlyEpidemics, allowances
from tests.helpers import seasons

STEPS = np.arange(260)


def test_each_epidemic_is_found_and_a_freak_year_barely_raises_the_ceiling():
    found = YearlyEpidemics.in_(seasons([300, 350, 3000, 280, 320], [0, 4, -3, 2, 0]))
    peaks = np.array([each.peak for each in found.earlier])
    assert abs(peaks - [26, 82, 127, 184, 234]).max() <= 2
    assert 350 < found.ceiling < 700


def test_a_level_series_with_a_lone_epidemic_has_no_seasons():
    assert not allowances(seasons([0, 0, 400, 0, 0]), 7, STEPS)[:, 160:].any()


def test_an_early_wave_that_did_not_recur_does_not_hide_the_first_true_season():
    counts = seasons([100, 400, 0], [14, -2, 0])[32:123]
    (epidemic,) = YearlyEpidemics.in_(counts).earlier
    assert abs(epidemic.peak - 44) <= 2


def test_what_is_allowed_on_a_date_comes_from_earlier_weeks():
    counts = seasons([300, 500, 200, 400, 300], [0, 5, -4, 2, 0])
    altered = np.where(STEPS < 180, counts, 10 * counts)
    ours, theirs = (allowances(each, 7, STEPS) for each in (counts, altered))
    np.testing.assert_array_equal(ours[:, :181], theirs[:, :181])
    assert ours[0, 182] and not ours[0, 157] and ours[1, -1] < theirs[1, -1]
