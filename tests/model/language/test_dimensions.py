"""Indexed models against NumPy, and their data, results and report."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import epitide
from epitide import InputError
from epitide.model.language.dimensions import Dimension
from epitide.model.language.errors import ModelError
from epitide.model.language.matrix_files import read_matrix
from reference import ages
from tests.helpers import assert_same_results, rows

M, X = np.array([[1, 2, 0], [4, 5, 6], [7, 0, 9]]), np.array([1, 10, 100])
AGE = Dimension("age", ("young", "mid", "65+"))
STREAM = '[streams]\n"cases[age]" = { incidence = "x" }\n'
FEW = {"seed": 1, "threads": 1, "state_particles": 32, "lag": 0, "horizon": 2}


def model(rest=STREAM, matrix=None):
    matrix = matrix or M.tolist()
    return (
        f'[dimensions]\nage = ["young", "mid", "65+"]\n[matrices]\nM = {matrix}\n'
        f'[parameters]\n"x[age]" = {X.tolist()}\n{rest}'
    )


def first_day(source, column, **options):
    made = epitide.simulate(source, 1, truth=True, seed=1, **options)
    return made.query("age != ''")[column].tolist()


def output(formula):
    return f'{STREAM}[outputs]\n"y[age]" = "{formula}"\n'


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("M @ x", M @ X),
        ("x * M @ (x + 1) / 2", X * (M @ (X + 1)) / 2),
        ("transpose(M) @ x", M.T @ X),
        ("M @ (M @ x)", M @ M @ X),
        ("M @ M @ x", M @ M @ X),
        ("x / sum(x) + x['mid']", X / X.sum() + 10),
        ("sum(M @ x)", [(M @ X).sum()] * 3),
        ("age + 10 * (age >= 'mid')", [0, 11, 12]),
        ("leading_eigenvalue(M)", [abs(np.linalg.eigvals(M)).max()] * 3),
    ],
)
def test_formulas_are_numpys(formula, values):
    assert first_day(model(output(formula)), "y") == pytest.approx(list(values))


def test_a_matrix_may_be_a_formula():
    found = first_day(model(output("M @ 1"), '"x[column] * (row > column)"'), "y")
    assert found == [0, 1, 11]


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0\n4,5,6\n7,0,9\n",
        "\ufeffyoung;mid;65+\r\n1,0;2;0;\r\n4;5;6\r\n7;0;9\r\n\r\n",
        ",65+,Young,mid\nmid,6,4,5\n65+,9,7,0\nyoung,0,1,2\n",
        "sep=;\nDaily contacts;;\nyoung;mid;65+\n1;2;0\n4;5;6\n7;0;9\n",
        ",,young,,mid,65+,\n,young,1,,2,0,\n,mid,4,,5,6,\n,65+,7,,0,9,\n",
        '"","mid","young","65+"\n"1",5,4,6\n"2",2,1,0\n"3",0,7,9\n',
        '"young" "mid" "65+"\n"young" 1 2 0\n"mid" 4 5 6\n"65+" 7 0 9\n',
    ],
)
def test_a_matrix_file_is_matched_by_its_labels_and_kept(text, model_file):
    matrix = model_file(text, "m.csv")
    loaded = epitide.load_model(model_file(model(output("M @ x"), '{ file = "m.csv" }')))
    matrix.unlink()
    assert first_day(loaded.text, "y") == list(M @ X)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,0\n4,NA,6\n7,0,9\n", "row for mid and the column for mid"),
        ("1,2,0\n4,5,\n7,0,9\n", r"row for mid and the column for 65\+"),
        ("1,2,0,3\n4,5,6,15\n7,0,9,16\n", "has 3 rows of up to 4 cells"),
        ("V1,V2,V3\n1,2,0\n4,5,6\n7,0,9\n", "no column labelled 'young'"),
        ("", "has 0 rows"),
    ],
)
def test_a_faulty_matrix_file_is_refused_with_its_cause(text, message, model_file):
    model_file(text, "m.csv")
    with pytest.raises(InputError, match=f"m.csv.*{message}"):
        epitide.load_model(model_file(model(matrix='{ file = "m.csv" }')))


CELLS = ["1", "0.5", "0,5", "-2", "1e999", "nan", "", " ", '"', "young", "mid", "65+", "é", "\0"]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=5),
    st.sampled_from(",;\t "),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_matrix_file_is_read_or_refused(tmp_path_factory, rows, separator, encoding):
    folder = tmp_path_factory.getbasetemp()
    (folder / "any.csv").write_bytes("\n".join(map(separator.join, rows)).encode(encoding))
    try:
        assert np.isfinite(found := read_matrix(folder, "any.csv", AGE, ())).all()
        assert np.shape(found) == (3, 3)
    except ModelError as mistake:
        assert "any.csv" in mistake.message


@given(st.permutations(range(3)), st.permutations(range(3)), st.sampled_from(",;\t "))
def test_a_labelled_matrix_may_be_in_any_order(tmp_path_factory, rows, columns, separator):
    folder = tmp_path_factory.getbasetemp()
    table = pd.DataFrame(M / 4, AGE.labels, AGE.labels).iloc[rows, columns]
    decimal = "," if separator == ";" else "."
    table.to_csv(folder / "any.csv", sep=separator, decimal=decimal, encoding="utf-16")
    assert read_matrix(folder, "any.csv", AGE, ()) == (M / 4).tolist()


PARTS = ["x", "M", "age", "'mid'", "x['mid']", "sum(x)", "transpose(M)", "row", "x.x", "2", "x[0]"]
FORMS = ["({} @ {})", "({} * {})", "sum({} + {})", "{}[{}]", "max({}, {})", "({} < {})"]


@given(
    st.recursive(
        st.sampled_from(PARTS),
        lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part),
        max_leaves=4,
    )
)
def test_any_indexed_formula_is_written_out_or_refused(formula):
    try:
        assert len(first_day(model(output(formula)), "y")) == 3
    except InputError as error:
        assert "line 10" in str(error)


def test_set_changes_one_stratum_or_all():
    assert first_day(model(), "expected_cases", set={"x[mid]": 3, "x": 2}) == [2, 3, 2]


def test_people_age_into_the_next_stratum():
    flows = '[compartments]\n"S[age]" = "x"\n[flows]\n"ageing[age]" = '
    flows += '{ from = "S", to = "S[next]", rate = 100 }\n'
    assert first_day(model(flows + STREAM), "S") == [0, 1, 110]


def test_a_covariate_may_differ_by_stratum():
    table = pd.DataFrame({"date": "2021-01-01", "age": ["", "mid"], "z": [2, 7]})
    text = model('[covariates]\n"z[age]" = "step"\n' + output("z"))
    assert first_day(text, "y", covariates=table, start="2021-01-01") == [2, 7, 2]


def test_an_update_may_give_a_stratum_its_first_rows_but_not_a_misspelt_one():
    text = model('[covariates]\n"z[age]" = "step"\n' + output("z"))
    shared = pd.DataFrame({"date": ["2021-01-01"], "age": "", "z": 2})
    made = epitide.simulate(text, 4, covariates=shared, seed=1)
    run = epitide.fit(made, stratum="age", model=text, covariates=shared, **FEW)
    own = pd.DataFrame({"date": ["2021-01-03"], "age": "mid", "z": 7})
    found = run.update(covariates=own).estimates
    assert rows(found, "y[mid]", "filtered")["mean"].tolist() == [2, 2, 7, 7]
    assert rows(found, "y[young]", "filtered")["mean"].tolist() == [2] * 4
    misspelt = pd.concat([own, own.assign(age="65 +")])
    for call in (run.update, run.project):
        with pytest.raises(InputError, match=r"stratum '65 \+'.*Did you mean '65\+'"):
            call(covariates=misspelt)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model('[streams]\ncases = { incidence = "x" }\n'), r"line 8.*Write sum\(x\)"),
        (model(output("x['old']")), "age has no stratum 'old'"),
        (model(output("M * x")), "'M' is a matrix"),
        (model(output("x @ M")), "needs one of .matrices. on its left"),
        (model(matrix="[[1, 2], [3, 4]]"), "give 3 rows of 3 numbers"),
        (model(matrix='{ file = "absent.csv" }'), "cannot read absent.csv"),
        (model('"z[age]" = [1, 2]\n' + STREAM), "give 3 values"),
        (model('"z[place]" = 1\n' + STREAM), "give z once"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        epitide.load_model(text)


def test_long_data_meet_their_strata_and_a_stream_that_has_none():
    text = model(STREAM + 'deaths = { incidence = "sum(x) / 10" }\n')
    made = epitide.simulate(text, 4, seed=1).sample(frac=1, random_state=1)
    data = epitide.read(made, stratum="age", count=["cases", "deaths"])
    cases = made.query("age != ''")
    means = cases["age"].map({"young": 1, "mid": 10, "65+": 100})
    exact = stats.poisson.logpmf(cases["cases"].astype(int), means).sum()
    exact += stats.poisson.logpmf(made["deaths"].dropna().astype(int), 11.1).sum()
    assert epitide.log_likelihood(text, data, particles=8, seed=1) == pytest.approx(exact)


def test_data_that_do_not_match_the_strata_are_refused():
    made = epitide.simulate(model(), 4, seed=1)
    with pytest.raises(InputError, match="the stratum 'old'"):
        epitide.fit(made.replace("65+", "old"), stratum="age", model=model(), **FEW)
    with pytest.raises(InputError, match="Name that column of the data with --stratum"):
        epitide.fit(made, where="age=mid", model=model(), **FEW)
    with pytest.raises(InputError, match="has no strata of cases"):
        epitide.fit(made, stratum="age", **FEW)


def test_a_run_gives_each_stratum_and_the_total_and_updates(tmp_path):
    text = model().replace("65+", "<b>old")
    made = epitide.simulate(text, 6, start="2021-01-01", seed=1)
    run = epitide.fit(made, stratum="age", model=text, **FEW)
    for name, mean in {"expected_cases[mid]": 10, "expected_cases": 111}.items():
        assert set(rows(run.estimates, name, "forecast")["mean"]) == {mean}
    epitide.fit(made, stratum="age", model=text, until="2021-01-04", **FEW).save(tmp_path)
    assert_same_results(epitide.load(tmp_path).update(made), run)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "By age" in page and "&lt;b&gt;old" in page and "<b>old" not in page


@pytest.mark.parametrize("strata", [3, 7])
def test_rt_and_growth_are_those_of_the_next_generation_matrix(strata):
    text = ages.model_text(strata)
    made = epitide.simulate(text, 60, set={"beta": 0.3, "gamma": 0.1}, truth=True, seed=1)
    last = made[made["date"] == made["date"].max()]
    total, parts = last.iloc[0], last.iloc[1:]
    infecting = 0.3 * ages.STEP * parts["S"].to_numpy(float)[:, None] * ages.mixing(strata)
    leaving = -np.expm1(-0.1 * ages.STEP)
    leading = abs(np.linalg.eigvals(infecting)).max()
    # A chance of infection is slightly below its rate times the step.
    assert total["Rt"] == pytest.approx(leading / leaving, rel=3e-3)
    assert total["growth_rate"] == pytest.approx(np.log1p(leading - leaving) / ages.STEP, abs=1e-3)
    assert parts["Rt"].tolist() == pytest.approx(infecting.sum(axis=0) / leaving, rel=3e-3)
    assert total["infections"] == parts["infections"].sum()
