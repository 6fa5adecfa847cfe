"""The headline must agree with the figures beside it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epitide.report.headline import changes, headline, summary
from epitide.report.run_page import render


def with_imports(made_up, ratios, rt=0.55):
    """Each group has `ratios[group]` imported cases for each local one, and the same Rt."""
    rows, local = made_up.estimates.copy(), made_up.observed
    rate, columns = (rt - 1) / 5, ["mean", "q0.025", "q0.25", "q0.5", "q0.75", "q0.975"]
    for name, value in [("Rt", rt), ("growth_rate", rate), ("p_growing", float(rt > 1))]:
        rows.loc[(rows["variable"] == name).to_numpy(), columns] = value
    imported = local.assign(value=local["value"] * local["group"].map(ratios))
    return replace(made_up, estimates=rows, imported=imported).found


@pytest.mark.parametrize(
    ("rate", "ratio", "ending", "halves"),
    [
        (0.1, 1.3, ", but imported cases are driving local cases up.", False),
        (0.0, 0.8, ", but imported cases are keeping local cases up.", False),
        (-0.03, 0.5, ".", False),
        (-0.09, 0.01, ".", True),
    ],
)
def test_with_imports_the_verdict_is_of_local_transmission(findings, rate, ratio, ending, halves):
    found = with_imports(findings(rate, steps=20), {"all": ratio})
    assert headline(found).verdict == f"Local transmission is not sustaining itself{ending}"
    for text in (summary(found), render(found)):
        for claim in ("shrinking", "were falling", "the fall", "Chance of growth", "too uncertain"):
            assert claim not in text
        assert ("halve in" in text or "Halving time" in text) == halves


def test_with_imports_a_doubling_time_is_of_local_transmission(findings):
    text = summary(with_imports(findings(0.1, steps=20), {"all": 1}, rt=1.25))
    assert "From local transmission alone, infections would double in about 14 days" in text
    assert "50% were imported" in text and "driving" not in text


def test_a_rise_from_imports_leads_the_overview_and_is_a_change(findings):
    ratios = {"inland": 0, "port": 1.3}
    before = with_imports(findings({"inland": -0.09, "port": -0.09}, steps=20), ratios)
    after = with_imports(findings({"inland": -0.09, "port": 0.1}, steps=20), ratios)
    text = " ".join(summary(after).split())
    assert "in 0 of 2 groups, and imported cases are driving local cases up in port." in text
    assert text.index("port not self") < text.index("inland not self") < text.index("halves")
    assert changes(before.situations, after) == ["port: Imported cases are driving local cases up."]
    assert changes(after.situations, before) == ["port: Local cases have begun to fall."]


def after_a_break(made_up, last):
    rows = made_up.estimates
    breaks = rows[rows["variable"] == "p_growing"].assign(variable="level_break", mean=0.1)
    made_up.observed.loc[made_up.observed.index[-1], "value"] = last
    return replace(made_up, estimates=pd.concat([rows, breaks]))


@pytest.mark.parametrize(
    ("rate", "verdict"),
    [
        (-0.05, "The epidemic is probably shrinking, but a recent jump in the counts"),
        (0.0, "Counts have jumped: either the epidemic is growing fast"),
        (0.05, "The epidemic is growing."),
    ],
)
def test_a_jump_is_not_called_growth_beside_a_likely_fall(findings, rate, verdict):
    assert headline(after_a_break(findings(rate, steps=20), 7000).found).verdict.startswith(verdict)


def test_a_report_of_several_days_is_not_a_jump(findings):
    made_up = after_a_break(findings(0.0, steps=20), 400)
    made_up = replace(made_up, shared=made_up.observed.tail(4).assign(value=100.0))
    assert "have dropped" in headline(made_up.found).verdict


@pytest.mark.parametrize("first", ["mean", "q0.975"])
def test_an_infinite_rt_gives_no_trend(findings, first):
    made_up = findings({"a": 0.05, "b": 0.05}, steps=20)
    rows = made_up.estimates
    chosen = rows["variable"].isin(["Rt", "growth_rate"]) & (rows["group"] == "a")
    rows.loc[chosen.to_numpy(), first:"q0.975"] = np.inf
    text = " ".join(summary(made_up.found).split())
    assert "growing in 1 of 2 groups" in text and "no finite limit on Rt in a," in text
    found = replace(made_up, estimates=rows[rows["group"] == "a"]).found
    assert "no finite limit on Rt" in headline(found).verdict
    page = render(found)
    for claim in ("growing", "were rising", "does not estimate", "double in", "Doubling"):
        assert claim not in summary(found) + page
    assert ("Reproduction number" in page) == (first != "mean")
