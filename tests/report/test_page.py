import base64
import html
import io
import json
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.notes import Code, Note, failure_note
from epitide.report import chart_data, run_page
from epitide.report.headline import summary
from epitide.report.run_page import render
from epitide.results.findings import Findings
from tests.helpers import QUICK, frame, wave


def without_script(page):
    return re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)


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
    page = without_script(page)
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
    page = render(findings({str(n): 0.001 * n for n in range(12)}, 365).found)
    assert len(without_script(page)) < 12 * 15_000
    assert len(page) < 12 * 40_000  # With every date's figures for the script.


def test_of_very_many_groups_all_are_listed_and_the_first_have_charts(findings, monkeypatch):
    monkeypatch.setattr(run_page, "MOST_WITH_SECTIONS", 5)
    page = render(findings({f"place {n}": 0.01 * n for n in range(8)}, 30).found)
    assert re.findall(r"<h2>place (\d)", page) == list("76543")
    assert re.findall(r"<td>place (\d)", page) == list("210")
    assert "Only the first 5 of the 8 groups" in page
    assert all(f'id="{anchor}"' in page for anchor in re.findall(r'href="#(.*?)"', page))


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", without_script(page).partition("<body>")[2]))


def test_key_figures_appear_once(findings):
    found = findings(0.05).found
    text = text_of(render(found))
    # Rt is 1 + 5 * 0.05, and the doubling time is log(2) / (0.05 ± 1.96 * 0.01).
    for figure in ["1.25", "1.15 to 1.35", "over 99%", "14 days", "10 to 23 days", "244"]:
        assert text.count(figure) == 1 and figure in summary(found)


def test_an_alarms_figures_appear_once(findings):
    chances = [0.2, 0.6, 0.87]
    found = findings(outbreak={"filtered": chances, "smoothed": [0.7] * 5}).found
    answer = text_of(render(found)).partition("Alarms")[0]
    assert answer.count("87%") == answer.count("29 Apr") == 1


@pytest.mark.parametrize("rates", [0.05, {"a": 0.05, "b": 0.01}])
def test_advice_on_options_waits_for_the_analysts_part(findings, rates):
    group = "a" if isinstance(rates, dict) else "all"
    notes = (
        Note(Code.POOR_FIT, "Few moves were accepted.", group, advice="Try --effort 4."),
        Note(Code.GENERATION_TIME, "Five days were assumed;", advice="--disease changes that."),
        Note(Code.NOT_FITTED, "It has no counts.", "c", advice="Check them with epitide read."),
        failure_note("--population has no row for it. Add one.", "d"),
    )
    page = text_of(render(findings(rates, notes=notes).found))
    answer, _, advice = page.partition("Advice for the analyst")
    assert "--" not in answer and "epitide" not in answer
    assert all(fact in answer for fact in ["were accepted.", "were assumed.", "has no counts."])
    assert "d: The fit failed." in answer
    assert all(note.text in advice for note in notes)


def test_a_pages_numbers_are_bounded(findings, monkeypatch):
    monkeypatch.setattr(chart_data, "MOST_BYTES", 20_000)
    page = render(findings({str(n): 0.001 * n for n in range(6)}, 365).found)
    charts = json.loads(re.search('id="chart-data">(.*?)</script>', page)[1])["charts"]
    has_all_dates = [chart["allDates"] != chart["dates"] for chart in charts]
    assert has_all_dates[0] and not has_all_dates[-1]


def test_a_small_plot_shows_a_nowcast_in_place_of_an_incomplete_count(findings):
    made_up = findings()
    last = made_up.estimates.query("variable == 'cases' and kind == 'filtered'").tail(1)
    observed = made_up.observed.assign(value=[*made_up.observed["value"][:-1], 3])
    estimates = pd.concat([made_up.estimates, last.assign(kind="nowcast")])
    recent = replace(made_up, estimates=estimates, observed=observed).found.briefs["all"].recent
    assert recent["value"].tolist() == [*observed["value"][-71:-1], 200]


def test_a_notebook_shows_the_summary_and_one_figure():
    run = epitide.fit(frame(wave(14)).assign(place="<i>"), group="place", horizon=1, **QUICK)
    figures, shown = plt.get_fignums(), run._repr_html_()
    text, image = re.fullmatch(r'<pre>([^<]*)</pre><img src="[^,]*,([^"]*)"[^<]*>', shown).groups()
    assert html.unescape(text) == run.summary() and "<i>" in run.summary()
    assert plt.imread(io.BytesIO(base64.b64decode(image))).std() > 0
    assert plt.get_fignums() == figures
