"""Cases averted by `project`, against a filter and a simulation in plain NumPy."""

import numpy as np

import epitide
from benchmarks.common import parser, show
from reference import averted

QUANTILES = {"q0.025": 0.025, "q0.5": 0.5, "q0.975": 0.975}


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("--seeds", type=int, default=3)
    given = arguments.parse_args()
    means, quantiles = [], []
    for seed in range(1, given.seeds + 1):
        table = averted.counts(seed)
        run = epitide.fit(
            table, model=averted.MODEL, covariates=averted.DOSES, seed=seed, threads=given.threads
        )
        scenarios = averted.SCENARIOS | {"nothing": {"transmission": 1, "set": {"gamma": 0.2}}}
        found = run.project(averted.HORIZON, scenarios=scenarios).averted
        idle = found.query("scenario == 'nothing'")[["mean", *QUANTILES]]
        show(f"seed {seed}: the most averted by no change", idle.abs().max(axis=None), at_most=0)
        last = found.query("variable == 'expected_cases'").groupby("scenario").last()
        for name, paths in averted.averted(table, 8000, seed).items():
            ours, theirs = (
                last.loc[name, list(QUANTILES)],
                np.quantile(paths, [*QUANTILES.values()]),
            )
            print(f"  {name}: {ours.to_numpy(float).round()}, in NumPy {theirs.round()}")
            means.append(abs(last.loc[name, "mean"] / paths.mean() - 1))
            quantiles.append(np.abs(ours / theirs - 1).max())
    show("worst relative error of a mean", max(means), at_most=0.02)
    show("worst relative error of a median or a 95% limit", max(quantiles), at_most=0.1)


if __name__ == "__main__":
    main()
