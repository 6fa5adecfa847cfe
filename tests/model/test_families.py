"""Each observation family against scipy, and a new one through a whole model."""

import math

import numpy as np
import pytest
from scipy import stats

import epitide
from epitide.model.families import FAMILIES, Dispersion, Family
from tests.helpers import frame

MEAN, DISPERSION = 12.0, 0.3
TWINS = {
    "poisson": stats.poisson(MEAN),
    "negative-binomial": stats.nbinom(1 / DISPERSION, 1 / (1 + MEAN * DISPERSION)),
    "normal": stats.norm(MEAN, math.sqrt(MEAN * (1 + DISPERSION * MEAN))),
}


def model_text(family):
    has_dispersion = FAMILIES[family].dispersion is not Dispersion.REFUSED
    text = f'[streams.cases]\nincidence = {MEAN}\ndistribution = "{family}"\n'
    return text + f"dispersion = {DISPERSION}\n" * has_dispersion


@pytest.mark.parametrize("family", TWINS)
def test_the_density_and_the_draws_are_scipys(family, model_file):
    path, twin, counts = model_file(model_text(family)), TWINS[family], [0, 3, 12, 40]
    log_density = getattr(twin, "logpmf", None) or twin.logpdf
    found = epitide.log_likelihood(path, frame(counts), particles=8, seed=1)
    assert found == pytest.approx(log_density(counts).sum(), rel=1e-6)
    drawn = epitide.simulate(path, 3000, seed=1)["cases"]
    levels = [0.1, 0.5, 0.9]
    np.testing.assert_allclose(drawn.quantile(levels), twin.ppf(levels), atol=1.2)


def test_a_new_family_needs_only_its_entry(model_file, monkeypatch):
    exponential = Family(
        lambda figure, of: figure / of.mean * -1 - of.mean.log(),
        lambda of: of.mean.graph.uniform().log() * -of.mean,
        Dispersion.REFUSED,
        is_whole=False,
    )
    monkeypatch.setitem(FAMILIES, "exponential", exponential)
    path, twin = model_file(model_text("exponential")), stats.expon(scale=MEAN)
    found = epitide.log_likelihood(path, frame([1, 30]), particles=8, seed=1)
    assert found == pytest.approx(twin.logpdf([1, 30]).sum(), rel=1e-6)
    assert stats.kstest(epitide.simulate(path, 2000, seed=1)["cases"], twin.cdf).pvalue > 0.01


def test_an_unknown_family_is_refused(model_file):
    with pytest.raises(epitide.InputError, match="choose from 'poisson'"):
        epitide.load_model(model_file('[streams.cases]\nincidence = 1\ndistribution = "zipf"'))
