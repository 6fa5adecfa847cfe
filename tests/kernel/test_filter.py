import itertools
import os
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from scipy import special, stats

import epitide
from epitide.kernel.runner import using_threads
from epitide.keys import Key
from epitide.model.binding import bind
from reference import ireland, numpy_seair
from reference.paths import PAPERS
from tests.helpers import frame

TINY = """
population = 6
[compartments]
S = "N - I"
I = "integers(1, 2)"
R = 0
[flows]
infections = { from = "S", to = "I", rate = "1.5 * I / N", infection = true }
recoveries = { from = "I", to = "R", rate = 0.3 }
deaths = { from = "I", rate = 0.1 }
[streams.cases]
incidence = "infections + recoveries / 2 + 0.1"
"""
COUNTS = [1, 2, np.nan, 0, 3, 1]


def exact_log_likelihood(counts):
    """The forward algorithm over every (S, I)."""
    belief, total = {(5, 1): 0.5, (4, 2): 0.5}, 0.0
    leaves = -np.expm1(-0.4)
    for count in counts:
        following = defaultdict(float)
        for (s, i), mass in belief.items():
            for new, out in itertools.product(range(s + 1), range(i + 1)):
                chance = stats.binom.pmf(new, s, -np.expm1(-1.5 * i / 6)) * stats.binom.pmf(
                    out, i, leaves
                )
                if not np.isnan(count):
                    recovered = np.arange(out + 1)
                    seen = stats.poisson.pmf(count, new + recovered / 2 + 0.1)
                    chance *= stats.binom.pmf(recovered, out, 0.75) @ seen
                following[s - new, i + new - out] += mass * chance
        evidence = sum(following.values())
        belief = {state: mass / evidence for state, mass in following.items()}
        total += np.log(evidence)
    return total


def many_filters(simulator, theta, particles, filters, guide=None):
    thetas, keys = np.tile(theta, (filters, 1)), Key(3).many(filters)
    start = simulator.start(thetas, particles, keys)
    return simulator.advance(start, thetas, keys, range(len(simulator.timeline)), guide)[1].sum(
        axis=1
    )


@pytest.fixture(scope="module")
def exact():
    return exact_log_likelihood(COUNTS)


@pytest.mark.parametrize("resampling", ["stratified", "systematic", "residual", "multinomial"])
@pytest.mark.parametrize("guided", [False, True])
def test_a_few_particles_give_an_unbiased_likelihood(model_file, exact, resampling, guided):
    series = epitide.read(frame(COUNTS)).series("all")
    simulator = bind(epitide.load_model(model_file(TINY)), series, resampling)
    guide = np.array([[-0.5, 0.8, 0.3]] * 5 + [[0, 0, 0]]) if guided else None
    ratios = np.exp(many_filters(simulator, np.zeros(0), 5, 40_000, guide) - exact)
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.04


def test_log_likelihood_matches_the_forward_algorithm(model_file, exact):
    estimate = epitide.log_likelihood(model_file(TINY), frame(COUNTS), particles=200_000, seed=1)
    assert estimate == pytest.approx(exact, abs=0.015)


@pytest.fixture(scope="module")
def seair():
    theta = numpy_seair.REFERENCE_THETA
    return epitide.simulate(ireland.MODEL, 50, set=theta, seed=3), theta


def test_the_irish_model_matches_its_numpy_twin(seair):
    data, theta = seair
    counts, rng = data["cases"].to_numpy(float), np.random.default_rng(1)
    twin = [numpy_seair.log_likelihood(counts, theta, 4000, rng) for _ in range(8)]
    ours = [
        epitide.log_likelihood(ireland.MODEL, data, theta, particles=8000, seed=s) for s in range(8)
    ]
    assert abs(np.mean(ours) - np.mean(twin)) < 4 * np.hypot(stats.sem(ours), stats.sem(twin)) < 0.4


def test_shifted_innovations_leave_the_likelihood_unbiased(seair):
    data, theta = seair
    simulator = bind(epitide.load_model(ireland.MODEL), epitide.read(data[:15]).series("all"))
    guide = np.zeros((15, sum(simulator.guide_shape) + 1))
    guide[:, 0], guide[:-1, 1], guide[:-1, -1] = 0.3, 1.0, 0.1
    plain, guided = (
        many_filters(simulator, list(theta.values()), 256, 600, g) for g in (None, guide)
    )
    assert special.logsumexp(guided) == pytest.approx(special.logsumexp(plain), abs=0.05)


