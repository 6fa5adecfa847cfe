"""Hidden Markov models, against the exact forward-backward algorithm."""

import numpy as np
import pytest
from scipy import stats

import epitide
from tests.helpers import frame, rows

MATRIX = np.array([[0.99, 0.008, 0.002], [0.1, 0.85, 0.05], [0.0, 0.3, 0.7]])
START, MEANS = np.array([0.8, 0.2, 0.0]), np.array([3.0, 8.0, 20.0])
COUNTS = np.array([2, 4, 3, 1, 7, 9, 6, np.nan, np.nan, 19, 23, 10, 5, 2, 3, 4, 8, 3, 2, 6])


def text(oversample, matrix=MATRIX, start=START, time_step=1):
    return f"""
        time_step = {time_step!r}
        [regimes.phase]
        matrix = {matrix.tolist()}
        initial = {start.tolist()}
        oversample = {oversample}
        [streams.cases]
        prevalence = "pick(phase, 3, 8, 20)"
        [outputs]
        p_outbreak = "phase > 0"
    """


def forward(counts, matrix=MATRIX, start=START):
    """The log-likelihood, each step's filtered regimes, and its counts' probabilities."""
    densities = np.nan_to_num(stats.poisson.pmf(counts[:, None], MEANS), nan=1)
    belief, total, filtered = start, 0.0, []
    for density in densities:
        joint = belief @ matrix * density
        belief, total = joint / joint.sum(), total + np.log(joint.sum())
        filtered.append(belief)
    return total, np.array(filtered), densities


def smoothed(counts, lag):
    _, filtered, densities = forward(counts)
    for step, belief in enumerate(filtered):
        later = np.ones(3)
        for density in densities[step + 1 : step + 1 + lag][::-1]:
            later = MATRIX @ (density * later)
        yield 1 - belief[0] * later[0] / (belief @ later)


def one_switch_a_week():
    stays = MATRIX.diagonal()
    moves = (MATRIX - np.diag(stays)) / (1 - stays)[:, None]
    return np.diag(stays**7) + moves * (1 - stays**7)[:, None]


@pytest.mark.parametrize("oversample", [1, 4, 1000])
@pytest.mark.parametrize(
    ("step_days", "time_step", "matrix"),
    [(1, 1, MATRIX), (7, 1, np.linalg.matrix_power(MATRIX, 7)), (7, "report", one_switch_a_week())],
)
def test_the_likelihood_is_exact(model_file, oversample, step_days, time_step, matrix):
    model = model_file(text(oversample, time_step=time_step))
    data = frame(COUNTS, step_days=step_days)
    found = epitide.log_likelihood(model, data, particles=100_000, seed=1)
    assert found == pytest.approx(forward(COUNTS, matrix)[0], abs=0.08)


@pytest.mark.parametrize("oversample", [1, 20])
def test_filtered_smoothed_and_forecast_regimes_are_exact(model_file, oversample):
    model = model_file(text(oversample))
    run = epitide.fit(frame(COUNTS), model=model, lag=3, horizon=5, seed=1, threads=1)
    filtered = forward(np.append(COUNTS, [np.nan] * 5))[1]
    exact = {
        "filtered": 1 - filtered[:-5, 0],
        "forecast": 1 - filtered[-5:, 0],
        "smoothed": list(smoothed(COUNTS, 3)),
    }
    for kind, chances in exact.items():
        found = rows(run.estimates, "p_outbreak", kind)["mean"]
        np.testing.assert_allclose(found, chances, atol=0.04, err_msg=kind)


def test_oversampling_finds_a_switch_that_plain_particles_miss(model_file):
    rare, start = np.array([[0.9999, 0.0001, 0], [0.1, 0.9, 0], [0, 0, 1]]), np.array([1.0, 0, 0])
    counts = np.array([3, 2, 4, 14, 11, 9.0])
    data, exact = epitide.read(frame(counts)), forward(counts, rare, start)[0]

    def ratios(oversample):
        model = epitide.load_model(model_file(text(oversample, rare, start)))
        found = [epitide.log_likelihood(model, data, particles=256, seed=n) for n in range(60)]
        return np.exp(np.array(found) - exact)

    assert np.median(ratios(1)) < 0.01
    helped = ratios(1000)
    assert helped.mean() == pytest.approx(1, abs=0.08) and helped.std() < 0.3


def test_certain_and_impossible_switches_keep_finite_weights(model_file):
    cycle, start = np.array([[0.0, 1, 0], [0, 0, 1], [0, 0, 1]]), np.array([1.0, 0, 0])
    model, counts = model_file(text(20, cycle, start)), np.array([7, 22, 18.0])
    found = epitide.log_likelihood(model, frame(counts), particles=16, seed=1)
    assert found == pytest.approx(stats.poisson.logpmf(counts, [8, 20, 20]).sum())


def test_an_estimated_switching_chance_has_the_exact_posterior(model_file):
    model = model_file("""
        [parameters]
        onset = "uniform(0, 0.3)"
        [regimes]
        high = { matrix = [["1 - onset", "onset"], [0.2, 0.8]], oversample = 5 }
        [streams.cases]
        prevalence = "8 if high else 3"
    """)
    grid = np.linspace(0.001, 0.299, 150)
    matrices = [np.array([[1 - p, p, 0], [0.2, 0.8, 0], [0, 0, 1]]) for p in grid]
    likelihoods = np.exp([forward(COUNTS, matrix, np.eye(3)[0])[0] for matrix in matrices])
    run = epitide.fit(frame(COUNTS), model=model, lag=0, horizon=0, seed=1, threads=1)
    mean = np.average(grid, weights=likelihoods)
    assert run.parameters["mean"].iloc[-1] == pytest.approx(mean, abs=0.012)
    evidence = run.diagnostics["log_evidence"].iloc[-1]
    assert evidence == pytest.approx(np.log(likelihoods.mean()), abs=0.15)


def test_hindsight_finds_an_onset_that_few_particles_foresaw(model_file):
    model = model_file("""
        [regimes]
        high = { matrix = [[0.9998, 0.0002], [0, 1]] }
        [variables]
        was_high.next = "high"
        [streams.cases]
        prevalence = "40 if was_high else 3"
        [outputs]
        p_outbreak = "high"
    """)
    run = epitide.fit(frame([3, 2, 4, 41, 38]), model=model, lag=2, horizon=0, seed=1, threads=1)
    assert list(rows(run.estimates, "p_outbreak", "smoothed")["mean"][:4].round(2)) == [0, 0, 1, 1]
