"""Outbreaks caught by `detect` and by classical detectors, at the same rates of false alarms.

The series are Noufaily's 42 scenarios. Needs Rscript with the package surveillance.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from benchmarks.noufaily_series import DATES, JUDGED_WEEKS, Simulated, at_random, simulate
from epitide.api.detection import DEFAULT_MODEL, DEFAULT_THRESHOLD

RATES = (0.0025, 0.005, 0.01, 0.02)
_FIRST_YEAR = 52


def classical(counts: pd.DataFrame) -> pd.DataFrame:
    """By group and date, a column of scores for each detector."""
    script = Path(__file__).with_name("classical_detectors.R")
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "counts.csv"), Path(folder, "scores.csv")
        counts.to_csv(given, index=False)
        subprocess.run(["Rscript", script, given, str(JUDGED_WEEKS), found], check=True)
        return pd.read_csv(found, dtype={"group": str}, index_col=[0, 1], parse_dates=["date"])


def ours(counts: pd.DataFrame, threads: int | None) -> pd.Series:
    """With the defaults, less the totals, smoothing and forecast, which no alarm depends on."""
    options = {"totals": False, "lag": 0, "horizon": 0, "seed": 1, "threads": threads}
    estimates = epitide.detect(counts, group="group", **options).estimates
    rows = estimates.query("variable == 'p_outbreak' and kind == 'filtered'")
    return rows.set_index(["group", "date"])["mean"]


def outbreak_weeks(simulated: Simulated) -> pd.DataFrame:
    """`group,date,outbreak,week`: a row for each week of each outbreak, which counts from 0."""
    rows = [
        (group, date, number, week)
        for number, (group, first, last) in enumerate(simulated.outbreaks.to_numpy())
        for week, date in enumerate(pd.date_range(first, last, freq="7D"))
    ]
    table = pd.DataFrame(rows, columns=["group", "date", "outbreak", "week"])
    return table.set_index(["group", "date"])


def caught(scores: pd.Series, weeks: pd.DataFrame) -> pd.Series:
    """At each rate of false weeks: the outbreaks with an alarm, and with one in the first week."""
    quiet = np.sort(scores[~scores.index.isin(weeks.index)])[::-1]
    inside = weeks.join(scores.rename("score"), how="inner")
    firsts = inside[inside["week"] == 0].set_index("outbreak")["score"]
    best = inside.groupby("outbreak")["score"].max()[firsts.index]
    found = {
        (name, f"{rate:.2%}"): int((own > quiet[int(rate * len(quiet))]).sum())
        for name, own in [("caught", best), ("in the first week", firsts)]
        for rate in RATES
    }
    return pd.Series(found | {("outbreaks", ""): len(best)})


def comparison(data: Path, seeds: range, threads: int | None) -> None:
    simulated = simulate(data, seeds)
    scores, weeks = classical(simulated.counts), outbreak_weeks(simulated)
    scores["epitide"] = ours(simulated.counts, threads)
    table = scores.apply(caught, weeks=weeks)
    print(table.to_string())
    # Its rule of five cases in four weeks is used or not, whichever does better.
    farrington = table[["farrington", "farrington_5_cases"]].max(axis=1)
    for name, target in [("caught", 1.15), ("in the first week", 1)]:
        own, theirs = table["epitide"][name], farrington[name]
        show(f"{name}, over Farrington at all rates", own.sum() / theirs.sum(), at_least=target)
    lead = table["epitide"] - farrington
    show("caught, the least lead at any rate", lead["caught"].min(), at_least=0)
    show("in the first week, the least lead at any rate", lead["in the first week"].min())
    is_quiet = ~scores.index.isin(weeks.index)
    false = (scores["epitide"] >= DEFAULT_THRESHOLD) & is_quiet
    follows = pd.Series(~is_quiet, scores.index).groupby("group").shift(fill_value=False)
    show("false weeks at the default threshold", false.sum() / is_quiet.sum())
    show("the share of them that come just after an outbreak", follows[false].mean(), at_most=0.5)


def calibration(data: Path, seeds: range, threads: int | None) -> None:
    """Outbreaks start at random, as often as the model assumes."""
    onset = epitide.load_model(DEFAULT_MODEL).parameters["onset"]
    simulated = simulate(data, seeds, at_random(onset))
    chances = ours(simulated.counts, threads)
    chances = chances[chances.index.get_level_values("date") >= DATES[_FIRST_YEAR]]
    table = pd.DataFrame({"chance": chances})
    table["outbreak"] = table.index.isin(outbreak_weeks(simulated).index)
    fifths = table.groupby((5 * chances).astype(int).clip(upper=4).rename("fifth"))
    print(fifths.mean().assign(weeks=fifths.size()).round(3).to_string())
    errors = fifths["chance"].mean() - fifths["outbreak"].mean()
    show("the largest error of calibration", errors.abs().max(), at_most=0.1)


def main() -> None:
    parts = {"comparison": comparison, "calibration": calibration}
    arguments = parser(__doc__)
    arguments.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    arguments.add_argument("--replicates", type=int, default=20)
    arguments.add_argument("--seed", type=int, default=52801, help="of the first replicate")
    given = arguments.parse_args()
    for name in given.only:
        parts[name](given.data, range(given.seed, given.seed + given.replicates), given.threads)


if __name__ == "__main__":
    main()
