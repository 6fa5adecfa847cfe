"""Each observation family against scipy, and a new one through a whole model."""

import math

import numpy as np
import pytest
from scipy import stats

import epitide
from epitide.model.families import FAMILIES, Dispersion, Family
from tests.helpers import frame

MEAN, DISPERSION, VARIANCE, TRIALS = 12.0, 0.3, 50, 60
CHANCE = MEAN / TRIALS


def rounded(twin):
    """To whole numbers, with all that is negative at 0."""
    masses = -np.diff(twin.sf(np.arange(200) + 0.5), prepend=1)
    return stats.rv_discrete(values=(np.arange(200), masses))


def beta_binomial(trials):
    total = 1 / (DISPERSION * CHANCE * (1 - CHANCE))
    return stats.betabinom(trials, total * CHANCE, total * (1 - CHANCE))


TWINS = {
    "poisson": stats.poisson(MEAN),
    "negative-binomial": stats.nbinom(1 / DISPERSION, 1 / (1 + MEAN * DISPERSION)),
    "normal": stats.norm(MEAN, math.sqrt(MEAN * (1 + DISPERSION * MEAN))),
    "rounded-normal": rounded(stats.norm(MEAN, math.sqrt(VARIANCE))),
    "binomial": stats.binom(TRIALS, CHANCE),
    "beta-binomial": beta_binomial(TRIALS),
    "lognormal": stats.lognorm(
        math.sqrt(math.log1p(DISPERSION)), scale=MEAN / math.sqrt(1 + DISPERSION)
    ),
    "gamma": stats.gamma(1 / DISPERSION, scale=MEAN * DISPERSION),
}
AS_REPORTED = TWINS | {"normal": rounded(TWINS["normal"])}


def model_text(name):
    family = FAMILIES[name]
    text = f'[streams.cases]\ndistribution = "{name}"\n'
    if family.has_trials:
        text += f"prevalence = {CHANCE}\ndenominator = {TRIALS}\n"
    else:
        text += f"incidence = {MEAN}\n"
    if family.spread_key == "variance":
        return text + f"variance = {VARIANCE}\n"
    return text + f"dispersion = {DISPERSION}\n" * (family.dispersion is not Dispersion.REFUSED)


def log_likelihood(path, table, family, **reading):
    measure = "count" if FAMILIES[family].is_whole else "concentration"
    data = epitide.read(table, count="cases", **{"measure": measure, **reading})
    return epitide.log_likelihood(path, data, particles=8, seed=1)


def log_density(twin, figures):
    return (getattr(twin, "logpmf", None) or twin.logpdf)(figures).sum()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_density_is_scipys(family, model_file):
    figures = [0, 12, 3, 40] if FAMILIES[family].is_whole else [0.2, 12, 3.5, 40]
    found = log_likelihood(model_file(model_text(family)), frame(figures), family)
    assert found == pytest.approx(log_density(TWINS[family], figures), rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_draws_are_scipys(family, model_file):
    drawn = epitide.simulate(model_file(model_text(family)), 2000, seed=1)["cases"].to_numpy()
    figures = np.arange(60)
    found = (drawn <= figures[:, None]).mean(1)
    # Kolmogorov's distance at the 0.1% level.
    assert np.abs(found - AS_REPORTED[family].cdf(figures)).max() < 1.95 / math.sqrt(len(drawn))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("cell", "low", "high"), [("≤4", 0, 4), ("1-4", 1, 4), ("10 to 29", 10, 29), ("8-50", 8, 50)]
)
def test_a_suppressed_cell_has_the_probability_of_its_range(family, cell, low, high, model_file):
    twin, is_whole = AS_REPORTED[family], FAMILIES[family].is_whole
    found = log_likelihood(model_file(model_text(family)), frame(["9", cell, "7"]), family)
    found -= log_density(TWINS[family], [9, 7])
    # These have no distribution function on a tape, and cube roots are taken as normal.
    is_rough = family == "gamma" or (FAMILIES[family].ratio and high - low >= 20)
    exact = twin.cdf(high) - twin.cdf(low - is_whole)
    assert math.exp(found) == pytest.approx(exact, rel=0.03 if is_rough else 1e-5)


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_all_figures_under_a_detection_limit_are_alike(family, model_file):
    path, twin = model_file(model_text(family) + "detection_limit = 6"), TWINS[family]
    found = log_likelihood(path, frame([9.5, 0, 2.5, 7]), family)
    assert found == pytest.approx(2 * twin.logcdf(6) + log_density(twin, [9.5, 7]), abs=0.03)
    drawn = epitide.simulate(path, 2000, seed=1)["cases"]
    assert drawn[drawn > 0].min() >= 6
    assert (drawn == 0).mean() == pytest.approx(twin.cdf(6), abs=0.03)


@pytest.mark.parametrize("measure", ["count", "percent"])
def test_each_figure_is_out_of_its_own_denominator(measure, model_file):
    positive, tested = np.array([3, 50, 0, 20]), np.array([20, 200, 5, 20])
    table = frame(positive if measure == "count" else 100 * positive / tested, tested=tested)
    path = model_file(model_text("beta-binomial"))
    found = log_likelihood(path, table, "beta-binomial", denominator="tested", measure=measure)
    assert found == pytest.approx(log_density(beta_binomial(tested), positive), rel=1e-6)


@pytest.mark.parametrize(
    ("family", "reading", "remedy"),
    [
        ("poisson", {"measure": "rate"}, '"lognormal" or "gamma"'),
        ("poisson", {"denominator": "tested"}, '"binomial" or "beta-binomial"'),
        ("binomial", {"measure": "concentration"}, '"lognormal" or "gamma"'),
        ("gamma", {"denominator": "tested", "measure": "percent"}, "Leave out --denominator"),
    ],
)
def test_figures_that_a_family_cannot_describe_are_refused(family, reading, remedy, model_file):
    table = frame([3, 9, 4], tested=[100] * 3)
    with pytest.raises(epitide.InputError, match=remedy):
        log_likelihood(model_file(model_text(family)), table, family, **reading)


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
