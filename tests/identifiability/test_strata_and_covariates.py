"""Verdicts, worked out by hand, on models with a dimension, covariates and dates."""

import pytest

from epitide.api.identify import identify
from epitide.errors import InputError
from epitide.identifiability.result import NOT

MODEL = """
[dimensions]
place = ["St. Ives", "Truro"]
[matrices]
travel = [[1, 0.1], [0.2, 1]]
[covariates]
x = "step"
[parameters]
a = "uniform(0, 1)"
b = "uniform(0, 1)"
gamma = "uniform(0, 1)"
[compartments]
"S[place]" = 1000
"I[place]" = "integers(1, 9)"
[flows]
"infections[place]" = { from = "S", to = "I", rate = "a * b * x * travel @ I", infection = true }
"recoveries[place]" = { from = "I", rate = "gamma" }
[streams]
"cases[place]" = { incidence = "infections" }
"""


def test_only_a_product_is_determined():
    answer = identify(MODEL, time_limit=0)
    assert answer.verdicts["a"] == answer.verdicts["b"] == NOT != answer.verdicts["gamma"]
    assert "The covariate x is taken as constant" in str(answer)


def test_a_change_on_a_date_is_refused():
    with pytest.raises(InputError, match="identify cannot analyse"):
        identify(MODEL.replace("a * b", "(a if date < '2021-03-01' else b)"))
