"""Separate modes, against a posterior that is known on a grid."""

import numpy as np
import pytest

import epitide
from epitide.inference import scouts
from epitide.inference.regions import regions_of
from reference import two_modes
from tests.helpers import assert_same_results

QUICK = {"seed": 1, "threads": 1, "lag": 0, "horizon": 0, "effort": 0.03}


def fitted(table, **options):
    data = epitide.read(table, count={"size": "size", "sign": "sign"})
    return epitide.fit(data, model=two_modes.MODEL, **QUICK | options)


def codes(run):
    return set(run.notes["code"]) & {"lost-mode", "several-modes"}


@pytest.mark.parametrize(
    "options",
    [
        {"window": 8},
        {"method": "smc2"},
        {"method": "sampler"},
        {"method": "liu-west", "effort": 0.1},
    ],
)
def test_a_mode_comes_back_from_odds_of_a_billion_to_one(options):
    table = two_modes.counts(18, 24)
    exact, run = two_modes.exact(table), fitted(table, **options)
    assert exact["log_odds"].max() > np.log(1e9)
    is_clear = exact["log_odds"].abs() > 5
    assert run.parameters["mean"][is_clear].to_numpy() == pytest.approx(
        exact["mean"][is_clear], abs=0.1
    )
    assert not codes(run)
    if options.get("method") != "liu-west":
        evidence = run.diagnostics["log_evidence"].iloc[-1]
        assert evidence == pytest.approx(exact["log_evidence"].iloc[-1], abs=0.3)


def test_modes_that_part_late_are_found_before_the_series_has_doubled():
    table = two_modes.counts(34, 20, blind=34)
    table.loc[34:, "sign"] = 5
    assert two_modes.exact(table)["log_odds"].iloc[-1] < -10
    assert fitted(table, effort=0.1).parameters["q0.975"].iloc[-1] < 0


def test_rival_modes_have_their_exact_shares_and_a_warning():
    table = two_modes.counts(8, 8)
    exact, run = two_modes.exact(table).iloc[-1], fitted(table, effort=0.3)
    assert abs(exact["log_odds"]) < 2
    assert run.parameters["mean"].iloc[-1] == pytest.approx(exact["mean"], abs=0.12)
    assert codes(run) == {"several-modes"}


def test_a_better_mode_that_is_not_taken_in_is_warned_of(monkeypatch):
    monkeypatch.setattr(scouts, "_SURVEYS", 0)
    run = fitted(two_modes.counts(18, 24))
    assert run.parameters["q0.025"].iloc[-1] > 0
    assert codes(run) == {"lost-mode"}


def test_a_saved_run_keeps_its_scouts(tmp_path):
    table = two_modes.counts(9, 14)
    fitted(table[:17]).save(tmp_path)
    assert_same_results(epitide.load(tmp_path).update(table), fitted(table))


def test_regions_part_modes_but_not_a_curved_ridge():
    points, even = np.random.default_rng(1).standard_normal((1000, 3)), np.ones(1000)
    points[:, 1] = 0.3 * points[:, 1] + points[:, 0] ** 2
    assert len(regions_of(points, even)) == 1
    points[:300, 2] += 12
    shares = [region.share for region in regions_of(points, even)]
    assert shares == pytest.approx([0.7, 0.3], abs=0.02)
