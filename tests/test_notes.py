"""Every note has a documented code, and reaches the table, Python and the report."""

import ast
import re

import pandas as pd
import pytest

import epitide
from epitide.notes import Code, Note
from reference.paths import ROOT
from tests.helpers import QUICK, frame, wave

OPTION_OR_COMMAND = re.compile(r"(?<![^\s('\"])--[a-z{]|\bepitide [a-z]")
SOURCE = ROOT / "src/epitide"


def definitions(scope):
    """Each name that is assigned or defined in this scope, with what makes it."""
    for node in ast.walk(scope):
        if isinstance(node, ast.FunctionDef):
            yield from ((node.name, r) for r in ast.walk(node) if isinstance(r, ast.Return))
        elif isinstance(node, ast.Assign | ast.AugAssign):
            target, value = getattr(node, "target", None) or node.targets[0], node.value
            is_paired = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
            pairs = zip(target.elts, value.elts, strict=True) if is_paired else [(target, value)]
            yield from ((name.id, made) for name, made in pairs if isinstance(name, ast.Name))


def names_an_option(node, defined):
    """Whether an expression, or any definition behind it, spells out an option or a command."""
    if isinstance(node, ast.Constant | ast.JoinedStr) and OPTION_OR_COMMAND.search(
        ast.unparse(node)
    ):
        return True
    if isinstance(node, ast.Name):
        others = [(name, made) for name, made in defined if name != node.id]
        behind = (made for name, made in defined if name == node.id)
        return any(names_an_option(made, others) for made in behind)
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    if called in ("flag", "table.require"):  # The second gives its option only to an error.
        return called == "flag"
    return any(names_an_option(part, defined) for part in ast.iter_child_nodes(node))


def findings_with_options(source):
    """The lines that make such notes."""
    module = ast.parse(source)
    constants = [pair for n in module.body if isinstance(n, ast.Assign) for pair in definitions(n)]
    return sorted(
        {
            call.lineno
            for function in ast.walk(module)
            if isinstance(function, ast.FunctionDef)
            for call in ast.walk(function)
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "Note"
            if names_an_option(call.args[1], [*constants, *definitions(function)])
        }
    )


def test_no_finding_in_the_source_names_an_option():
    found = [
        f"{path.relative_to(SOURCE)}:{line}"
        for path in SOURCE.rglob("*.py")
        for line in findings_with_options(path.read_text(encoding="utf-8"))
    ]
    assert not found, "Move the option into the note's advice."


@pytest.mark.parametrize(
    ("body", "lines"),
    [
        ('Note(code, f"It has {n}. Give --until.")', [2]),
        ('hint = "Use epitide read."; Note(code, f"It fell. {hint}")', [2]),
        ('Note(code, f"Raise --{name}.")', [2]),
        ('Note(code, f"Raise {flag(name)}.")', [2]),
        ('Note(code, "It fell.", advice="Give --until.")', []),
    ],
)
def test_a_finding_that_names_an_option_is_caught(body, lines):
    assert findings_with_options(f"def f():\n    {body}") == lines


def test_advice_follows_its_finding_and_stays_apart_in_a_saved_run(tmp_path):
    counts = frame(wave(30)).drop(index=5).assign(deaths=1).astype(str)
    counts.loc[9, "cases"] = "none"
    run = epitide.fit(counts, count="cases", zero="none", **QUICK, horizon=1)
    run.save(tmp_path)
    notes = epitide.load(tmp_path)._findings.notes
    assert notes == run._findings.notes
    assert not [note for note in notes if OPTION_OR_COMMAND.search(note.finding)]
    assert any(note.advice for note in notes) and any(note.whole for note in notes)
    texts = dict(pd.read_csv(tmp_path / "notes.csv")[["code", "text"]].to_numpy())
    assert texts["zero-marks"] == "Read 'none' as zero (--zero)."
    assert texts["unknown-values"].startswith("Unknown: 1 value. If absent dates mean")


def test_a_lead_goes_before_the_text_with_or_without_its_advice():
    plain = Note(Code.HEADER, "It is 1;", advice="--decimal changes that.").led_by("In a: ")
    woven = Note(Code.HEADER, "It is 0.", whole="It is 0 (--zero).").led_by("In a: ")
    assert plain.text == "In a: It is 1; --decimal changes that."
    assert woven.text == "In a: It is 0 (--zero)."
    assert [n.without_advice().text for n in (plain, woven)] == ["In a: It is 1.", "In a: It is 0."]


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
