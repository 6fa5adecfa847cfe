"""The approximations, against slower and plainer ways to the same numbers."""

import numpy as np
import pytest
from scipy import stats

from epitide.nowcasting import outlook as module
from epitide.nowcasting.curves import Curve, log_densities
from epitide.nowcasting.fading import fading_sums_by_weekday
from epitide.nowcasting.outlook import Lateness, outlook

NO_HOLIDAYS = np.empty(0, np.int64)


@pytest.mark.parametrize("counts", [[12, 45, 80], [2, 30, 60], [0, 3, 6]])
def test_laplace_agrees_with_importance_sampling(counts):
    counts, rng, draws = np.array(counts, float), np.random.default_rng(1), 150_000
    rises, spread = np.array([3.0, 0.6, 0]), np.array([0.5, 0.4, 0.1])
    covariance = np.outer(spread, spread) * (0.5 + 0.5 * np.eye(3))
    lateness = Lateness(rises, np.zeros(3), covariance, spread**2 / 2)
    curve = Curve(counts, 100, 1, NO_HOLIDAYS)
    level, curves, lates, centres = module._explanations(curve, lateness, np.arange(3))

    # The oldest count pins the level, so that is proposed from near it and the rest follows.
    eventual, weights = [], []
    chances = module._EXPLANATIONS[:, 0]
    for chance, shape, late, centre in zip(chances, curves, lates, centres, strict=True):
        proposal = stats.norm(np.log(counts[2]), 2 / np.sqrt(counts[2]))
        oldest = proposal.rvs(draws, random_state=rng)
        slope = shape[2] / shape[2, 2]
        logs = rng.multivariate_normal(np.zeros(3), shape - np.outer(slope, shape[2]), draws)
        logs += level + np.outer(oldest - level, slope)
        so_far = np.exp(logs) / (1 + rises * np.exp(rng.multivariate_normal(centre, late, draws)))
        prior = stats.norm(level, np.sqrt(shape[2, 2])).pdf(oldest) / proposal.pdf(oldest)
        weights.append(chance * prior * stats.poisson.pmf(counts, so_far).prod(axis=1))
        eventual.append(logs[:, 0])
    mean = np.average(np.hstack(eventual), weights=np.hstack(weights))
    sd = np.sqrt(np.average((np.hstack(eventual) - mean) ** 2, weights=np.hstack(weights)))

    so_far, factors = outlook(curve, lateness).draws(20_000, rng)
    found = np.log(so_far * (1 + rises * factors))[:, 0]
    assert found.mean() == pytest.approx(mean, abs=0.35 * sd)
    assert found.std() == pytest.approx(sd, rel=0.2)


def test_log_densities_are_the_normal_ones():
    rng = np.random.default_rng(2)
    roots, values = rng.normal(size=(3, 5, 8)), rng.normal(size=5)
    covariances = roots @ roots.swapaxes(1, 2)
    exact = [stats.multivariate_normal(cov=each).logpdf(values) for each in covariances]
    assert log_densities(values, covariances) - 2.5 * np.log(2 * np.pi) == pytest.approx(exact)


def test_sums_by_weekday_fade_as_a_loop_does():
    values, sums = np.random.default_rng(3).random((23, 2)), np.zeros((7, 2))
    for snapshot, found in enumerate(fading_sums_by_weekday(values, 5, 7)):
        sums *= 0.5 ** (1 / 5)
        sums[snapshot % 7] += values[snapshot]
        assert found == pytest.approx(sums)
