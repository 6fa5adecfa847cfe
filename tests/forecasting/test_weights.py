import numpy as np
import pytest
import scoringrules
from scipy import optimize, special, stats

from epitide.forecasting import weights
from epitide.forecasting.weights import SKILL_LEVELS, SkillRecord


def normal_members(means, deviations, origins):
    quantiles = stats.norm(np.c_[means], np.c_[deviations]).ppf(SKILL_LEVELS)
    return np.broadcast_to(quantiles[:, None, None], (len(means), origins, 4, len(SKILL_LEVELS)))


def test_the_weights_minimise_the_penalised_crps_of_the_mixture():
    outcomes = np.random.default_rng(1).normal(1000, 200, (30, 4))
    said = normal_members([900, 1200, 2000], [100, 150, 300], 30)
    record = SkillRecord(3, 30)
    record.add(np.arange(1, 31), said, outcomes)

    def crps(shares):
        draws = np.concatenate(said, axis=-1)
        each = np.broadcast_to(shares.repeat(len(SKILL_LEVELS)) / len(SKILL_LEVELS), draws.shape)
        return scoringrules.crps_ensemble(outcomes, draws, ens_w=each, estimator="nrg").sum(1)

    recency = 0.5 ** (np.arange(30) / weights.HALF_LIFE)
    difficulty = np.median([crps(one) for one in np.eye(3)], axis=0)
    unit = recency @ difficulty**2 / (recency @ difficulty)

    def loss(logs):
        shares = special.softmax(logs)
        return recency @ crps(shares) / unit + weights.EVENNESS * shares @ np.log(shares)

    best = special.softmax(optimize.minimize(loss, np.zeros(3), method="Nelder-Mead").x)
    np.testing.assert_allclose(record.weights(), best, atol=2e-3)


def test_with_no_outcome_known_the_weights_are_equal():
    record = SkillRecord(2, 5)
    record.add(np.arange(1, 6), normal_members([1, 90], [1, 1], 5), np.full((5, 4), np.nan))
    assert record.weights() == pytest.approx([0.5, 0.5])


def test_one_explosive_forecast_does_not_cost_the_model_its_weight():
    outcomes, shares = np.random.default_rng(1).normal(100, 10, (20, 30, 4)), []
    for wildest in (120, 1e9):
        record = SkillRecord(3, 30)
        for place, own in enumerate(outcomes):
            said = normal_members([100] * 3, [10] * 3, 30).copy()
            said[-1, 3, :, -1] = 120 if place else wildest
            record.add(np.arange(1, 31), said, own)
        shares.append(record.weights_with_model()[-1])
    assert shares == pytest.approx([0.75, 0.75], abs=0.03)
