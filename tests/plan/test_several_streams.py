import numpy as np
import pytest

import epitide
from tests.helpers import frame, rows

BOTH = {"cases": "cases", "admissions": "admissions"}
SETTINGS = {"seed": 1, "threads": 1, "lag": 0, "forecaster": "model", "effort": 0.5}


@pytest.fixture(scope="module")
def table():
    """Admissions are a twentieth of the cases, ten days later."""
    rng, days = np.random.default_rng(1), np.arange(100)

    def curve(day):
        return 100 + 4000 * np.exp(-(((day - 60) / 18) ** 2))

    return frame(rng.poisson(curve(days)), admissions=rng.poisson(curve(days - 10) / 20))


def test_an_early_signal_informs_a_late_one(table):
    truth = table["admissions"][68:82].to_numpy()
    runs = [
        epitide.fit(table[:68], count=count, **SETTINGS)
        for count in (BOTH, {"admissions": "admissions"})
    ]
    together, alone = (
        np.abs(rows(run.estimates, "admissions", "forecast")["q0.5"] - truth).mean() for run in runs
    )
    assert together < 0.7 * alone
    delays = runs[0].parameters.groupby("parameter")["q0.5"].last()
    assert 5 < delays["delay_admissions"] - delays["delay_cases"] < 16


def test_the_run_is_saved_and_updated(table, tmp_path):
    epitide.fit(table[:25], count=BOTH, **SETTINGS).save(tmp_path)
    updated = epitide.load(tmp_path).update(table[:27])
    assert updated.estimates.equals(epitide.fit(table[:27], count=BOTH, **SETTINGS).estimates)
    assert "stream-delays" in set(updated.notes["code"])


def test_a_name_that_the_model_uses_is_refused(table):
    with pytest.raises(epitide.InputError, match="Give it another"):
        epitide.fit(table, count={"cases": "cases", "growth": "admissions"})
