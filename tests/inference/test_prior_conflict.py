import re

import numpy as np
import pytest
from scipy import stats

from epitide.inference.prior_conflict import prior_warnings
from epitide.model.language.priors import prior_or_value

EVEN = (np.arange(1000) + 0.5) / 1000


def warnings(prior, law, values):
    positions = stats.norm.ppf(law.cdf(values))[:, None]
    return prior_warnings({"x": prior_or_value(prior, ())}, positions, np.full(len(values), 1e-3))


def test_a_posterior_well_clear_of_a_vague_priors_bound_is_not_piled():
    values = stats.lognorm.ppf(EVEN, 0.41, scale=6.5)
    assert np.quantile(values, [0.025, 0.975]).round(1) == pytest.approx([2.9, 14.4], abs=0.1)
    assert warnings("uniform(1, 500)", stats.uniform(1, 499), values) == []


@pytest.mark.parametrize(
    ("prior", "law", "values", "problem", "further"),
    [
        ("uniform(1, 10)", stats.uniform(1, 9), 10 - 0.3 * EVEN**2, "upper bound, 10", 12),
        ("uniform(1, 10)", stats.uniform(1, 9), 1 + 0.3 * EVEN**2, "lower bound, 1", 0.5),
        ("normal(0, 1)", stats.norm(), 4 + EVEN, "upper tail", 6),
    ],
)
def test_the_suggested_prior_reaches_further(prior, law, values, problem, further):
    [note] = warnings(prior, law, values)
    wider = prior_or_value(re.search(r'--set "x=(.*)"', note.text)[1], ())
    low, high = wider.from_normal(np.array([-3.0, 3.0]))
    assert problem in note.text
    assert low < further < high and not law.ppf(0.001) < further < law.ppf(0.999)
