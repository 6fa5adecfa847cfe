"""The default model's Rt against the truth and Cori's estimator, on epidemics from elsewhere."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from reference.epidemics import Epidemic, cori_quantiles, stepped_epidemic
from reference.rt_scores import FIRST_SCORED_DAY, LEVELS, crps, rt_quantiles

DAILY_COUNTS = (10, 100, 1000, 10_000)
GENERATION_TIMES = ((3.0, 1.5), (5.0, 2.5), (8.0, 4.0))


def scored_days(epidemic: Epidemic, threads: int | None) -> pd.DataFrame:
    options: dict[str, Any] = {"generation_time": epidemic.generation_time, "threads": threads}
    run = epitide.fit(epidemic.table(), seed=1, horizon=0, **options)
    again = epitide.fit(epidemic.table(), seed=2, horizon=0, lag=0, **options)
    estimates = {kind: rt_quantiles(run, kind) for kind in ("filtered", "smoothed")}
    estimates["cori"] = cori_quantiles(epidemic, LEVELS)
    gap = np.abs(estimates["filtered"] - rt_quantiles(again, "filtered"))[:, 2]
    days = pd.DataFrame({"day": np.arange(len(gap)), "informed": np.isfinite(gap), "gap": gap})
    for name, quantiles in estimates.items():
        days[f"{name} crps"] = crps(np.nan_to_num(quantiles), epidemic.rt)
        days[f"{name} covers"] = (quantiles[:, 0] < epidemic.rt) & (epidemic.rt < quantiles[:, -1])
    return days[FIRST_SCORED_DAY:]


def gain(days: pd.DataFrame) -> float:
    return 100 * (1 - days["filtered crps"].mean() / days["cori crps"].mean())


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("--repeats", type=int, default=1, help="epidemics of each of 12 kinds")
    arguments.add_argument("--first-seed", type=int, default=0)
    given = arguments.parse_args()
    kinds = itertools.product(range(given.repeats), GENERATION_TIMES, DAILY_COUNTS)
    every_day = pd.concat(
        scored_days(stepped_epidemic(seed, level, timing), given.threads).assign(level=level)
        for seed, (_, timing, level) in enumerate(kinds, given.first_seed)
    )
    days = every_day[every_day["informed"]]
    print(f"{len(days)} days scored; on {len(every_day) - len(days)} more, Rt was not informed")
    for level, part in days.groupby("level"):
        ours, cori = (100 * part[f"{name} covers"].mean() for name in ("filtered", "cori"))
        print(
            f"about {level} a day: covers {ours:.1f}% (Cori {cori:.1f}%), CRPS "
            f"{part['filtered crps'].mean():.4f} (Cori {part['cori crps'].mean():.4f}), "
            f"gain {gain(part):.1f}%"
        )
    for kind in ("filtered", "smoothed"):
        show(f"{kind} coverage, %", 100 * days[f"{kind} covers"].mean(), at_least=90, at_most=99)
    show("Cori's coverage, %", 100 * days["cori covers"].mean())
    show("CRPS in real time", days["filtered crps"].mean())
    show("Cori's CRPS", days["cori crps"].mean())
    show("CRPS below Cori's, %", gain(days), at_least=10)
    today = days[days["day"] == days["day"].max()]
    show("largest gap between two seeds' median Rt today", today["gap"].max(), at_most=0.03)
    show("days of all on which that gap is within 0.03, %", 100 * (days["gap"] <= 0.03).mean())


if __name__ == "__main__":
    main()
