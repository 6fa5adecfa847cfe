import numpy as np
import pytest

from epitide.notes import Code
from epitide.nowcasting import Reports, delay_notes
from epitide.nowcasting.weekends import MONDAY, SATURDAY, SUNDAY, TUESDAY, day_kinds
from reference import late_reports
from tests.arrivals import day, read_triangle, triangle
from tests.nowcasting.helpers import interval, shares

HOLIDAYS = [38, 59, 86, 87]


def true_shares(cases, today, ages):
    known = np.bincount(cases.onset[cases.report <= today], minlength=today + 1)
    return known[: -ages - 1 : -1] / cases.counts(today + 1)[: -ages - 1 : -1]


@pytest.mark.parametrize("seeds", [(0, 2, 4), (1, 3, 5)], ids=["every day", "working days"])
def test_the_dip_and_the_catch_up_are_followed(seeds):
    series = [late_reports.with_holidays(seed, np.array(HOLIDAYS), working=0.15) for seed in seeds]

    def error(today, told):
        found = [shares(cases.known_on(today, told), 5) for cases in series]
        return abs(np.subtract(found, [true_shares(cases, today, 5) for cases in series])).mean()

    told = max(error(today, HOLIDAYS) for today in (86, 87, 88, 92))
    assert told < 0.07
    assert error(87, []) > 2 * told


def test_holidays_that_hold_nothing_up_are_learned_to_be_harmless():
    holidays, first, sixth = [15, 29, 38, 50, 59, 86], [], []
    for seed in range(4):
        cases = late_reports.with_holidays(seed, np.array(holidays), working=1)
        untold = shares(cases.known_on(86), 5)
        first.append(untold - shares(cases.known_on(86, holidays[-1:]), 5))
        sixth.append(untold - shares(cases.known_on(86, holidays), 5))
    assert abs(np.mean(sixth)) < min(0.04, np.mean(first) / 2)


def test_a_coming_holiday_changes_nothing():
    cases = late_reports.with_holidays(0, np.array([50]), working=0.1)
    assert np.array_equal(interval(cases.known_on(49, [50]), 5), interval(cases.known_on(49), 5))


def test_weekly_counts_learn_from_earlier_holidays(tmp_path):
    weeks = [12, 25, 37, 50]
    path = tmp_path / "holidays.csv"
    path.write_text("\n".join(["date", *(str(day(7 * week).date()) for week in weeks)]))
    table = triangle(
        [1000] * 51, lambda week: np.array([0.6, 0.4] if week in weeks else [0.8, 0.2]), step_days=7
    )
    data = read_triangle(table, holidays=path, as_of=day(350))
    assert shares(data, 1) == pytest.approx([0.6], abs=0.1)
    assert shares(read_triangle(table, as_of=day(350)), 1) == pytest.approx([0.8], abs=0.03)
    (note,) = delay_notes(Reports(data, "all"))
    assert note.code is Code.INCOMPLETE_COUNTS and "Holidays have held up" in note.text


def test_days_off_behave_like_a_weekend():
    days = np.arange("2022-04-14", "2022-04-22", dtype="datetime64[D]").astype(int)
    easter = day_kinds(days, days[[1, 4]])
    assert list(easter[1:7]) == [SATURDAY, SUNDAY, SUNDAY, SUNDAY, MONDAY, TUESDAY]
    assert np.array_equal(day_kinds(days, days[:0]), days % 7)
