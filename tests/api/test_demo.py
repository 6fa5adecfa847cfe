import re

from epitide.api.demo import demo


def test_the_demo_flags_its_holiday_and_finds_the_truth():
    run = demo(1, threads=1, lag=0, set={"nu": 0.009, "phi": 0.01}, state_particles=4096)
    words = " ".join(run.summary().split())
    assert "2025-12-25" in run.flagged["date"].astype(str).to_list()
    assert int(re.search(r"held the true Rt on (\d+)%", words)[1]) >= 85


def test_the_catch_up_after_the_holiday_hardly_moves_the_smoothed_median():
    rt = demo(1, threads=1, horizon=0).estimates.query("variable == 'Rt' and kind == 'smoothed'")
    eve, _, catch_up, after = rt.set_index("date")["q0.5"]["2025-12-24":"2025-12-27"]
    assert catch_up < 1.12 * max(eve, after)
