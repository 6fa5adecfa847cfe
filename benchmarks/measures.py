"""How often Rt's intervals hold the truth, from rates, positivity and censored wastewater."""

import itertools

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from benchmarks.rt_calibration import DAILY_COUNTS, GENERATION_TIMES
from reference.measures import Surveillance, positivity, rates, wastewater
from reference.rt_scores import FIRST_SCORED_DAY, crps, rt_quantiles

KINDS = {"rates": rates, "positivity": positivity, "wastewater": wastewater}


def scored_days(
    seen: Surveillance, generation_time: tuple[float, float], threads: int | None
) -> pd.DataFrame:
    options = seen.options | {"generation_time": generation_time, "threads": threads}
    run, days = epitide.fit(seen.table, seed=1, horizon=0, **options), {}
    for kind in ("filtered", "smoothed"):
        quantiles = rt_quantiles(run, kind)
        truth = seen.rt[: len(quantiles)]
        days["informed"] = np.isfinite(quantiles[:, 0])
        days[f"{kind} covers"] = (quantiles[:, 0] < truth) & (truth < quantiles[:, -1])
        days[f"{kind} crps"] = crps(np.nan_to_num(quantiles), truth)
    return pd.DataFrame(days)[FIRST_SCORED_DAY:]


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("--repeats", type=int, default=1, help="epidemics of each of 12 kinds")
    arguments.add_argument("--first-seed", type=int, default=0)
    arguments.add_argument("--only", choices=KINDS)
    given = arguments.parse_args()
    epidemics = list(itertools.product(range(given.repeats), DAILY_COUNTS, GENERATION_TIMES))
    for name in [given.only] if given.only else KINDS:
        every_day = pd.concat(
            scored_days(KINDS[name](seed, level, timing), timing, given.threads).assign(level=level)
            for seed, (_, level, timing) in enumerate(epidemics, given.first_seed)
        )
        days = every_day[every_day["informed"]]
        print(f"{name}: Rt was informed on {len(days)} days of {len(every_day)}")
        print(days.drop(columns="informed").groupby("level").mean().round(3))
        for kind in ("filtered", "smoothed"):
            covered = 100 * days[f"{kind} covers"].mean()
            show(f"{name}, {kind} coverage, %", covered, at_least=90, at_most=99)
        show(f"{name}, CRPS in real time", days["filtered crps"].mean())


if __name__ == "__main__":
    main()
