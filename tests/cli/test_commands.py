"""The command as a script sees it: exit status, standard output and the files written."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import epitide
from epitide import store
from epitide.parallel import workers
from tests.helpers import frame, wave

SMALL = "--theta-particles 32 --state-particles 32 --moves 2 --seed 1"
Q = ["mean", "q0.025", "q0.25", "q0.5", "q0.75", "q0.975"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame(wave(20)).to_csv("cases.csv", index=False)
    frame(wave(22)).to_csv("later.csv", index=False)
    return tmp_path


def test_a_day_in_the_life_of_a_run(command, folder):
    status, out, _ = command(f"fit cases.csv {SMALL} --out run")
    assert status == 0 and "Rt" in out
    estimates = pd.read_csv("run/estimates.csv")
    assert list(estimates) == ["group", "variable", "kind", "date", *Q]
    promised = {"Rt", "growth_rate", "p_growing", "infections", "cases", "expected_cases"}
    assert promised <= set(estimates["variable"])
    assert set(estimates["kind"]) == {"filtered", "smoothed", "forecast"}
    assert list(pd.read_csv("run/parameters.csv")) == ["group", "model", "parameter", "date", *Q]
    assert list(pd.read_csv("run/diagnostics.csv"))[:4] == [
        "group",
        "model",
        "date",
        "log_evidence",
    ]
    assert "Rt" in (folder / "run" / "report.html").read_text("utf-8")

    status, out, _ = command("update run later.csv")
    assert status == 0 and "2 new values" in out
    status, out, _ = command("forecast run --horizon 3")
    dates = pd.read_csv(io.StringIO(out))["date"].unique().tolist()
    assert status == 0 and dates == ["2021-01-23", "2021-01-24", "2021-01-25"]

    before = (folder / "run" / "estimates.csv").read_bytes()
    status, _, err = command(f"fit cases.csv {SMALL} --out run")
    assert status == 2 and "--overwrite" in err
    (folder / "bad.csv").write_text("date,cases\n2021-01-23,many\n")
    status, _, err = command("update run bad.csv")
    assert status == 2 and "bad.csv" in err
    with store.writing("run"):
        second = subprocess.run(
            [sys.executable, "-m", "epitide", "update", "run", "cases.csv"],
            capture_output=True,
            text=True,
        )
    assert second.returncode == 1 and "already writing" in second.stderr
    assert (folder / "run" / "estimates.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("fit absent.csv --out run", "absent.csv"),
        ("fit cases.csv --out .", "not empty"),
        ("fit cases.csv --count case --out run", "cases"),
        ("fit cases.csv --model sier --out run", "seir"),
        ("fit cases.csv --model seir --out run", "--population"),
        ("fit cases.csv --method smc --out run", "--method"),
        ("fit cases.csv --method filter --out run", "--set"),
        ("fit cases.csv --set phy=1 --out run", "phi"),
        ("fit cases.csv --horizon -1 --out run", "--horizon"),
        ("fit cases.csv --threads 0 --out run", "--threads"),
        ("fit cases.csv --theta-particles 100000 --state-particles 100000 --out run", "GB"),
        ("update run cases.csv", "not an epitide run"),
        ("forecast cases.csv", "not an epitide run"),
        ("simulate seir --steps 0", "--steps"),
        ("models sier", "seir"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(command, folder, arguments, named):
    status, out, err = command(arguments)
    assert (status, out) == (2, "") and named in err
    assert sorted(path.name for path in folder.iterdir()) == ["cases.csv", "later.csv"]


def test_a_printed_model_simulates_data_that_fit_reads(command, folder):
    (folder / "mine.toml").write_text(command("models seir")[1], encoding="utf-8")
    _, out, _ = command("simulate mine.toml --steps 9 --population 50000 --seed 1")
    (folder / "simulated.csv").write_text(out)
    fit = f"fit simulated.csv --model mine.toml --population 50000 {SMALL} --out run"
    assert command(fit)[0] == 0
    (folder / "mine.toml").unlink()
    assert set(epitide.load("run").forecast(2)["kind"]) == {"forecast"}


def test_a_backtest_says_that_it_skipped_the_title_of_its_origins(command, folder):
    (folder / "origins.csv").write_text("Origins for the winter, by week\norigin\n2021-01-15\n")
    status, _, err = command(
        f"backtest cases.csv --origins origins.csv --horizon 1 {SMALL} --out b"
    )
    said = "In origins.csv: Skipped 1 row above the header."
    assert status == 0 and said in err and said in (folder / "b/notes.csv").read_text()


def test_a_failed_group_is_named_in_the_exit_status(command, folder):
    places = pd.concat(frame(wave(9)).assign(place=name) for name in ("north", "south"))
    places.to_csv("places.csv", index=False)
    (folder / "sizes.csv").write_text("place,population\nnorth,90000\n")
    fit = f"fit places.csv --group place --model seir --population sizes.csv {SMALL} --out run"
    status, _, err = command(fit)
    assert status == 1 and "south" in err
    assert set(pd.read_csv("run/estimates.csv")["group"]) == {"north"}


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        ("fit --help", "numpy pandas"),
        ("read cases.csv", "numba scipy jinja2"),
        (f"fit cases.csv --out run {SMALL}", "matplotlib distributed sympy loky scipy.stats"),
    ],
)
def test_a_command_imports_only_what_it_needs(folder, arguments, heavy):
    command = [sys.executable, "-X", "importtime", "-m", "epitide", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = re.findall(r"\| +(\S+)$", done.stderr, re.MULTILINE)
    assert "typer" in imported
    unwanted = tuple(f"{name}." for name in heavy.split())
    assert not [name for name in imported if f"{name}.".startswith(unwanted)]


def test_groups_kept_on_disk_give_the_same_files_and_leave_none_over(command, folder, monkeypatch):
    counts = pd.concat(frame(wave(24, n)).assign(place=n) for n in range(2))
    counts = counts.assign(as_of=counts["date"])
    counts.to_csv("later.csv", index=False)
    counts[counts["date"] < counts["date"].max()].to_csv("cases.csv", index=False)
    options = f"--group place --vintage as_of --threads 1 {SMALL}"
    assert command(f"fit later.csv --out whole {options}")[0] == 0
    monkeypatch.setattr(workers, "TRACES_HELD_IN_MEMORY", 1)
    monkeypatch.setattr(store.folder, "STASHED_BYTES", 1)
    monkeypatch.setattr(store.lazy, "MAX_OPEN_FILES", 0)
    assert command(f"fit cases.csv --out run {options}")[0] == 0
    assert command("update run later.csv --threads 1")[0] == 0
    for name in ("estimates.csv", "parameters.csv", "diagnostics.csv"):
        assert Path("run", name).read_bytes() == Path("whole", name).read_bytes()
    needed = json.loads(Path("run/saved-state/manifest.json").read_text())["blobs"]
    assert sorted(path.stem for path in Path("run/saved-state").glob("*.bin")) == needed


def test_an_update_that_could_not_save_says_so(command, folder, monkeypatch):
    command(f"fit cases.csv {SMALL} --out run")
    frame(wave(24)).to_csv("latest.csv", index=False)
    usual = Path.replace

    def open_in_a_spreadsheet(path, target):
        if Path(target).name == "estimates.csv":
            raise PermissionError(13, "Permission denied", str(target))
        return usual(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", open_in_a_spreadsheet)
        status, _, error = command("update run later.csv")
        assert status == 1 and "is saved" in error
        status, _, error = command("update run latest.csv")
        assert status == 1 and "Nothing new was saved" in error and "is saved" not in error
    assert len(epitide.load("run").data.table) == 22
    assert command("update run latest.csv")[0] == 0
    assert len(epitide.load("run").data.table) == 24


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device to write to")
@pytest.mark.parametrize("arguments", ["read cases.csv > /dev/full", "models >&-", "-h >/dev/full"])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_or_closed_output_gets_one_line(folder, monkeypatch, arguments, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    line = f"{sys.executable} -m epitide {arguments}"
    ended = subprocess.run(["sh", "-c", line], capture_output=True, text=True)
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    assert ended.stderr.splitlines()[-1].startswith("Error: standard output")
