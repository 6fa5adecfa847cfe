"""Every note has a documented code, and reaches the table, Python and the report."""

import re

import pandas as pd

import epitide
from epitide.notes import Code
from reference.paths import ROOT
from tests.helpers import QUICK, frame, wave


def test_the_manual_lists_every_code_with_its_severity():
    rows = re.findall(r"^\| `([a-z-]+)` \| (\w+) \|", (ROOT / "docs/notes.md").read_text(), re.M)
    assert sorted(rows) == sorted((code.value, code.severity.value) for code in Code)


def test_an_updates_warning_of_a_wrong_file_stays_with_the_run(tmp_path):
    counts = frame(wave(30) + 100)
    run = epitide.fit(counts, **QUICK, horizon=1)
    run.update(counts.assign(cases=counts["cases"] * 20)).save(tmp_path)
    written = pd.read_csv(tmp_path / "notes.csv", keep_default_na=False)
    assert list(written) == ["group", "code", "severity", "text"]
    [text] = written.query("code == 'large-revisions' and severity == 'warning'")["text"]
    opened = epitide.load(tmp_path)
    assert text in opened.warnings and text in opened.update().warnings
    assert text[:12] in (tmp_path / "report.html").read_text()
    pd.testing.assert_frame_equal(opened.notes, written, check_dtype=False)


def test_a_file_that_stops_short_is_warned_of_until_a_whole_one_comes():
    counts = frame(wave(30))
    run = epitide.fit(counts, **QUICK, horizon=1).update(counts[:20])
    assert "file-stops-short" in set(run.notes["code"])
    assert "file-stops-short" not in set(run.update(counts).notes["code"])
