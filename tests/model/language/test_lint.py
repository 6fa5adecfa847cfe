import pytest

import epitide
from epitide.model.catalogue import built_in_models
from epitide.model.language.lint import likely_mistakes
from reference.paths import ROOT
from tests.helpers import QUICK

TEXT = """
[parameters]
ends = 2021-01-03
wait = 2
[compartments]
I = 500
H = 0
[flows]
admissions = { from = "I", to = "H", rate = "0.1" }
[streams]
cases = { incidence = "admissions" }
beds = { prevalence = "H" }
"""


@pytest.mark.parametrize(
    ("right", "slip", "said"),
    [
        ('"0.1"', '"0.1 * I / 500"', "per person"),
        ('incidence = "admissions"', 'incidence = "H"', "Name a flow"),
        ('prevalence = "H"', 'prevalence = "admissions"', "Name a compartment"),
        ('prevalence = "H"', 'prevalence = "0.5 * admissions + 0.1"', "Name a compartment"),
        ("H = 0", "H = 0.01", '"0.01 * N"'),
        ('"0.1"', "\"0.1 * (day < '2021-01-03')\"", "Write date for day"),
        ('"0.1"', '"0.1 * (ends > day)"', "Write date for day"),
        ('"0.1"', '"0.1 * (date > 10)"', "10, which is not a date"),
        ('"0.1"', '"0.1 * (date < 20210103)"', "which is not a date"),
        ('"0.1"', '"0.1 * (date < 2021-1-3)"', "which is not a date"),
        ("wait = 2", "wait = 2\ntime_step = 0.5", "Move it above the first heading"),
        ('"0.1"', '"0.1 * (date > wait)"', "wait, which is not a date"),
    ],
)
def test_a_likely_slip_is_warned_of(right, slip, said):
    model = epitide.load_model(TEXT.replace(right, slip))
    counts = epitide.simulate(model, 4, seed=1)
    assert said in counts.attrs["warnings"][0]
    assert any(said in text for text in epitide.fit(counts, model=model, **QUICK).warnings)


@pytest.mark.parametrize(
    "test", ["date < ends", "day > wait", "date - ends > wait", "date < 18630", "date - 7 < ends"]
)
def test_days_and_dates_that_are_used_rightly_pass(test):
    assert likely_mistakes(epitide.load_model(TEXT.replace('"0.1"', f'"0.1 * ({test})"'))) == []


SIR = """
population = 10000
[compartments]
S = "N - I"
I = 100
R = 0
[variables]
W = { next = "0.8 * W + I" }
[flows]
infections = { from = "S", to = "I", rate = "RATE", infection = true }
recoveries = { from = "I", to = "R", rate = 0.2 }
[streams]
cases = { incidence = "infections" }
"""


@pytest.mark.parametrize(
    ("rate", "said"),
    [
        ("(0.1 * I + 0.1 * W) / N", "through the variable W"),
        ("0.4 * (N - S - R) / N", "by subtracting S"),
        ("0.4 * exp(-W / N) * I / N", None),
        ("(0.4 * I + 1) / (S + I + R)", None),
    ],
)
def test_a_route_that_rt_leaves_out_is_warned_of(rate, said):
    found = likely_mistakes(epitide.load_model(SIR.replace("RATE", rate)))
    assert [said in text for text in found] == ([True] if said else [])


def test_an_impossible_rt_gives_no_verdict():
    model = epitide.load_model(SIR.replace("RATE", "0.4 * (N - S - R) / N"))
    run = epitide.fit(epitide.simulate(model, 10, seed=1), model=model, **QUICK)
    assert "shrinking" not in run.summary()


def test_a_prevalence_is_not_added_up_into_weeks():
    with pytest.raises(epitide.InputError, match="beds as a prevalence"):
        epitide.fit(epitide.simulate(TEXT, 20, seed=1), model=TEXT, aggregate="week", **QUICK)


def test_columns_named_after_the_streams_get_their_own_error():
    counts = epitide.simulate(TEXT, 40, seed=1).assign(beds=lambda rows: rows["cases"].cumsum())
    with pytest.raises(epitide.InputError, match=r"'beds' hardly ever fall.*every column"):
        epitide.fit(counts, model=TEXT, **QUICK)


def test_no_shipped_model_has_one():
    for source in [*built_in_models(), *ROOT.glob("examples/**/*.toml")]:
        assert likely_mistakes(epitide.load_model(source)) == []


def test_a_lone_column_is_not_taken_for_another_stream():
    counts = epitide.simulate(TEXT, 4, seed=1)
    with pytest.raises(epitide.InputError, match="--count beds=beds"):
        epitide.fit(counts, count="beds", model=TEXT, **QUICK)
    for stream, column in [("beds", "beds"), ("cases", "cases")]:
        run = epitide.fit(counts, count=f"{stream}={column}", model=TEXT, **QUICK)
        assert run.data.streams == (stream,)
