"""Where a command's tables go."""

import io
from contextlib import redirect_stdout

import pytest

import epitide
from epitide.cli.output import GuardedOutput, emit
from tests.helpers import QUICK, frame, wave


def test_a_table_reaches_an_output_that_takes_only_text():
    with redirect_stdout(GuardedOutput(io.StringIO())) as output:
        emit("Łódź\n")
    assert output.getvalue() == "Łódź\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    epitide.fit(frame(wave(14)), **QUICK, horizon=1).save(folder)
    return folder


@pytest.mark.parametrize("line", ["forecast {} --horizon 1", "draws {} --number 2"])
@pytest.mark.parametrize(
    ("name", "is_misnamed"),
    [("x.xlsx", True), ("x.JSON", True), ("x.csv.gz", True), ("x.csv", False), ("x.2021", False)],
)
def test_a_name_that_promises_another_format_gets_csv_and_a_warning(
    command, saved, tmp_path, line, name, is_misnamed
):
    path = tmp_path / name
    status, _, err = command(f"{line.format(saved)} --out {path}")
    assert status == 0 and path.read_text().startswith("group,")
    assert err.count(f"{name} was written as plain CSV") == is_misnamed
