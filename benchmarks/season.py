"""The peak and the categories of change in two FluSight seasons, on the data as published."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import parser
from benchmarks.hubs import READING
from epitide.api.fitting import prepare
from epitide.arrays import Floats
from epitide.data import read_frame, read_origins
from epitide.forecasting.rate_change import CATEGORIES, WEEKS_AHEAD, categories
from epitide.forecasting.season import Peak
from epitide.forecasting.tables import LEVELS
from epitide.parallel.computing import Computing
from epitide.prediction.backtest import updates
from epitide.prediction.outlook import Outlooks
from epitide.prediction.predictor import Predictor
from epitide.progress import Progress
from epitide.scoring.rules import cell_scores

OPTIONS = READING | {"disease": "influenza", "effort": 0.1, "seed": 1}
FILES = {"population": "locations.csv", "history": "ili_history.csv"}
PLACES = ("01", "08", "13", "17", "25", "30", "36", "48", "55")
"""The method was developed on 02, 06, 22, 23, 29, 32, 35, 39 and 53."""
FIRST_WEEKS = np.array(["2022-11-19", "2023-11-18", "2024-11-23"], "datetime64[D]")
WEEKS = 27
"""As in the hub's rules, from late November to late May."""


def ranked_score(chances: Floats, outcome: int) -> float:
    """The ranked probability score. For weeks it is in weeks, like an absolute error."""
    return float(((chances.cumsum() - (np.arange(len(chances)) >= outcome)) ** 2).sum())


def peak_scores(peak: Peak, truth: pd.Series, origin: np.datetime64) -> dict[str, Any]:
    """The baseline is the highest of this season's weeks so far and last season's later ones.

    It has the advantage of their final values.
    """
    figures, last_year = (truth[peak.weeks - days].to_numpy() for days in (0, 364))
    week, size = figures.argmax(), figures.max()
    guess = np.where(peak.weeks < origin, figures, last_year * (peak.weeks > origin))
    sizes = cell_scores(peak.sizes[None], LEVELS, np.array([size]))
    return {
        "when": "before the peak" if origin <= peak.weeks[week] else "after it",
        "week score": ranked_score(peak.chances, week),
        "baseline's": abs(guess.argmax() - week),
        "week 95%": peak.week_at(0.025) <= peak.weeks[week] <= peak.week_at(0.975),
        "size WIS, %": 100 * sizes["wis"][0] / size,
        "baseline's, %": 100 * abs(guess.max() - size) / size,
        "size 50%": sizes["coverage_50"][0],
        "size 95%": sizes["coverage_95"][0],
    }


def change_scores(chances: Floats, outcomes: np.ndarray) -> Iterator[dict[str, Any]]:
    for own, outcome in zip(chances, outcomes, strict=True):
        yield {
            "score": ranked_score(own, outcome),
            "always stable": abs(outcome - CATEGORIES.index("stable")),
            "even chances": ranked_score(np.full(len(own), 1 / len(own)), outcome),
            "largest chance": own.max(),
            "likeliest came": own.argmax() == outcome,
        }


def scored(folder: Path, places: list[str], threads: int | None) -> tuple[list, list]:
    files = {name: folder / file for name, file in FILES.items()}
    data, plan = prepare(folder / "admissions.csv", OPTIONS | files)
    truth = read_frame(folder / "truth.csv", dates=["date"], numbers=["value"])
    truths = truth.set_index(["location", "date"])["value"]
    origins = [
        day for day in read_origins(folder / "origins.csv") if day.month in (11, 12, 1, 2, 3)
    ]
    peaks, changes, computing = [], [], Computing(threads=threads)
    with computing.active():
        steps = updates(plan, data.only(places), origins[::3], computing, Progress())
        for origin, known, fits in steps:
            predictor = Predictor(plan, known, fits, WEEKS_AHEAD, None)
            first = FIRST_WEEKS[np.abs(FIRST_WEEKS + 60 - origin).argmin()]
            season, baseline = {"season": first.item().year}, origin - 4
            for place in predictor.tracks:
                outlooks = Outlooks(plan, known, predictor, place, predictor.predict(place))
                if peak := outlooks.peak("cases", first + 7 * np.arange(WEEKS)):
                    peaks.append(season | peak_scores(peak, truths[place], origin))
                if (chances := outlooks.changes("cases", baseline)) is not None:
                    path = truths[place][baseline + 7 * np.arange(5)].to_numpy()
                    outcomes = categories(path[None], plan.populations[place])[0]
                    changes += [season | each for each in change_scores(chances, outcomes)]
    return peaks, changes


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--places", nargs="+", default=PLACES)
    given = arguments.parse_args()
    peaks, changes = scored(given.data / "flusight", given.places, given.threads)
    for rows, by in [(peaks, ["season", "when"]), (changes, ["season"])]:
        groups = pd.DataFrame(rows).groupby(by)
        print(groups.mean().astype(float).assign(n=groups.size()).round(2).to_string())


if __name__ == "__main__":
    main()
