"""The online method on a simulated endemic series: ten years against one, as whole commands."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks import process
from benchmarks.common import parser, show
from epitide.store.lazy import fetch, map_leaves


def endemic(days: int) -> pd.DataFrame:
    """About 200 a day, with a yearly wave, slow drifts and overdispersion."""
    rng, drift = np.random.default_rng(1), [0.0]
    for _ in range(days - 1):
        drift.append(0.98 * drift[-1] + rng.normal(0, 0.04))
    means = 200 * np.exp(0.6 * np.sin(2 * np.pi * np.arange(days) / 365) + drift)
    cases = rng.poisson(means * rng.gamma(30, 1 / 30, days))
    return pd.DataFrame({"date": pd.date_range("2010-01-01", periods=days), "cases": cases})


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("--model", help="by default, the default")
    arguments.add_argument("--population")
    options, series, usages = vars(arguments.parse_args()), endemic(3650), []
    with tempfile.TemporaryDirectory() as folder:
        for days in (365, 3650):
            file, out = Path(folder, f"{days}.csv"), Path(folder, str(days))
            series[:days].to_csv(file, index=False)
            usages.append(process.measure("fit", file, seed=1, out=out, **options))
            run = epitide.load(out)
            track = run._fits["all"].track
            particles = track.checkpoints
            sizes = []
            map_leaves(
                fetch(particles), lambda leaf, sizes=sizes: sizes.append(getattr(leaf, "nbytes", 0))
            )
            show(f"{days} days: CPU seconds", usages[-1].cpu_seconds)
            show(f"{days} days: particle-steps", run.diagnostics["particle_steps"].sum())
            show(f"{days} days: particles held, MB", sum(sizes) / 1e6)
            show(f"{days} days: peak memory, tables and report included, MB", usages[-1].peak_mb)
    years = run.diagnostics.groupby(np.arange(len(run.diagnostics)) // 365)
    print(years[["state_particles", "window"]].agg(["median", "max"]).to_string())
    short, long = usages
    show("time for 3,650 days over that for 365", long.cpu_seconds / short.cpu_seconds, at_most=12)


if __name__ == "__main__":
    main()
