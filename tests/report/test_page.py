import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epitide.notes import Code, Note
from epitide.report import run_page
from epitide.report.run_page import render
from epitide.results.findings import Findings

MARKUP = '"><script>document.title = "ran"</script><img src=x>'
FORMULA = "=SUM(A1:A9)"

# A frame of a phone's width, since a headless window cannot be made that narrow.
HARNESS = """<meta charset="utf-8"><iframe style="width: 360px; border: 0" srcdoc="%s"></iframe>
<script>onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  all("details").forEach(fold => fold.open = true);
  all("section").forEach(section => section.style.contentVisibility = "visible");
  const target = link => page.querySelector(link.getAttribute("href") + " h2").textContent;
  document.body.textContent = JSON.stringify({
    foreign: all("script, img, link, iframe").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    links: all("td a").map(link => [link.textContent, target(link)]),
    narrowest: Math.min(...all(".frame > svg").map(plot => plot.clientWidth)),
  });
}</script>"""


def test_the_answer_comes_first_and_the_technical_part_last(findings):
    keys = {"group": ["all"], "stream": "cases", "date": pd.Timestamp("2021-02-01")}
    page = render(
        findings(
            notes=(
                Note(Code.POOR_FIT, "Few moves."),
                Note(Code.GENERATION_TIME, "Five days.", "all"),
            ),
            adjustments=pd.DataFrame({**keys, "before": -1234, "after": 0, "reason": "negative"}),
            flagged=pd.DataFrame({**keys, "value": 98765, "expected": 3.2}),
            settings={"seed": "4242"},
        ).found
    )
    order = ["is growing", "caution", "1.25", "<svg", "Five days.", "-1,234", "98,765"]
    order += ["Few moves.", "Posterior", "Effective sample size", "<td>4242"]
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert not re.search(r"https?:|src=|url\(|<script|\bnan\b", page)


def test_members_and_weights_are_shown(findings):
    made_up = findings()
    members = pd.concat([made_up.estimates.assign(model=model) for model in ("one", "two")])
    weights = pd.concat(
        made_up.diagnostics[["group", "date"]].assign(model=model, weight=weight)
        for model, weight in [("one", 0.3), ("two", 0.7)]
    )
    page = render(replace(made_up, members=members, weights=weights).found)
    assert "<td>two</td><td>70%</td>" in page and "Rt by model" in page


@pytest.mark.parametrize("steps", [1, 2, 200])
@pytest.mark.parametrize("rate", [0.02, np.nan])
def test_the_barest_findings_render(findings, steps, rate):
    absent = dict.fromkeys(["parameters", "diagnostics", "observed"])
    page = render(findings(rate, steps, **absent).found)
    assert ("Not informed" in page) == np.isnan(rate)
    assert "Diagnostics" not in page and not re.search(r"\bnan\b", page)


def test_a_run_in_which_every_group_failed_says_so():
    page = render(Findings({}, {}, notes=(Note(Code.NOT_FITTED, "No counts.", "a"),)))
    assert "a: No counts." in page and "No check of the fit" not in page


def test_many_groups_stay_small(findings):
    assert len(render(findings({str(n): 0.001 * n for n in range(12)}, 365).found)) < 12 * 15_000


def test_of_very_many_groups_all_are_listed_and_the_first_have_charts(findings, monkeypatch):
    monkeypatch.setattr(run_page, "MOST_WITH_SECTIONS", 5)
    page = render(findings({f"place {n}": 0.01 * n for n in range(8)}, 30).found)
    assert re.findall(r"<h2>place (\d)", page) == list("76543")
    assert re.findall(r"<td>place (\d)", page) == list("210")
    assert "Only the first 5 of the 8 groups" in page
    assert all(f'id="{anchor}"' in page for anchor in re.findall(r'href="#(.*?)"', page))


def test_in_a_browser_names_stay_text_and_the_page_fits_a_phone(findings, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    rates = {MARKUP: 0.05, FORMULA: 0.02, "long" * 40: -0.02}
    notes = (Note(Code.POOR_FIT, MARKUP, MARKUP), Note(Code.NOT_FITTED, MARKUP, "x"))
    page = render(findings(rates, notes=notes, settings={MARKUP: MARKUP}).found)
    harness = tmp_path / "harness.html"
    harness.write_text(HARNESS % html.escape(page), encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command = [browser, *options, f"--user-data-dir={tmp_path}", "--dump-dom", harness.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["foreign"] == 0 and seen["overflow"] == 0
    assert seen["links"] == [[name, name] for name in rates]
    assert seen["narrowest"] > 200
