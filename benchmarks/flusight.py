"""Two FluSight seasons, 52 places, on the data as published, beside the hub's own scores."""

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import parser, show
from epitide.api.fitting import prepare
from epitide.data import Data, read_frame, read_origins
from epitide.forecasting.ensemble import Ensemble
from epitide.forecasting.panel import CountSeries
from epitide.forecasting.tables import LEVELS, Forecast, quantile_table
from epitide.parallel.computing import Computing
from epitide.prediction.backtest import updates
from epitide.prediction.predictor import Predictor
from epitide.progress import Progress
from epitide.scoring.rules import cell_scores

OPTIONS = {
    "date": "date",
    "count": "value",
    "group": "location",
    "vintage": "as_of",
    "disease": "influenza",
    "horizon": 4,
    "seed": 1,
}
FILES = {"population": "locations.csv", "history": "ili_history.csv"}
FLUSIGHT_ENSEMBLE = {2023: 0.742, 2024: 0.690}
CELL = ["origin", "location", "date"]

Ingredients = tuple[np.datetime64, Data, dict, dict]
"""An origin, its data, the ensemble's arguments, and each place's paths from the model."""


def run_command(folder: Path, threads: int | None) -> pd.DataFrame:
    given = OPTIONS | FILES | {"origins": "origins.csv"} | ({"threads": threads} if threads else {})
    command = [sys.executable, "-m", "epitide", "backtest", "admissions.csv"]
    command += [f"--{name}={value}" for name, value in given.items()]
    with tempfile.TemporaryDirectory() as out:
        started = time.monotonic()
        subprocess.run([*command, "--out", out], cwd=folder, check=True, stdout=sys.stderr)
        show("Minutes", (time.monotonic() - started) / 60, at_most=15)
        file = Path(out, "forecasts.csv")
        return read_frame(file, dates=["origin", "date"], numbers=["quantile", "value"])


def report(name: str, forecasts: pd.DataFrame, folder: Path, has_targets: bool) -> None:
    """Over the hub's cells, against the July 2026 truth and the hub's own baseline."""
    hub = read_frame(
        folder / "hub_wis.csv", dates=["origin", "date"], numbers=["season", "FluSight-baseline"]
    )
    truth = read_frame(folder / "truth.csv", dates=["date"], numbers=["value"])
    wide = forecasts.rename(columns={"group": "location"}).pivot(
        index=CELL, columns="quantile", values="value"
    )
    for season, cells in hub.merge(truth, on=["location", "date"]).groupby("season"):
        quantiles = wide.loc[pd.MultiIndex.from_frame(cells[CELL])].to_numpy(float)
        scores = cell_scores(quantiles, LEVELS, cells["value"].to_numpy())
        relative = scores["wis"].mean() / cells["FluSight-baseline"].mean()
        label = f"{name}, {season:.0f}-{(season + 1) % 100:.0f}"
        best = FLUSIGHT_ENSEMBLE[season] if has_targets else None
        band = {"at_least": 0.9, "at_most": 0.98} if has_targets else {}
        show(f"{label}: relative WIS", relative, at_most=best)
        show(f"{label}: 95% coverage", scores["coverage_95"].mean(), **band)


def ingredients(folder: Path, threads: int | None) -> Iterator[Ingredients]:
    files = {name: folder / file for name, file in FILES.items()}
    data, plan = prepare(folder / "admissions.csv", OPTIONS | files)
    alone = replace(plan, options=replace(plan.options, forecaster="model"))
    computing = Computing(threads)
    with computing.active():
        origins = read_origins(folder / "origins.csv")
        for origin, known, fits in updates(plan, data, origins, computing, Progress()):
            model = Predictor(alone, known, fits, OPTIONS["horizon"], None)
            paths = {forecast.group: forecast.paths for forecast in model.forecasts()}
            yield origin, known, model.ensembles.inputs()["cases"], paths


def variants(known: Data, inputs: dict, model: dict) -> Iterator[tuple[str, dict]]:
    """The default forecast, then with each part taken away, then each member alone."""

    def paths(ensemble: Ensemble) -> dict:
        return {group: ensemble.paths(group, own) for group, own in model.items()}

    def changed(**changes: object) -> Ensemble:
        return Ensemble(**inputs | changes)

    tracks, whole = inputs["tracks"], changed()
    yield "Default", paths(whole)
    yield "Without --history", paths(changed(history={}))
    apart = {g: changed(tracks={g: tracks[g]}, history={}).paths(g, model[g]) for g in model}
    yield "Without --history, and each place by itself", apart
    raw = {g: CountSeries(tracks[g].end, known.series(g).own_counts("cases")) for g in tracks}
    yield "Without the regressions' allowance for revisions", paths(changed(tracks=raw))
    yield "Without the model", {group: whole.paths(group) for group in model}
    members = list(whole.weights)
    whole.weights = dict.fromkeys(members, 1.0)
    yield "With equal weights", paths(whole)
    for member in members:
        whole.weights = {member: 1.0}
        yield f"Only {member}", paths(whole)


def parts(origins: Iterable[Ingredients]) -> dict[str, pd.DataFrame]:
    tables = defaultdict(list)
    for origin, known, inputs, model in origins:
        for name, paths in variants(known, inputs, model):
            made = (Forecast(g, "cases", inputs["tracks"][g].end, 7, paths[g]) for g in paths)
            tables[name].append(quantile_table(origin, made))
    return {name: pd.concat(each) for name, each in tables.items()}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--parts", action="store_true", help="show what each part adds")
    arguments = options.parse_args()
    folder = arguments.data / "flusight"
    if arguments.parts:
        found = parts(ingredients(folder, arguments.threads))
    else:
        found = {"Default": run_command(folder, arguments.threads)}
    for name, forecasts in found.items():
        report(name, forecasts, folder, has_targets=name == "Default")


if __name__ == "__main__":
    main()
