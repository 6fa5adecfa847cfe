from types import SimpleNamespace

from epitide import progress


def test_the_time_remaining_leaves_out_a_slow_start(monkeypatch, capsys):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    with progress.showing("Fitting", wanted=True) as bar:
        bar.expect({"all": 40})
        for step in range(41):
            clock.now = 60 + step if step else 0
            bar.reach("all", step)
    assert capsys.readouterr().err.splitlines() == [
        "Fitting: 40%, about 24 s remaining",
        "Fitting: 78%, about 9 s remaining",
    ]
