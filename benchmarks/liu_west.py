"""Liu-West on experiment 1 of Temfack and Wyse's review: coverage, and intervals beside smc2's.

Every simulated epidemic that takes off is used. An SD is a quarter of smc2's 95% interval.
"""

import time
from collections.abc import Iterator
from itertools import count, islice

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from benchmarks.plain_seirs import epidemic
from reference.paths import PAPERS

MODEL = PAPERS / "review-experiment-1.toml"
TRUTH = pd.Series({"beta": 0.45, "sigma": 1 / 3, "gamma": 0.2})
POPULATION, DAYS = 6000, 120
REFERENCE = {"method": "smc2", "theta_particles": 500}


def data_sets(first_seed: int) -> Iterator[tuple[int, pd.DataFrame]]:
    for seed in count(first_seed):
        rng, betas = np.random.default_rng(seed), np.full(DAYS, TRUTH["beta"])
        days = epidemic(rng, POPULATION, 1, betas, TRUTH["sigma"], TRUTH["gamma"])
        if days["onsets"].sum() > POPULATION / 10:
            yield seed, pd.DataFrame({"date": days["date"], "cases": rng.poisson(days["onsets"])})


def posterior(data: pd.DataFrame, **options) -> pd.DataFrame:
    """A row for each parameter, on the last day."""
    start = time.process_time()
    run = epitide.fit(data, model=MODEL, lag=0, horizon=0, **options)
    last = run.parameters.groupby("parameter").last().loc[TRUTH.index]
    return last.assign(
        width=last["q0.975"] - last["q0.025"],
        in_95=TRUTH.between(last["q0.025"], last["q0.975"]),
        in_50=TRUTH.between(last["q0.25"], last["q0.75"]),
        warned=any("collapsed" in warning for warning in run.warnings),
        seconds=time.process_time() - start,
    )


def report(name: str, fits: pd.DataFrame, reference: pd.DataFrame) -> None:
    each = fits.groupby(level="seed").first()
    print(f"{name}, on {len(each)} data sets:")
    print(fits.groupby(level="parameter")[["in_95", "in_50"]].sum().T.to_string())
    show("  share of 95% intervals that hold the truth", fits["in_95"].mean(), at_least=0.9)
    show("  fits that warned of collapse", each["warned"].sum())
    show("  core-seconds a fit", each["seconds"].mean())
    if fits is not reference:
        paired = fits.loc[reference.index]
        against = pd.DataFrame(
            {
                "width over smc2's": paired["width"] / reference["width"],
                "median's distance in SD": (paired["q0.5"] - reference["q0.5"]).abs()
                / (reference["width"] / 4),
            }
        )
        print(against.groupby(level="parameter").agg(["mean", "min", "max"]).round(2).to_string())


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("--data-sets", type=int, default=30)
    arguments.add_argument("--compared", type=int, default=5, help="how many smc2 also fits")
    arguments.add_argument("--first-seed", type=int, default=1)
    arguments.add_argument("--discount", type=float, default=0.99)
    given = arguments.parse_args()
    sets = list(islice(data_sets(given.first_seed), given.data_sets))

    def fitted(count: int, **options) -> pd.DataFrame:
        fits = {
            seed: posterior(data, seed=seed, threads=given.threads, **options)
            for seed, data in sets[:count]
        }
        return pd.concat(fits, names=["seed"])

    reference = fitted(given.compared, **REFERENCE)
    report("smc2", reference, reference)
    for particles, sets_fitted in ((10_000, len(sets)), (100_000, given.compared)):
        options = {"theta_particles": particles, "discount": given.discount}
        fits = fitted(sets_fitted, method="liu-west", **options)
        report(f"Liu-West with {particles:,} particles", fits, reference)


if __name__ == "__main__":
    main()
