"""How far a missed report moves Rt, in real series from which one is taken out.

Every 30th day of a country's counts is set to zero. Its cases are either lost or added to the next
day's. The next day's filtered median of Rt is compared with that from the true counts.
"""

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from benchmarks.headlines import totals

COUNTRIES = ("Austria", "Canada", "Italy", "Japan", "Poland", "Portugal")
MISSED = np.arange(40, 180, 30)


def next_days_rt(dates: pd.Index, cases: np.ndarray, threads: int | None) -> np.ndarray:
    frame = pd.DataFrame({"date": dates, "cases": cases})
    run = epitide.fit(frame, disease="covid-19", seed=1, lag=0, horizon=0, threads=threads)
    rt = run.estimates.query("variable == 'Rt' and kind == 'filtered'")
    return rt["q0.5"].to_numpy()[MISSED + 1]


def main() -> None:
    given = parser(__doc__).parse_args()
    daily = totals(given.data).diff()["2020-08-01":"2021-01-31"].clip(lower=0)
    errors: dict[str, list[np.ndarray]] = {"made up": [], "lost": []}
    for country in COUNTRIES:
        true = daily[country].to_numpy()
        undisturbed = next_days_rt(daily.index, true, given.threads)
        for fate, found in errors.items():
            cases = true.copy()
            cases[MISSED] = 0
            cases[MISSED + 1] += true[MISSED] * (fate == "made up")
            found.append(abs(next_days_rt(daily.index, cases, given.threads) - undisturbed))
    for fate, found in errors.items():
        show(f"Cases {fate}: mean change in Rt", np.mean(found))
        show("  The largest", np.max(found))


if __name__ == "__main__":
    main()
