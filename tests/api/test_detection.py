import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epitide
from tests.helpers import QUICK, assert_same_results, frame, rows

BRIEF = QUICK | {"lag": 0, "horizon": 0}
FIXED = {"set": {"noise": 0.2, "drift": 0.1}, "state_particles": 512, "seed": 1, "threads": 1}
PLAIN = FIXED | {"lag": 0, "horizon": 0}
FLAGS = "--set noise=0.2 --set drift=0.1 --state-particles 512 --horizon 0 --seed 1 --threads 1"
HEADER = "group,date,p_outbreak,observed,expected,excess,trigger,onset"


def weekly(means, seed=1):
    return frame(np.random.default_rng(seed).poisson(means), "2021-01-03", 7)


def flat(weeks, **raised):
    """20 a week, but for the weeks named as in `w30=60`."""
    counts = np.resize([19, 22, 17, 20, 24, 18, 21], weeks)
    counts[[int(name[1:]) for name in raised]] = list(raised.values())
    return frame(counts, "2021-01-03", 7)


def alarmed(run, data):
    return np.flatnonzero(data["date"].isin(run.alarms["date"])).tolist()


@pytest.fixture(scope="module")
def young():
    data = flat(30, w8=70, w26=34, w27=60, w28=90, w29=95)
    return data, epitide.detect(data, **QUICK)


def test_an_outbreak_is_found_with_under_a_year_of_history(young):
    data, run = young
    assert alarmed(run, data) in ([8, 27, 28, 29], [8, 26, 27, 28, 29])
    chances = rows(run.estimates, "p_outbreak", "filtered")["mean"]
    assert ",".join(run.alarms.columns) == HEADER
    assert list(run.alarms["p_outbreak"]) == list(chances[chances >= 0.5])
    assert any("under a year" in text for text in run.assumptions)


def test_the_summary_and_the_report_lead_with_the_alarm(young, tmp_path):
    _, run = young
    text = run.summary()
    assert text.startswith("Outbreak alarm.") and "EARLIER ALARMS\n  - 28 Feb 2021" in text
    likely = rows(run.estimates, "p_outbreak", "smoothed")["mean"]["2021-06":] >= 0.5
    onset = likely.idxmax()
    assert onset.day in (4, 11) and likely[onset:].all()
    assert f"The likely onset was in the week dated {onset.day} Jul 2021." in text
    assert "forecast" not in text
    run.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("Likely onset") < page.index("Alarm raised") < page.index("Assumptions")
    assert len(pd.read_csv(tmp_path / "alarms.csv")) == len(run.alarms)


def test_an_update_equals_a_fit_and_changes_no_earlier_alarm(young):
    data, whole = young
    early = epitide.detect(data[:25], **QUICK)
    assert alarmed(early, data) == [8]
    assert_same_results(early.update(data, threads=1), whole)


def test_a_run_is_scored_by_its_alarms_unless_hindsight_is_asked_for(young):
    data, run = young
    known = pd.DataFrame({"first": data["date"][[8, 26]], "last": data["date"][[8, 29]].to_numpy()})
    truth = np.isin(range(30), [8, 26, 27, 28, 29])
    for asked, kind in [(None, "filtered"), ("smoothed", "smoothed")]:
        errors = rows(run.estimates, "p_outbreak", kind)["mean"] - truth
        scores = epitide.score_alarms(run, known, kind=asked)
        assert scores.table["mse"].item() == pytest.approx((errors**2).mean())
    with pytest.raises(epitide.InputError, match="has filtered, smoothed"):
        epitide.score_alarms(run, known, kind="realtime")


def test_the_season_and_the_noise_are_learned():
    weeks = np.arange(130)
    means = 40 * np.exp(0.8 * np.sin(2 * np.pi * weeks / 52.18))
    rng = np.random.default_rng(1)
    data = weekly(rng.gamma(1 / (scatter := 0.6 * (1 / means + 0.005)), scatter * means))
    # An ordinary count for the peak is an outbreak in the trough.
    data.loc[91, "cases"] = 70
    run = epitide.detect(data, **BRIEF)
    assert [week for week in alarmed(run, data) if week >= 52] == [91]
    level = rows(run.estimates, "endemic", "filtered")["q0.5"]
    np.testing.assert_allclose(level[78:], means[78:], rtol=0.2)
    noise = run.parameters.query("parameter == 'noise'").iloc[-1]
    # These counts are less scattered than their generator, even about the true means.
    grid = np.arange(0.05, 2, 0.01)
    sizes = 1 / (grid[:, None] * (1 / means + 0.005))
    fits = stats.nbinom.logpmf(data["cases"], sizes, sizes / (sizes + means))[:, weeks != 91]
    assert noise["q0.025"] < grid[fits.sum(axis=1).argmax()] < noise["q0.975"] < 1


def test_the_carried_regression_matches_a_batch_one():
    """With large counts and no regime but the endemic one, it is a ridge regression of the logs."""
    years = np.arange(1, 81) * 7 / 365.25
    waves = [f(k * np.pi * years) for k in (2, 4) for f in (np.cos, np.sin)]
    design = np.column_stack([np.ones(80), years, *waves])
    data = weekly(1e4 * np.exp(design @ [0, 0.1, 0.3, -0.2, 0.05, 0.1]))
    still = {"set": {"noise": 0, "drift": 0, "onset": 0, "dips": 0, "slip": 0}}
    level = rows(epitide.detect(data, **PLAIN | still).estimates, "endemic", "filtered")["q0.5"]
    counts, prior = data["cases"].to_numpy(), np.diag([1, 0.01, 0.25, 0.25, 0.0625, 0.0625])
    for end in (20, 50, 80):
        x, y = design[:end], counts[:end]
        precision = x.T @ (x * y[:, None]) + np.linalg.inv(prior)
        fitted = x[-1] @ np.linalg.solve(precision, x.T @ (y * np.log(y / y[0])))
        assert level.iloc[end - 1] == pytest.approx(y[0] * np.exp(fitted), rel=0.002)