def test_threads_do_not_change_results(seair):
    data, theta = seair
    simulator = bind(epitide.load_model(ireland.MODEL), epitide.read(data).series("all"))
    results = []
    for threads in (1, 2, 5):
        with using_threads(threads):
            results.append(many_filters(simulator, list(theta.values()), 100, 37).tolist())
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("population", [100, 8e9])
def test_populations_stay_whole_and_are_conserved(population):
    fixed = {"beta": 0.9, "sigma": 0.5, "gamma": 0.2}
    model = PAPERS / "experiment-1.toml"
    table = epitide.simulate(model, 200, set=fixed, population=population, seed=3, truth=True)
    sizes = table[["S", "E", "I", "R"]]
    assert (sizes.sum(axis=1) == population).all() and (sizes >= 0).all().all()
    assert (sizes % 1 == 0).all().all()
    assert sizes["R"].iloc[-1] > 0.9 * population


def seir_log_likelihood(counts, beta, sigma, gamma, rng, particles=20_000):
    """Experiment 1's model in plain NumPy. It stands in for pomp where the data are absent."""
    i = rng.integers(0, 6, particles)
    s, e, total = 6000 - i, 0 * i, 0.0
    for count in counts:
        infected = rng.binomial(s, -np.expm1(-beta * i / 6000))
        onsets, recovered = rng.binomial(e, -np.expm1(-sigma)), rng.binomial(i, -np.expm1(-gamma))
        weights = stats.poisson.pmf(count, onsets)
        total += np.log(weights.mean())
        kept = rng.choice(particles, particles, p=weights / weights.sum())
        s, e, i = (x[kept] for x in (s - infected, e + infected - onsets, i + onsets - recovered))
    return total


def test_experiment_1_matches_its_stand_in_for_pomp():
    model, theta = PAPERS / "experiment-1.toml", {"beta": 0.6, "sigma": 1 / 3, "gamma": 0.2}
    counts = [0, 1, 0, 2, 1, 1, 3, 2, 4, 3, 6, 5, 8, 7, 11, 10, 15, 14, 21, 19]
    expected = seir_log_likelihood(counts, **theta, rng=np.random.default_rng(1))
    found = epitide.log_likelihood(model, frame(counts), theta, particles=100_000, seed=1)
    assert found == pytest.approx(expected, abs=0.15)


def test_reference_likelihoods(shared):
    first = epitide.read(shared / "simulated" / "experiment-1.csv")
    theta = {"beta": 0.6, "sigma": 1 / 3, "gamma": 0.2}
    estimate = epitide.log_likelihood(
        PAPERS / "experiment-1.toml", first, theta, particles=100_000, seed=1
    )
    assert estimate == pytest.approx(-292.29, abs=0.16)
    stand_in = seir_log_likelihood(first.table["value"], **theta, rng=np.random.default_rng(1))
    assert stand_in == pytest.approx(-292.29, abs=0.5)
    theta = numpy_seair.REFERENCE_THETA
    estimate = epitide.log_likelihood(
        ireland.MODEL, ireland.read(shared), theta, particles=100_000, seed=1
    )
    assert estimate == pytest.approx(-2124.8, abs=1.6)


def test_a_cpu_without_wide_vectors_gives_the_same_likelihood(model_file, exact, tmp_path):
    frame(COUNTS).to_csv(tmp_path / "counts.csv", index=False)
    script = (
        "import epitide, sys;"
        "print(epitide.log_likelihood(*sys.argv[1:], particles=200_000, seed=1));"
        "print(epitide.log_likelihood(*sys.argv[1:], population=1000, particles=20_000, seed=1))"
    )
    arguments = [
        str(
            model_file(
                TINY.replace("integers(1, 2)", "integers(1, 2) + (N - 6) / 5").replace(
                    '"infections + recoveries / 2', '"(infections + recoveries / 2) * 6 / N'
                )
            )
        ),
        str(tmp_path / "counts.csv"),
    ]
    generic = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env=os.environ | generic,
        capture_output=True,
        check=True,
    )
    tiny, large = map(float, done.stdout.split())
    assert tiny == pytest.approx(exact, abs=0.015)
    here = epitide.log_likelihood(*arguments, population=1000, particles=20_000, seed=1)
    assert large == pytest.approx(here, abs=0.01)
