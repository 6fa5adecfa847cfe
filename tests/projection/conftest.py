import pytest

import epitide
from reference import averted


@pytest.fixture(scope="package")
def sir():
    options = {"covariates": averted.DOSES, "seed": 1, "threads": 1, "lag": 0, "effort": 0.25}
    return epitide.fit(averted.counts(0), model=averted.MODEL, **options)
