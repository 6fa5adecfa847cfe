"""Runs that earlier releases saved. Never regenerate them: add a folder for each release."""

import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import epitide
from tests.saving.kinds import KINDS, Drift, said

RELEASED = Path(__file__).parent / "released"
ARCHIVES = sorted(RELEASED.glob("*/*.zip"))


def assert_tables_as_written(run, folder):
    paths = [path for path in folder.glob("*.csv") if path.name != "notes.csv"]
    assert len(paths) >= 3
    for path in paths:
        written = pd.read_csv(path, dtype={"group": str}, parse_dates=["date"])
        opened = getattr(run, path.stem)[written.columns]
        assert len(opened) == len(written)
        if len(written):
            pd.testing.assert_frame_equal(opened, written, check_dtype=False, rtol=1e-5)


def test_every_kind_of_state_is_kept():
    assert {archive.stem for archive in ARCHIVES} == set(KINDS)


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_run_opens_whole_and_updates(archive, tmp_path):
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(tmp_path)
    kind, code = KINDS[archive.stem], Drift() if archive.stem == "python-model" else None
    run = epitide.load(tmp_path, model=code)
    if kind.interrupted_at:
        run = run.update(threads=1)
    else:
        assert_tables_as_written(run, tmp_path)
        for part, texts in json.loads((tmp_path / "said.json").read_text()).items():
            assert set(texts) <= set(said(run)[part])
        assert not [note for note in run._findings.notes if "--" in note.finding]
    assert len(run.forecast(2).query("variable == 'cases' and kind == 'forecast'")) >= 2

    newer = kind.table(kind.steps + 2)
    run.update(newer, threads=1).save(tmp_path)
    later = epitide.load(tmp_path)
    step = pd.Timedelta(days=run.data.step_days)
    assert later.diagnostics["date"].max() == run.diagnostics["date"].max() + 2 * step
    # A model starts from the first week, and late reports change older dates.
    if kind.is_reread:
        afresh = epitide.read(newer, **kind.reading)
        for group in afresh.groups:
            assert later.data.series(group).is_like(afresh.series(group))
    elif kind.steps >= 7 and not kind.reading.keys() & {"vintage", "report_date"}:
        before = later.diagnostics[later.diagnostics["date"] <= run.diagnostics["date"].max()]
        pd.testing.assert_frame_equal(before.reset_index(drop=True), run.diagnostics)
    gains = later.diagnostics.groupby(["group", "model"])["log_evidence"].diff().dropna()
    assert gains.abs().max() < 2000


def test_a_run_with_groups_models_and_vintages_opens_and_carries_on(tmp_path):
    folder = shutil.copytree(RELEASED / "format-1", tmp_path / "run")
    run = epitide.load(folder)
    assert_tables_as_written(run, folder)
    assert len(run.forecast(3).query("variable == 'cases'")) == 3

    news = {"date": "2024-03-30", "published": "2024-04-03", "cases": 30, "place": "01"}
    run.update(pd.DataFrame([news])).save(folder)
    later = epitide.load(folder)
    assert later.diagnostics["date"].max() == pd.Timestamp("2024-03-30")
    early = "date < '2024-03-01'"
    assert later.parameters.query(early).equals(run.parameters.query(early))
