"""Backtests on forecast hubs' data as they were published, beside the hubs' own scores.

One set of fits gives the default forecast, the model alone and the regressions alone.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import parser, show
from epitide.api.fitting import prepare
from epitide.data import read_origins
from epitide.forecasting.inputs import unit_for
from epitide.forecasting.tables import LEVELS, Forecast, quantile_table
from epitide.parallel.computing import Computing
from epitide.prediction.backtest import updates
from epitide.prediction.predictor import Predictor
from epitide.progress import Progress
from epitide.scoring.rules import cell_scores

CELL = ["origin", "location", "date"]
READING = {"date": "date", "count": "value", "group": "location", "vintage": "as_of"}


@dataclass(frozen=True)
class Hub:
    folder: str
    baseline: str
    ensemble: str
    quick: str
    """The places of the quick set, which is judged at every second origin from the first."""
    options: dict[str, Any]
    files: dict[str, str] = field(default_factory=lambda: {"history": "history.csv"})
    file: str = "data.csv"

    def arguments(self, data: Path) -> dict[str, Any]:
        files = {name: data / self.folder / file for name, file in self.files.items()}
        return READING | {"horizon": 4, "seed": 1} | self.options | files


_RESPICAST = ("respicast-quantileBaseline", "respicast-hubEnsemble")
HUBS = {
    "flusight": Hub(
        "flusight",
        "FluSight-baseline",
        "FluSight-ensemble",
        "02 06 22 23 29 32 35 39 53",
        {"disease": "influenza"},
        {"history": "ili_history.csv", "population": "locations.csv"},
        "admissions.csv",
    ),
    "covid": Hub(
        "hubs/covid",
        "CovidHub-baseline",
        "CovidHub-ensemble",
        "06 08 16 18 19 20 22 30 37 38 40 42 53 56",
        {"disease": "covid-19"},
        {"history": "history.csv", "population": "locations.csv"},
    ),
    "ili": Hub(
        "hubs/respicast-ili",
        *_RESPICAST,
        "BE EE GR HR HU IS LT LU LV MT NL NO RO SI",
        {"disease": "influenza", "measure": "rate"},
    ),
    "ari": Hub(
        "hubs/respicast-ari",
        *_RESPICAST,
        "BG CY CZ DE EE ES FR HU IE LT LU LV RO SI",
        {"measure": "rate"},
    ),
}


def forecasts(
    hub: Hub, folder: Path, places: str, threads: int | None, **changes: object
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each variant's quantiles at each origin."""
    data, plan = prepare(folder / hub.folder / hub.file, hub.arguments(folder) | changes)
    origins, quick = read_origins(folder / hub.folder / "origins.csv"), hub.quick.split()
    if places == "quick":
        data, origins = data.only(quick), origins[::2]
    elif places == "development":
        others = [group for group in data.groups if group not in quick]
        data, origins = data.only(others[:: max(len(others) // 10, 1)]), origins[1::2]
    alone = replace(plan, options=replace(plan.options, forecaster="model"))
    computing = Computing(threads=threads)
    with computing.active():
        for origin, known, fits in updates(plan, data, origins, computing, Progress()):
            whole = Predictor(plan, known, fits, 4, None)
            made = list(Predictor(alone, known, fits, 4, None).forecasts())
            yield "default", quantile_table(origin, whole.forecasts())
            yield "model alone", quantile_table(origin, made)
            yield "no model", quantile_table(origin, (_regressed(whole, known, f) for f in made))


def _regressed(whole: Predictor, known: Any, own: Forecast) -> Forecast:
    """Where a series is too short for the regressions, the model stands in for them."""
    steps = own.paths.shape[1]
    if not whole.ensembles.covers(own.group, own.stream, steps):
        return own
    paths = whole.ensembles.by_stream[own.stream].paths(own.group)[:, :steps]
    return replace(own, paths=paths * unit_for(known.series(own.group), own.stream))


def scored(hub: Hub, folder: Path, quantiles: pd.DataFrame) -> pd.DataFrame:
    """The cells that the hub's baseline and ensemble and we all forecast."""

    def table(name: str) -> pd.DataFrame:
        found = pd.read_csv(folder / hub.folder / name, dtype={"location": str})
        return found.assign(**{c: pd.to_datetime(found[c]) for c in CELL[::2] if c in found})

    cells = table("hub_wis.csv").merge(table("truth.csv"), on=["location", "date"])
    cells = cells.dropna(subset=[hub.baseline, hub.ensemble, "value"])
    wide = quantiles.pivot(index=["origin", "group", "date"], columns="quantile", values="value")
    cells = cells.merge(wide.rename_axis(CELL).reset_index(), on=CELL)
    scores = cell_scores(cells[wide.columns].to_numpy(float), LEVELS, cells["value"].to_numpy())
    return cells.assign(**{name: scores[name] for name in ("wis", "coverage_50", "coverage_95")})


def report(name: str, hub: Hub, cells: pd.DataFrame) -> None:
    parts = {name: cells}
    if "season" in cells:
        parts = {f"{name} {season}": own for season, own in cells.groupby("season")}
    elif "covid" in name:
        parts[f"{name} after the first origin"] = cells[cells["origin"] > cells["origin"].min()]
    for label, own in parts.items():
        wis, by_place = own["wis"].mean(), own.groupby("location")[["wis", hub.ensemble]].mean()
        over_places = np.exp(np.log(by_place["wis"] / by_place[hub.ensemble]).mean())
        print(
            f"{label}: relative WIS {wis / own[hub.baseline].mean():.3f}, "
            f"{wis / own[hub.ensemble].mean():.3f} of the hub's ensemble ({over_places:.3f} over "
            f"places), covering {own['coverage_50'].mean():.1%} and {own['coverage_95'].mean():.1%}"
            f" of {len(own)}",
            flush=True,
        )


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=HUBS, nargs="+", default=list(HUBS))
    options.add_argument("--places", choices=("quick", "development", "all"), default="quick")
    options.add_argument("--no-history", action="store_true")
    options.add_argument("--model", help="by default, the default")
    options.add_argument("--cells", type=Path, help="a CSV file for each forecast and its score")
    given = options.parse_args()
    changes = {"model": given.model, "forecaster": "ensemble"}
    changes |= {"history": None} if given.no_history else {}
    found = []
    for name in given.only:
        hub, made = HUBS[name], defaultdict(list)
        for variant, table in forecasts(hub, given.data, given.places, given.threads, **changes):
            made[variant].append(table)
        for variant, tables in made.items():
            found.append(scored(hub, given.data, pd.concat(tables)).assign(hub=name, of=variant))
            report(f"{variant}, {name}", hub, found[-1])
    cells = pd.concat(found)
    if given.cells:
        cells.to_csv(given.cells, index=False)
    default = cells[cells["of"] == "default"]
    show("50% coverage of them all", default["coverage_50"].mean(), at_least=0.45, at_most=0.56)
    show("95% coverage", default["coverage_95"].mean(), at_least=0.92, at_most=0.97)


if __name__ == "__main__":
    main()
