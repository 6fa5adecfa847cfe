import numpy as np
import pandas as pd
import pytest

import epitide


def series_called(stream):
    dates = pd.date_range("2023-01-02", periods=30)
    frame = pd.DataFrame({"date": dates, "n": np.random.default_rng(1).poisson(100, len(dates))})
    return epitide.read(frame, count={stream: "n"})


@pytest.mark.parametrize(
    ("command", "stream", "displaced"),
    [
        (epitide.fit, "outbreak_start", "p_outbreak_start"),
        (epitide.fit, "reporting_lull", "p_reporting_lull"),
        (epitide.detect, "endemic_cases", "endemic_endemic_cases"),
    ],
)
def test_a_stream_may_have_any_name_that_the_first_release_allowed(
    command, stream, displaced, tmp_path
):
    command(series_called(stream), effort=0.02, seed=1).save(tmp_path / "run")

    estimates = epitide.load(tmp_path / "run").estimates
    filtered = estimates[estimates["kind"] == "filtered"]
    assert not filtered.duplicated(["variable", "date"]).any()
    assert displaced in set(filtered["variable"])
    counts = filtered.loc[filtered["variable"] == stream, "q0.5"]
    assert counts.median() == pytest.approx(100, rel=0.1)


def test_a_stream_may_not_hide_a_variable_of_the_model():
    with pytest.raises(epitide.InputError, match="'infections' is already a variable"):
        epitide.fit(series_called("infections"), effort=0.02, seed=1)
