"""Runs that earlier releases saved. Never regenerate them: add one for each new format."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import epitide
from epitide.store.manifest import FORMAT


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_saved_run_opens_whole_and_carries_on(version, tmp_path):
    folder = shutil.copytree(
        Path(__file__).parent / "saved" / f"format-{version}", tmp_path / "run"
    )
    run = epitide.load(folder)
    for name in ("estimates", "parameters", "diagnostics", "weights"):
        written = pd.read_csv(folder / f"{name}.csv", dtype={"group": str}, parse_dates=["date"])
        opened = getattr(run, name)[written.columns]
        pd.testing.assert_frame_equal(opened, written, check_dtype=False, rtol=1e-4)
    assert len(run.forecast(3).query("variable == 'cases'")) == 3

    news = {"date": "2024-03-30", "published": "2024-04-03", "cases": 30, "place": "01"}
    run.update(pd.DataFrame([news])).save(folder)
    later = epitide.load(folder)
    assert later.diagnostics["date"].max() == pd.Timestamp("2024-03-30")
    early = "date < '2024-03-01'"
    assert later.parameters.query(early).equals(run.parameters.query(early))