def test_busy_mondays_are_no_outbreak():
    means = 40 * np.resize([2.2, 1.3, 1.1, 1, 1, 0.2, 0.2], 98)
    means[89:] *= 3
    data = frame(np.random.default_rng(1).poisson(means), "2021-01-04")
    days = [day for day in alarmed(epitide.detect(data, **PLAIN), data) if day >= 21]
    assert days[0] in (89, 90) and days[-7:] == list(range(91, 98))


@pytest.mark.parametrize(
    ("data", "weeks"),
    [
        (flat(40, w30=2, w31=5), []),
        (flat(40, w30=50_000), [30]),
        (frame([0] * 30 + [1, 0, 0, 0, 0, 6, 0, 0], step_days=7), [35]),
        (flat(40, w35=80).drop(range(20, 30)), [25]),
    ],
    ids=["holiday", "huge", "rare", "gap"],
)
def test_awkward_series(data, weeks):
    run = epitide.detect(data, **PLAIN)
    assert alarmed(run, data) == weeks and run.flagged.empty


def test_a_lasting_rise_becomes_the_endemic_level():
    data = weekly(np.repeat([20, 100], [60, 45]))
    weeks = alarmed(epitide.detect(data, **PLAIN), data)
    assert set(range(60, 80)) <= set(weeks) and max(weeks) < 100


def test_an_epidemic_that_is_taken_for_endemic_is_warned_of(young):
    growing = frame(np.round(30 * np.exp(0.06 * np.arange(35))))
    run = epitide.detect(growing, **PLAIN | {"set": {"noise": 0.05, "drift": 2}})
    assert run.alarms.empty and any("may be an epidemic" in text for text in run.warnings)
    assert not any("may be an epidemic" in text for text in young[1].warnings)


def test_monthly_counts_are_warned_of():
    dates = pd.date_range("2021-01-31", periods=4, freq="ME")
    run = epitide.detect(pd.DataFrame({"date": dates, "cases": [50, 55, 48, 52]}), **PLAIN)
    assert "long-periods" in set(run.notes["code"])


def test_the_threshold_decides():
    data = flat(30, w20=39, w25=90)
    strict, lax = (epitide.detect(data, threshold=p, **PLAIN) for p in (0.95, 0.2))
    assert alarmed(strict, data) == [25] and alarmed(lax, data) == [20, 25]


def test_a_late_revision_raises_no_alarm_in_the_past():
    data = flat(30).assign(published=lambda table: table["date"])
    revised = data[20:21].assign(cases=90, published=data["date"][28])
    run = epitide.detect(pd.concat([data, revised]), vintage="published", **FIXED | {"horizon": 0})
    assert rows(run.estimates, "p_outbreak", "filtered")["mean"].iloc[20] > 0.9
    assert run.alarms.empty


def test_a_count_published_after_its_date_alarms_at_once():
    data = flat(30, w29=90).assign(published=lambda table: table["date"] + pd.Timedelta(days=4))
    run = epitide.detect(data, vintage="published", **PLAIN)
    assert alarmed(run, data) == [29] and run.summary().startswith("Outbreak alarm.")


def test_the_switching_seirs_model_notices_higher_transmission():
    data = frame(np.random.default_rng(1).poisson(30 * np.exp(0.06 * (np.arange(70) - 45).clip(0))))
    options = PLAIN | {"set": {"beta_0": 0.095, "boost": 1.3, "phi": 0.01}, "state_particles": 2048}
    days = alarmed(epitide.detect(data, model="switching-seirs", population=10**6, **options), data)
    assert 45 < days[0] < 60 and days[-1] == 69


@pytest.mark.parametrize(
    ("options", "message"),
    [({"threshold": 50}, "--threshold 50"), ({"model": "renewal"}, "no output p_outbreak")],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(epitide.InputError, match=message):
        epitide.detect(flat(10), **options)


def test_update_signals_each_alarm_once(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    north, south = flat(30, w22=80, w23=90, w27=90), flat(30, w5=90)

    def write(weeks, **others):
        places = {"north": north, **others}
        parts = [data[:weeks].assign(place=name) for name, data in places.items()]
        pd.concat(parts).to_csv("counts.csv", index=False)

    def update(weeks, flag="--exit-on-alarm", **others):
        write(weeks, **others)
        status, out, _ = command(f"update watch counts.csv --threads 1 {flag}")
        return status, "NEW ALARM" in out

    write(21)
    assert command(f"detect counts.csv --group place --threshold 0.7 --out watch {FLAGS}")[0] == 0
    assert (tmp_path / "watch" / "alarms.csv").read_text().strip() == HEADER
    assert [update(weeks) for weeks in (22, 23, 23, 24)] == [(0, 0), (3, 1), (0, 0), (0, 0)]
    # A new group's old alarm is history; without the flag a new one is only printed.
    assert update(26, south=south) == (0, False)
    assert update(28, "", south=south) == (0, True)
    assert update(28, south=south, east=north) == (3, True)


def test_the_flag_needs_a_run_that_can_alarm(command, tmp_path):
    epitide.fit(flat(8), model="outbreak", **PLAIN).save(tmp_path)
    status, _, error = command(f"update {tmp_path} --exit-on-alarm")
    assert status == 2 and "raises no alarms" in error
