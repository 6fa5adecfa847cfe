"""The number writer, against Python's own formatting."""

import math

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from epitide.results.precision import number_lines, rounded

NEAR_TIES = st.builds(
    lambda digits, power: float(f"{digits}5e{power}"),
    st.integers(-999_999, 999_999),
    st.integers(-30, 3),
)
NUMBERS = st.floats() | st.floats(-1e7, 1e7) | NEAR_TIES | st.integers(-(2**53), 2**53).map(float)
TABLES = hnp.arrays(float, st.tuples(st.integers(0, 4), st.integers(1, 4)), elements=NUMBERS)


@settings(max_examples=500)
@given(TABLES)
@example(np.array([[999.9999999999999, 99999.95, 100000.5, 1.000005, 5e-324, -0.0]]))
def test_numbers_are_rounded_as_python_rounds_them(table):
    expected = [float(f"{x:.6g}" if abs(x) < 1e5 else f"{x:.0f}") for x in table.ravel().tolist()]
    np.testing.assert_array_equal(rounded(table).ravel(), expected)


@settings(max_examples=500)
@given(TABLES)
def test_cells_read_back_exactly_and_are_short(table):
    cells = [line.decode().split(",") for line in number_lines(table)]
    assert [len(row) for row in cells] == [table.shape[1]] * len(table)
    for cell, value in zip((x for row in cells for x in row), table.ravel().tolist(), strict=True):
        if math.isnan(value):
            assert cell == ""
        elif math.isinf(value) or 1e-4 <= abs(value) < 1e15:
            assert cell == repr(value).removesuffix(".0")
        else:
            assert float(cell) == value
