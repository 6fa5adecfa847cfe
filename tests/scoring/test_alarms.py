import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epitide

DATES = pd.date_range("2021-01-03", periods=40, freq="7D")
SPANS = {"a": [(5, 9), (30, 31)], "b": [(20, 27)], "quiet": []}


@pytest.fixture
def known():
    spans = [(group, *DATES[list(span)]) for group, own in SPANS.items() for span in own]
    return pd.DataFrame(spans, columns=["group", "first", "last"])


@pytest.fixture
def chances():
    """Rounded, so that there are ties."""
    rng, parts = np.random.default_rng(1), []
    for group, spans in SPANS.items():
        truth = np.array([any(a <= week <= b for a, b in spans) for week in range(len(DATES))])
        chance = rng.beta(1 + 2 * truth, 2).round(1)
        columns = {"group": group, "date": DATES, "p_outbreak": chance, "truth": truth}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def test_mse_and_auroc_match_the_rank_statistic(chances, known):
    table = epitide.score_alarms(chances.sample(frac=1, random_state=1), known).table
    table = table.set_index("group")
    for group, own in [("a", chances[:40]), ("b", chances[40:80]), ("(pooled)", chances)]:
        inside, outside = own["p_outbreak"][own["truth"]], own["p_outbreak"][~own["truth"]]
        wins = stats.mannwhitneyu(inside, outside).statistic
        assert table["auroc"][group] == pytest.approx(wins / len(inside) / len(outside))
        squares = ((1 - inside) ** 2).sum() + (outside**2).sum()
        assert table["mse"][group] == pytest.approx(squares / len(own))
    assert table.loc["quiet", ["auroc", "auamoc"]].isna().all()


def test_the_curves_match_a_count_at_each_threshold(chances, known):
    curves = epitide.score_alarms(chances, known).curves
    assert list(curves["threshold"]) == [np.inf, *sorted(set(chances["p_outbreak"]), reverse=True)]
    for point in curves.itertuples():
        alarm, caught, delays = chances["p_outbreak"] >= point.threshold, [], []
        for group, spans in SPANS.items():
            for first, last in spans:
                weeks = list(alarm[chances["group"] == group])[first : last + 1]
                caught.append(any(weeks))
                delays.append(7 * [*weeks, True].index(True))
        assert point.false_alarm_rate == pytest.approx(alarm[~chances["truth"]].mean())
        assert point.sensitivity == pytest.approx(alarm[chances["truth"]].mean())
        assert (point.caught, point.delay_days) == pytest.approx((np.mean(caught), np.mean(delays)))


def test_the_area_under_the_amoc_by_hand():
    days = pd.date_range("2021-01-01", periods=5)
    chances = pd.DataFrame({"date": days, "p_outbreak": [0.1, 0.5, 0.05, 0.3, 0.9]})
    known = pd.DataFrame({"first": days[[2]], "last": days[[4]]})
    # The delay is 2 days until half of the quiet days alarm, then 1 until all do.
    assert epitide.score_alarms(chances, known).table["auamoc"].item() == 1.5


def test_only_the_chosen_dates_count(chances, known):
    scores = epitide.score_alarms(chances[:80], known, from_="2021-04-01", until=DATES[35].date())
    assert scores.table[["dates", "outbreaks"]].to_numpy().tolist() == [[23, 1], [23, 1], [46, 2]]
    assert scores.notes == ("Left out: 1 outbreak outside the scored dates.",)
    assert "no estimates for 'b'" in epitide.score_alarms(chances[:40], known).notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c, k: (c.assign(p_outbreak=2), k), "between 0 and 1"),
        (lambda c, k: (c.drop(columns="group"), k), "there twice"),
        (lambda c, k: (c, k.drop(columns="group")), "which group"),
        (lambda c, k: (c, k.drop(columns="last")), "last"),
        (lambda c, k: (c, k.assign(group="z")), "no estimates for the group 'z'"),
        (lambda c, k: (c, k.assign(last=DATES[0])), "ends before it starts"),
        (lambda c, k: (c, k.assign(first="2021-02-02", last="2021-02-03")), "between two dates"),
    ],
)
def test_mistakes_are_named(chances, known, change, message):
    with pytest.raises(epitide.InputError, match=message):
        epitide.score_alarms(*change(chances, known))


def test_the_command_prints_and_saves(chances, known, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    chances.replace("quiet", "<b>").to_csv("chances.csv", index=False)
    known.to_csv("known.csv", index=False)
    status, out, _ = command("score-alarms chances.csv known.csv --out scores")
    pooled = epitide.score_alarms(chances, known).table["auroc"].iloc[-1]
    assert status == 0
    assert pd.read_csv(io.StringIO(out))["auroc"].iloc[-1] == pytest.approx(pooled, rel=1e-4)
    page = (tmp_path / "scores" / "scores.html").read_text(encoding="utf-8")
    assert "AMOC" in page and "&lt;b&gt;" in page
    assert len(pd.read_csv("scores/curves.csv")) == chances["p_outbreak"].nunique() + 1
    assert command("score-alarms chances.csv known.csv --out scores")[0] == 2
    assert command("score-alarms chances.csv known.csv --kind smoothed")[0] == 2


def test_the_plot_draws_the_curves(chances, known):
    scores = epitide.score_alarms(chances, known)
    roc, amoc, _ = scores.plot().axes
    np.testing.assert_array_equal(roc.lines[1].get_ydata(), scores.curves["sensitivity"])
    np.testing.assert_array_equal(amoc.lines[0].get_ydata(), scores.curves["delay_days"])
