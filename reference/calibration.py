"""Whether a fit's intervals hold the truth, for data simulated from the model's own prior."""

import math
from pathlib import Path

import epitide

MODEL = Path(__file__).with_suffix(".toml")


INTERVALS = {0.5: ("q0.25", "q0.75"), 0.95: ("q0.025", "q0.975")}


def covered(seed: int, days: int, **options) -> dict[tuple[str, float], bool]:
    """Whether each interval holds the truth on the last date. Rt counts where it is reported."""
    world = epitide.simulate(MODEL, days, seed=seed, truth=True)
    run = epitide.fit(
        world[["date", "cases"]], model=MODEL, seed=seed, lag=0, horizon=0, threads=1, **options
    )
    rt = run.estimates.query("variable == 'Rt' and kind == 'filtered'").iloc[-1]
    found = dict(run.parameters.groupby("parameter").last().iterrows()) | {"Rt": rt}
    truth = world.attrs["parameters"] | {"Rt": world["Rt"].iloc[-1]}
    return {
        (name, level): bool(row[low] <= truth[name] <= row[high])
        for name, row in found.items()
        if not math.isnan(row["mean"])
        for level, (low, high) in INTERVALS.items()
    }


def margin(level: float, count: int) -> float:
    """Three binomial standard errors."""
    return 3 * math.sqrt(level * (1 - level) / count)
