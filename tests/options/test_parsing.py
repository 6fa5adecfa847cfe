"""Whatever is typed for an option, it is understood or plainly refused."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epitide
from epitide.api.fitting import prepare
from epitide.data.options import read_options
from epitide.options.data import DataOptions
from epitide.options.declaring import as_plain, checked, declarations, from_plain
from epitide.options.fitting import Options
from tests.helpers import frame, wave

PIECES = ["=", ",", " ", "-", "(", ")", "0", "1", "2.5", "1e999", "nan", "2021-01-09", "٣", "\0"]
PIECES += ["cases", "week", "rate", "flu", "nu", "uniform", "sum", "true"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=4).map("".join)
SINGLE = TEXTS | st.integers(-2, 10**20) | st.floats() | st.booleans()
VALUES = SINGLE | st.lists(SINGLE, max_size=2) | st.dictionaries(TEXTS, SINGLE, max_size=2)


@settings(max_examples=300)
@given(name=st.sampled_from(list(declarations(Options))), value=VALUES)
def test_any_fit_option_is_refused_or_survives_saving(name, value):
    try:
        options = checked(Options, {name: value})
    except epitide.InputError:
        return
    assert from_plain(Options, as_plain(options)) == options


@settings(max_examples=300)
@given(name=st.sampled_from(list(declarations(DataOptions))), value=VALUES)
def test_any_data_option_is_taken_or_refused(name, value):
    with suppress(epitide.InputError):
        read_options({name: value})


@settings(max_examples=150)
@given(name=st.sampled_from(["set", "population", "disease", "generation_time"]), value=VALUES)
def test_any_model_option_gives_a_plan_or_is_refused(name, value):
    with suppress(epitide.InputError):
        prepare(frame(wave(10)), {name: value})


@pytest.mark.parametrize("condition", ["place!=US", "place != US", "place>=US", "place<=US"])
def test_a_comparison_in_where_is_not_taken_for_equality(condition):
    table = frame(wave(10)).assign(place="US")
    with pytest.raises(epitide.InputError, match="only keep the rows that equal"):
        epitide.read(table, where=condition)


def test_a_population_that_is_no_number_names_its_group():
    with pytest.raises(epitide.InputError, match="'many' for the group 'all'"):
        prepare(frame(wave(10)), {"population": {"all": "many"}})
