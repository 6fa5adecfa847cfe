"""Remake the tutorials' data file, pictures and printed output: `make tutorials`.

Each tutorial is run in an empty folder, as a reader would run it. A picture is whatever its code
saves under the name that the page shows, and a block titled "Output" gets what the example before
it printed.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

import matplotlib
import pandas as pd
from PIL import Image

import epitide

HERE = Path(__file__).resolve().parent
TUTORIALS = HERE.parent / "tutorials"
OUTPUT = 'text title="Output"'
BLOCK = re.compile(rf"^```(sh|python|toml|{OUTPUT})\n(.*?)^```", re.MULTILINE | re.DOTALL)
TRANSMISSION = {"North": {"before": 0.47, "after": 0.62}, "South": {"before": 0.62, "after": 0.4}}


def notifications() -> str:
    """Simulated counts, with the faults of a spreadsheet export."""
    model = HERE / "two-regions.toml"
    table = pd.concat(
        epitide.simulate(model, 46, set=rates, start="2025-01-06", seed=seed).assign(region=region)
        for seed, (region, rates) in enumerate(TRANSMISSION.items(), 1)
    )
    table = table.sort_values(["date", "region"]).set_index(["date", "region"]).astype(object)
    table.loc[("2025-01-21", "North"), "cases"] = "n/a"
    table.loc[("2025-01-30", "South"), "cases"] = -4
    rows = [f"{date:%d/%m/%Y};{region};{count}" for (date, region), count in table["cases"].items()]
    head = ["Influenza notifications (simulated)", "", "Date;Region;New cases"]
    return "\n".join([*head, *rows, ""])


def printed_by(language: str, example: str, names: dict[str, object]) -> str:
    if language == "toml":
        Path(example.partition("\n")[0].removeprefix("# ")).write_text(example, encoding="utf-8")
        return ""
    if language == "python":
        with redirect_stdout(StringIO()) as printed:
            exec(example, names)
        return printed.getvalue()
    script = f'epitide() {{ "$0" -m epitide "$@"; }}\n{example}'
    done = subprocess.run(
        ["sh", "-ec", script, sys.executable],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"PYTHONUNBUFFERED": "1"},
    )
    if done.returncode != (2 if "  # refused" in example else 0):
        sys.exit(f"{example}ended with status {done.returncode}:\n{done.stdout}")
    return done.stdout


def remake(page: Path) -> None:
    names: dict[str, object] = {}
    printed = ""

    def run(block: re.Match[str]) -> str:
        nonlocal printed
        if block[1] == OUTPUT:
            return f"```{OUTPUT}\n{printed.strip()}\n```"
        printed = printed_by(block[1], block[2], names)
        return block[0]

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for table in TUTORIALS.glob("*.csv"):
            shutil.copy(table, folder)
        text = BLOCK.sub(run, page.read_text("utf-8"))
        for name in re.findall(r"!\[[^]]*\]\(([^)]+)\)", text):
            with Image.open(name) as picture:
                small = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(TUTORIALS / name, optimize=True)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    matplotlib.use("agg")
    (TUTORIALS / "notifications.csv").write_text(notifications(), encoding="utf-8")
    pages = [page for page in sorted(TUTORIALS.glob("*.md")) if OUTPUT in page.read_text("utf-8")]
    for page in [TUTORIALS / f"{name}.md" for name in sys.argv[1:]] or pages:
        remake(page)
