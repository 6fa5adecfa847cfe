"""The manual's `sh`, `python` and `toml` examples run, and it covers the whole interface."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import typer

import epitide
from epitide.cli import app
from reference.paths import ROOT
from tests.helpers import frame, wave

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
TEXTS = {name: page.read_text("utf-8") for name, page in PAGES.items()}
EXAMPLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if EXAMPLE.search(text)])
def test_the_examples_run_in_order(page, command, model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame(wave(60)).to_csv("cases.csv", index=False)
    for table in PAGES[page].parent.glob("*.csv"):
        shutil.copy(table, tmp_path)
    names = {"epitide": epitide, "__name__": "example"}
    for language, example in EXAMPLE.findall(TEXTS[page]):
        if language == "python":
            exec(example, names)
        elif example.startswith("# scenarios.toml"):
            model_file(example, "scenarios.toml")
        elif language == "toml":
            named = re.match(r"# (\S+\.toml)\n", example)
            assert epitide.load_model(model_file(example, *named.groups() if named else ())).streams
        else:
            for line in example.replace("\\\n", "").splitlines():
                if not line.startswith("epitide "):
                    subprocess.run(["sh", "-c", line], check=True)
                    continue
                typed, _, comment = line.partition("  # ")
                words, _, target = typed.partition(" 2> ")[0].partition(" > ")
                status, out, err = command(words.removeprefix("epitide "))
                assert status == (2 if comment == "refused" else 0), f"{line}\n{err}"
                if target:
                    Path(target.strip()).write_text(out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_every_public_name_command_and_option_is_in_the_manual():
    commands = typer.main.get_command(app).commands
    flags = {flag for each in commands.values() for option in each.params for flag in option.opts}
    wanted = {f"epitide {name}" for name in commands} | {f"epitide.{n}" for n in epitide.__all__}
    wanted |= {flag for flag in flags if flag.startswith("--")}
    manual = "\n".join(TEXTS.values())
    assert {name for name in wanted if not re.search(rf"{name}(?![\w-])", manual)} == set()


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: epitide\.(\w+)$", TEXTS["api.md"], re.MULTILINE)
    assert sorted(listed) == sorted(epitide.__all__)
