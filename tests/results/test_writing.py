import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epitide
from epitide.csv_text import neutralise, restore, to_csv
from tests.helpers import QUICK, frame, wave

NAMES = ["=1+1", 'a "b", c', "01", "Dún Laoghaire"]


@pytest.mark.parametrize(
    ("make", "options", "tables"),
    [
        (epitide.detect, {"totals": False}, ["alarms"]),
        (epitide.fit, {"model": ["renewal", "hawkes"]}, ["members", "weights"]),
    ],
)
def test_the_files_hold_exactly_what_the_frames_do(tmp_path, make, options, tables):
    counts = pd.concat(frame(wave(12, n, 10**7)).assign(place=x) for n, x in enumerate(NAMES))
    run = make(counts, group="place", **options, **QUICK)
    run.save(tmp_path)
    for name in ["estimates", "parameters", "diagnostics", *tables]:
        path, table = tmp_path / f"{name}.csv", getattr(run, name)
        written = pd.read_csv(path, dtype=str)
        assert "=1+1" not in set(written["group"])
        written = written.assign(group=written["group"].map(restore)).astype(table.dtypes)
        pd.testing.assert_frame_equal(written, table, check_exact=True)
    assert set(run.estimates["group"]) == set(NAMES)


@given(st.lists(st.tuples(st.text('ab ,"\n=é'), st.floats().map(lambda x: x + 0.0), st.integers())))
def test_a_frame_is_written_as_pandas_writes_it(rows):
    table = pd.DataFrame(rows, columns=["text", "number", "whole"])
    table["date"] = pd.date_range("2021-01-01", periods=len(table)).where(table["number"].notna())
    expected = io.StringIO()
    safe = table.assign(text=table["text"].map(neutralise))
    safe.to_csv(expected, index=False, lineterminator="\n")
    assert to_csv(table) == expected.getvalue()
