"""Nowcasts of German hospitalisations and influenza, scored as their hubs did."""

from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from benchmarks.nowcast_scores import Scored, quantiles

ORIGINS = "2021-11-22:2022-04-29:1"
CELLS = 4591
RESPINOW_TARGETS = {"respinow-flu": 0.52, "respinow-sari": 0.29}


def read_triangle(folder: Path, holidays: str | None) -> epitide.Data:
    return epitide.read(
        folder / "triangle.csv",
        date="reference_date",
        report_date="report_date",
        count="count",
        holidays=holidays,
    )


def hospitalisations(folder: Path, holidays: str | None) -> None:
    data = read_triangle(folder, holidays)
    backtest = epitide.backtest(data, ORIGINS, nowcast=28, sum=7, horizon=0, seed=1)
    table = quantiles(backtest.forecasts, "origin", "date")
    excluded = pd.read_csv(folder / "excluded.csv").apply(pd.to_datetime)
    table = table.loc[~table.index.isin(pd.MultiIndex.from_frame(excluded))]
    if len(table) != CELLS:
        raise SystemExit(f"The hub scored {CELLS} cells, but there are {len(table)}.")
    cells = table.index.to_frame()
    ages = (cells["origin"] - cells["date"]).dt.days.to_numpy()
    truth = pd.read_csv(folder / "truth.csv", parse_dates=["date"], index_col="date")["truth"]
    scored = Scored(table.to_numpy(), truth.loc[cells["date"]].to_numpy())

    show("COVID-19 WIS", scored.wis.mean(), at_most=82)
    show("  95% coverage", scored.coverage(95), at_least=0.88)
    show("  50% coverage", scored.coverage(50), at_least=0.45, at_most=0.55)
    for days in (0, 7, 14, 28):
        show(f"  WIS at horizon {-days}", scored.wis[ages == days].mean())
    for model, score in pd.read_csv(folder / "hub_scores.csv")[["model", "score"]].to_numpy():
        show(f"  WIS of the hub's {model}", score)


def after_holidays(folder: Path) -> None:
    """The last five days one by one, as seen on each holiday and on the four days after it."""
    told = read_triangle(folder, "DE")
    days = told.holidays("all", "2021-05-01", "2022-06-25")
    origins = pd.to_datetime(np.unique(days[:, None] + np.arange(5)))
    truth = told.table.set_index("date")["value"]
    for name, data in (("without", read_triangle(folder, None)), ("with", told)):
        backtest = epitide.backtest(data, list(origins), nowcast=4, horizon=0, seed=1)
        table = quantiles(backtest.forecasts, "origin", "date")
        scored = Scored(table.to_numpy(), truth[table.index.get_level_values("date")].to_numpy())
        show(f"COVID-19 WIS of single days after holidays, {name} --holidays", scored.wis.mean())
        show("  95% coverage", scored.coverage(95))


def respinow(folder: Path, holidays: str | None) -> None:
    data = epitide.read(
        folder / "data.csv",
        date="date",
        vintage="as_of",
        count="value",
        group="location",
        holidays=holidays,
    )
    backtest = epitide.backtest(data, folder / "origins.csv", nowcast=3, horizon=0, seed=1)
    cell = ["origin", "location", "date"]
    hub = pd.read_csv(folder / "hub_wis.csv", parse_dates=["origin", "date"], index_col=cell)
    table = quantiles(backtest.forecasts, "origin", "group", "date").reindex(hub.index)
    if table.isna().any(axis=None):
        raise SystemExit(f"Some of the cells that {folder.name} scored have no nowcast.")
    truth = pd.read_csv(folder / "truth.csv", parse_dates=["date"], index_col=cell[1:])["value"]
    scored = Scored(table.to_numpy(), truth.loc[hub.index.droplevel("origin")].to_numpy())

    relative = scored.wis.sum() / hub["no-correction"].sum()
    show(f"{folder.name} relative WIS", relative, at_most=RESPINOW_TARGETS[folder.name])
    for percent in (95, 50):
        show(f"  {percent}% coverage", scored.coverage(percent))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--holidays", help="such as DE; by default, none")
    arguments = options.parse_args()
    hospitalisations(arguments.data / "nowcast", arguments.holidays)
    after_holidays(arguments.data / "nowcast")
    for name in RESPINOW_TARGETS:
        respinow(arguments.data / "hubs" / name, arguments.holidays)


if __name__ == "__main__":
    main()
