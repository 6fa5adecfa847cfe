import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epitide import formatting
from epitide.errors import InputError
from epitide.notes import Code, Note
from epitide.report.headline import changes, headline, summary

OUTBREAK = {"filtered": [0.6, 0, 0, 0.1, 0.3, 0.7, 0.9], "smoothed": [0.2, 0, 0.2, 0.6, 1, 1, 0.9]}


@pytest.mark.parametrize(
    ("rate", "verdict", "speed"),
    [
        (0.05, "is growing", "double in about 14 days (95% interval 10 to 23 days)"),
        (-0.05, "is shrinking", "halve in about 14 days (95% interval 10 to 23 days)"),
        (0.01, "is probably growing", "69 days (95% interval 23 days to never)"),
        (0.0, "not clearly", "+0.0% (95% interval -1.9% to +2.0%)"),
    ],
)
def test_trend_and_speed(findings, rate, verdict, speed):
    line = headline(findings(rate).found, "all")
    assert verdict in line.verdict
    assert speed in " ".join(line.sentences)
    assert line.figures.rt.median == pytest.approx(1 + 5 * rate)


def test_an_older_rt_never_stands_in_for_an_uninformed_one(findings):
    made_up = findings()
    rows = made_up.estimates
    last = (rows["date"] == "2021-05-03") & rows.variable.isin(["Rt", "growth_rate", "p_growing"])
    rows.loc[last.to_numpy(), "mean":"q0.975"] = np.nan
    assert headline(made_up.found).figures.rt is None
    assert "Rt is not informed" in summary(made_up.found) and "double" not in summary(made_up.found)


def test_a_model_without_rt_claims_no_trend(findings):
    made_up = findings()
    text = summary(replace(made_up, estimates=made_up.estimates.query("variable == 'cases'")).found)
    assert "does not estimate Rt" in text and "growing" not in text
    assert "for Fri 7 May 2021 is 244" in text


def test_the_onset_uses_hindsight_and_the_alarm_does_not(findings):
    now = headline(findings(steps=10, step_days=7, outbreak=OUTBREAK).found).figures
    false_alarm, real = now.episodes
    assert false_alarm.onset is None and now.alarm == real
    assert (str(real.onset), str(real.first)) == ("2021-02-15", "2021-03-01")
    assert headline(findings(outbreak={"filtered": [0.9, 0.1]}).found).figures.alarm is None


def test_many_groups_are_ranked_and_failures_named(findings):
    notes = (Note(Code.NOT_FITTED, "No counts.", "lost"), Note(Code.POOR_FIT, "Poor fit.", "down"))
    made_up = findings({"none": np.nan, "down": -0.05, "up\x1b[2J": 0.05}, notes=notes)
    text = summary(made_up.found)
    assert text.index("\nup ") < text.index("\ndown ") < text.index("\nnone ")
    assert "lost: No counts." in text and "down: Poor fit." in text and "\x1b" not in text
    assert headline(made_up.found, "down").doubtful and not headline(made_up.found, "none").doubtful
    for name, message in [("dwn", "Did you mean 'down'"), ("lost", "No counts")]:
        with pytest.raises(InputError, match=message):
            headline(made_up.found, name)


def test_the_truth_stands_beside_the_estimate(findings):
    dates = pd.date_range("2021-01-04", periods=4)
    truth = pd.DataFrame({"date": dates, "value": [9, 1.2, 1.2, 1.3]})
    text = summary(findings(steps=4, truth=truth.assign(group="all", variable="Rt")).found)
    assert "true Rt is 1.30" in text and "75% of dates" in text


def test_changes(findings):
    before = findings(0.05, outbreak={"filtered": [0]}).found
    after = findings(-0.05, steps=121, outbreak={"filtered": [0.8]}).found
    assert changes(before.situations, before) == ["The headline figures are unchanged."]
    said = changes(before.situations, after)
    assert said[0] == "NEW ALARM, raised 4 May 2021."
    assert "Rt went from 1.25 (3 May 2021) to 0.75 (4 May 2021)." in said
    assert changes(
        findings({"a": 0.05}).found.situations, findings({"a": -0.05, "b": 0}).found
    ) == [
        "a: The trend went from 'growing' to 'shrinking'.",
        "New: b.",
    ]


def test_counts_are_totalled_as_the_estimates_are(findings):
    made_up = findings(steps=10, sum_steps=7)
    totals = np.convolve(made_up.observed["value"], np.ones(7), "valid")
    np.testing.assert_array_equal(made_up.found.group("all").counts("cases")["value"], totals)
    assert "the 7 days to 17 Jan 2021" in summary(made_up.found)


def test_numbers_claim_no_more_than_is_known():
    assert [formatting.chance(p) for p in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]
    counts = [formatting.count(x) for x in (0.2, 99.7, 999.6, 123456, math.inf)]
    assert counts == ["0", "100", "1,000", "123,000", "-"]


@pytest.mark.parametrize(("forecast", "said"), [(800, None), (250, "to slow"), (150, "to end")])
def test_a_forecast_that_departs_from_the_trend_says_so(findings, forecast, said):
    made_up = findings({"all": 0.05}, step_days=7)
    made_up.estimates.loc[made_up.estimates["kind"] == "forecast", "q0.5"] = forecast
    turns = [text for text in headline(made_up.found).sentences if "expects the rise" in text]
    assert [said in text and "about 810" in text for text in turns] == [True] * bool(said)
