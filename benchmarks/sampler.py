"""The SMC sampler against the experiment 1 reference posterior, and on section 3.1 of Rosato et al.

That paper gives no priors for the section, so these are wide and flat.
"""

import time
from itertools import count

import numpy as np
import pandas as pd
from scipy import stats

import epitide
from benchmarks.common import parser, show
from benchmarks.plain_seirs import epidemic
from benchmarks.posteriors import EXPERIMENT_1, study
from epitide.inference.weights import effective_size, normalised, tempered
from reference.paths import PAPERS

TRUTH = pd.Series({"beta_0": 0.1, "beta_1": 0.3, "sigma": 0.05, "gamma": 0.08, "xi": 0.005})
UPPER = pd.Series(dict.fromkeys(TRUTH.index, 0.5) | {"xi": 0.02})
PRIORS = {name: f"uniform(0, {upper})" for name, upper in UPPER.items()}
LEVELS = (0.025, 0.5, 0.975)
DAYS, OUTBREAK = 730, range(240, 480)


def switching_data(seed: int) -> pd.DataFrame:
    """The first of this seed's epidemics that does not die out."""
    betas = np.where(np.isin(np.arange(DAYS), OUTBREAK), TRUTH["beta_1"], TRUTH["beta_0"])
    for attempt in count():
        rng = np.random.default_rng([seed, attempt])
        days = epidemic(rng, 10_000, 10, betas, *TRUTH[["sigma", "gamma", "xi"]])
        if days["infectious"].iloc[OUTBREAK.stop] > 0:
            break
    prompt, delayed = rng.poisson(days["infectious"], (2, DAYS))
    every_third = np.where(np.arange(DAYS) % 3 == 0, delayed, np.nan)
    return pd.DataFrame({"date": days["date"], "prompt": prompt, "delayed": every_third})


def weighted_reference(seed: int) -> None:
    """Adaptive importance sampling of the log parameters, with nothing but the plain filter."""
    data = epitide.read(switching_data(seed), count=["prompt=prompt", "delayed=delayed"])
    model, rng = epitide.load_model(PAPERS / "switching-seirs.toml"), np.random.default_rng(seed)

    def log_posterior(point: np.ndarray, particles: int) -> float:
        values = pd.Series(np.exp(point), TRUTH.index)
        if (values >= UPPER).any():
            return -np.inf
        own = int(rng.integers(2**30))
        return point.sum() + epitide.log_likelihood(
            model, data, values, particles=particles, seed=own
        )

    mean, covariance = np.log(TRUTH.to_numpy()), 0.01 * np.eye(len(TRUTH))
    for draws, particles in [(250, 2048)] * 6 + [(500, 2048), (2000, 4096)]:
        proposal = stats.multivariate_t(mean, 1.2 * covariance, df=6, seed=rng)
        points = proposal.rvs(draws)
        log_weights = [log_posterior(x, particles) for x in points] - proposal.logpdf(points)
        flattened = tempered(log_weights, 30)
        mean, covariance = flattened @ points, np.cov(points.T, aweights=flattened)
    weights = normalised(log_weights)
    found = np.quantile(np.exp(points), LEVELS, axis=0, weights=weights, method="inverted_cdf")
    print(pd.DataFrame(found.T, TRUTH.index, LEVELS).assign(truth=TRUTH).round(5).to_string())
    show(f"reference, seed {seed}: effective draws", effective_size(weights))


def recover(seed: int, **options) -> None:
    data = epitide.read(switching_data(seed), count=["prompt=prompt", "delayed=delayed"])
    start = time.process_time()
    run = epitide.fit(
        data, model=PAPERS / "switching-seirs.toml", set=PRIORS, seed=seed, lag=0, **options
    )
    last = run.parameters.groupby("parameter").last().loc[TRUTH.index]
    print(last[["q0.025", "q0.5", "q0.975"]].assign(truth=TRUTH).round(5).to_string())
    print(*run.warnings, sep="\n")
    held = TRUTH.between(last["q0.025"], last["q0.975"]).sum()
    show(f"section 3.1, seed {seed}: 95% intervals that hold the truth, of 5", held)
    show("  worst median's relative error", (last["q0.5"] / TRUTH - 1).abs().max())
    show("  core-seconds", time.process_time() - start)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("studies", nargs="*", help="experiment-1 and switching, or reference")
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--first-seed", type=int, default=1)
    arguments.add_argument("--l-kernel", default="gaussian")
    arguments.add_argument("--theta-particles", type=int)
    arguments.add_argument("--state-particles", type=int)
    given = arguments.parse_args()
    wanted = given.studies or ["experiment-1", "switching"]
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    names = ("l_kernel", "theta_particles", "state_particles", "threads")
    options = {"method": "sampler"} | {name: getattr(given, name) for name in names}

    if "experiment-1" in wanted:
        data = epitide.read(given.data / "simulated" / "experiment-1.csv")
        name = f"experiment 1, {given.l_kernel} L-kernel"
        study(name, EXPERIMENT_1, data, seeds, (0.3, 0.8, 1.25, 0.5), **options)
    if "switching" in wanted:
        for seed in seeds:
            recover(seed, **options)
    if "reference" in wanted:
        for seed in seeds:
            weighted_reference(seed)


if __name__ == "__main__":
    main()
