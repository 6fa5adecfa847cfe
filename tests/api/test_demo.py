import re

from epitide.api.demo import demo


def test_the_demo_flags_its_holiday_and_finds_the_truth():
    run = demo(1, threads=1, lag=0, set={"nu": 0.009, "phi": 0.01}, state_particles=4096)
    words = " ".join(run.summary().split())
    assert "2025-12-25" in run.flagged["date"].astype(str).to_list()
    assert int(re.search(r"held the true Rt on (\d+)%", words)[1]) >= 85
