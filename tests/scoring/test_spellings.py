"""A name that is typed in two ways must not split or lose rows."""

import pandas as pd

from epitide.scoring.forecast_files import read_forecasts
from epitide.scoring.known_outbreaks import read_outbreaks


def test_an_outbreak_finds_its_group_however_it_is_typed():
    table = pd.DataFrame({"group": ["Cork", "MAYO"], "first": "2021-01-02", "last": "2021-01-09"})
    assert list(read_outbreaks(table, ["Cork", "Mayo"], None)["group"]) == ["Cork", "Mayo"]


def test_a_forecast_keeps_all_its_quantiles():
    dates = {"origin": "2021-01-02", "date": "2021-01-09", "horizon": 1}
    levels = {"quantile": [0.1, 0.5, 0.9], "value": [1, 2, 3]}
    table = pd.DataFrame({"group": ["Mayo", "mayo.", "Mayo"], **dates, **levels})
    assert read_forecasts(table, []).index.get_level_values("group").tolist() == ["Mayo"]
