"""The kernel's likelihoods against versions written from the papers' equations."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import epitide
from epitide.model.catalogue import built_in_models
from reference.paths import PAPERS
from reference.twins import TWINS, iemag
from reference.twins.filtering import Report, Twin, log_likelihood
from reference.twins.pairing import Pair
from tests.helpers import frame, wave


def assert_agree(ours, theirs):
    """Unbiased estimates of one likelihood, precise enough for a difference to show."""
    error = np.sqrt(sum(np.var(each, ddof=1) / len(each) for each in (ours, theirs)))
    assert error < 0.15
    means = [special.logsumexp(each, b=1 / len(each)) for each in (ours, theirs)]
    assert means[0] == pytest.approx(means[1], abs=4 * error)


def test_every_built_in_model_has_a_twin():
    assert set(TWINS) == set(built_in_models())


@pytest.mark.parametrize("name", TWINS)
def test_a_built_in_model_agrees_with_its_twin(name):
    noisy = {"hawkes": 12_000, "iemag": 12_000, "seir-constant": 12_000, "switching-seirs": 50_000}
    pair, particles = Pair(name, days=24, level=12), noisy.get(name, 2048)
    assert_agree(pair.by_kernel(16, 2 * particles, seed=1), pair.by_numpy(8, particles, seed=1))


@pytest.mark.parametrize(
    ("factor", "due", "ceiling"),
    [(0.2, 0, 0), (3, 0, 0), (3, 1, 30)],
    ids=["lull", "rise", "season"],
)
def test_the_outbreak_model_agrees_with_its_twin_after_a_lasting_change(factor, due, ceiling):
    pair = Pair("outbreak", days=40, level=12, settling_days=10, dips=0.01, noise=0.5, slip=100)
    timeline = pair.simulator.timeline
    timeline.counts[14:] = (factor * timeline.counts[14:]).round()
    timeline["season_due"][12:], timeline["season_ceiling"][12:] = due, ceiling
    pair.days = [
        [own._replace(count=x)] for (own,), (x,) in zip(pair.days, timeline.counts, strict=True)
    ]
    assert_agree(pair.by_kernel(16, 16_384, seed=1), pair.by_numpy(20, 6000, seed=1))


def test_the_papers_hawkes_process_has_its_exact_likelihood():
    """With a constant R, equation 1 needs only a sum over the two initial values."""
    counts, omega, mu, phi, population = wave(50, peak=60), 0.3, 2, 0.05, 6000
    lags = np.subtract.outer(np.arange(50), np.arange(50))
    past = np.where(lags > 0, omega * (1 - omega) ** (lags - 1.0), 0) @ counts
    depletion = 1 - (counts.cumsum() - counts) / population
    reproduction = stats.norm.ppf((np.arange(200) + 0.5) / 200, 1.4, 0.05)[:, None, None]
    opening = np.arange(4)[:, None] * (1 - omega) ** np.arange(50)
    means = depletion * (mu + reproduction * past + opening)
    paths = stats.nbinom.logpmf(counts, 1 / phi, 1 / (1 + phi * means)).sum(axis=-1)

    theta = {"R_0": 1.4, "omega": omega, "mu": mu, "nu": 0, "phi": phi}
    model, data = PAPERS / "scenario-hawkes.toml", frame(counts)
    found = epitide.log_likelihood(model, data, theta, population=population, seed=1)
    assert found == pytest.approx(special.logsumexp(paths, b=1 / paths.size), abs=0.1)


def test_the_reviews_iemag_model_agrees_with_numpy():
    theta = {"nu": 0.05, "nu_deaths": 0.1, "phi": 0.3, "phi_deaths": 0.2}
    model = epitide.load_model(PAPERS / "ireland-iemag.toml").changed(theta)
    table = epitide.simulate(model, 30, set={"phi": 0.01}, seed=1)
    assert table["deaths"].sum() > 10

    def start(p, n, rng):
        x = {name: np.zeros(n, int) for name in ("as", "si", "st", "pi", "sn")}
        x |= {"E": np.ones(n, int), "ps": rng.integers(5, 101, n), "beta": rng.uniform(0.7, 0.8, n)}
        return x | {"S": p.N - 1 - x["ps"], "log_odds": special.logit(rng.uniform(0.001, 0.1, n))}

    def step(x, p, rng, cases, deaths):
        mean, dying = iemag.move(x, p, rng, imports=0)
        sd = np.sqrt(np.maximum(mean * (1 + p.phi * mean), 1))
        size = 1 / p.phi_deaths
        return stats.norm.logpdf(cases.count, mean, sd) + stats.nbinom.logpmf(
            deaths.count, size, size / (size + dying)
        )

    p, rng = SimpleNamespace(**model.parameters, N=4_965_439), np.random.default_rng(1)
    days = [list(map(Report, counts)) for counts in table[["cases", "deaths"]].to_numpy()]
    data = epitide.read(table, count={"cases": "cases", "deaths": "deaths"})
    assert_agree(
        [epitide.log_likelihood(model, data, particles=16_384, seed=seed) for seed in range(8)],
        [log_likelihood(Twin(start, step), p, days, 12_000, rng) for _ in range(6)],
    )
