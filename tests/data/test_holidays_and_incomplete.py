import pandas as pd
import pytest

from epitide.data import Data, read, read_with
from epitide.errors import InputError


def holidays_of(data, group="all", first="2021-01-01", last="2021-12-31"):
    return data.holidays(group, first, last).astype(str).tolist()


def test_a_code_gives_holidays_beyond_the_data(daily):
    data = read(daily([5, 3, 4]), holidays="de")
    assert holidays_of(data, "all", "2030-04-19", "2030-04-22") == ["2030-04-19", "2030-04-22"]
    assert "2021-08-30" in holidays_of(read(daily([5, 3, 4]), holidays="GB-ENG"))
    assert "2021-08-30" not in holidays_of(read(daily([5, 3, 4]), holidays="GB-SCT"))
    assert len(holidays_of(read(daily([5, 3, 4]), holidays="SE"))) < 20
    assert holidays_of(read(daily([5, 3, 4]))) == []


@pytest.mark.parametrize(
    ("code", "said"),
    [("XQ", "known country"), ("GB-ENX", "Did you mean 'ENG'"), ("none.csv", "neither a file")],
)
def test_an_unknown_calendar_is_refused(daily, code, said):
    with pytest.raises(InputError, match=said):
        read(daily([5, 3, 4]), holidays=code)


def test_a_table_of_holidays_is_needed_only_once(daily, tmp_path):
    path = tmp_path / "holidays.csv"
    path.write_text("date,place\n2021-12-25,\n2021-03-02,North\n")
    frame = pd.concat([daily([5, 3, 4]).assign(place=name) for name in ("north", "south")])
    data = read(frame, group="place", holidays=path)
    path.unlink()
    data = Data.from_saved(data.to_saved())
    data, _ = data.merged(read_with(frame.assign(cases=9), data.options.for_update()))
    assert holidays_of(data.only("north"), "north") == ["2021-03-02", "2021-12-25"]
    assert holidays_of(data.as_of("2021-03-01"), "south") == ["2021-12-25"]


def test_incomplete_steps_follow_the_end_of_the_data(daily):
    data = read(daily([5, 3, 4, 6, 2]), incomplete=2)
    views = [data.as_of(f"2021-03-0{day}") for day in (2, 3, 4, 5, 9)]
    assert [view.incomplete_steps("all") for view in views] == [0, 0, 1, 2, 2]
    newer = read_with(daily([5, 3, 4, 7, 5, 1]), data.options.for_update())
    assert Data.from_saved(data.merged(newer)[0].to_saved()).incomplete_steps("all") == 2
    assert read(daily([5, 3]), incomplete=9).incomplete_steps("all") == 2
    with pytest.raises(InputError, match="Drop --incomplete"):
        read(daily([5, 3]), incomplete=1, vintage="published")
