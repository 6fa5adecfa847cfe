"""The chance of growth against what came next, in the JHU counts of real epidemics.

A day's outcome is whether the next 7 days had more cases than the 7 before it. A day is scored if
its last week had 50 cases.
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show

FILE = Path("awkward", "jhu_confirmed_global_wide.csv")
CALENDARS = {
    "Austria": "AT",
    "Belgium": "BE",
    "Brazil": "BR",
    "Canada": "CA",
    "Czechia": "CZ",
    "Germany": "DE",
    "Ireland": "IE",
    "Italy": "IT",
    "Netherlands": "NL",
    "Poland": "PL",
    "Portugal": "PT",
    "US": "US",
}
DEVELOPMENT_CALENDARS = {
    "Argentina": "AR",
    "Bulgaria": "BG",
    "Chile": "CL",
    "Colombia": "CO",
    "Croatia": "HR",
    "Denmark": "DK",
    "Estonia": "EE",
    "Finland": "FI",
    "France": "FR",
    "Greece": "GR",
    "Hungary": "HU",
    "Latvia": "LV",
    "Lithuania": "LT",
    "Mexico": "MX",
    "Norway": "NO",
    "Romania": "RO",
    "Serbia": "RS",
    "Slovakia": "SK",
    "Slovenia": "SI",
    "South Africa": "ZA",
    "Ukraine": "UA",
    "United Kingdom": "GB-ENG",
}
FEASTS = {"Christmas": ("2020-12-21", "2021-01-10"), "Easter": ("2021-03-29", "2021-04-14")}
FEAST_SEEDS = range(1, 6)
"""One seed's score varies by about 0.002, which is as much as a calendar changes it."""


def totals(folder: Path) -> pd.DataFrame:
    """Dates by countries."""
    table = pd.read_csv(folder / FILE).drop(columns=["Province/State", "Lat", "Long"])
    table = table.groupby("Country/Region").sum().T
    return table.set_axis(pd.to_datetime(table.index, format="%m/%d/%y"))


def scored_days(
    total: pd.Series, first: str, last: str, seed: int = 1, **options: object
) -> pd.DataFrame:
    daily = total.diff()[first:]
    frame = daily[:last].where(daily >= 0).rename("cases").rename_axis("date").reset_index()
    run = epitide.fit(frame.dropna(), disease="covid-19", seed=seed, lag=0, horizon=0, **options)
    rows = run.estimates.query("variable == 'p_growing' and kind == 'filtered'")
    week = daily.rolling(7).sum()
    days = pd.DataFrame({"p": rows.set_index("date")["mean"], "week": week})
    days["grew"] = week.shift(-7) > week.shift(1)
    days["explosive"] = (week >= 3 * week.shift(7)) & (week.shift(-7) >= 1.5 * week)
    return days[days["week"] >= 50].dropna().assign(country=total.name)


def brier(days: pd.DataFrame) -> float:
    return float(np.mean((days["p"] - days["grew"]) ** 2))


def first_waves(table: pd.DataFrame, first_rank: int, **options: object) -> pd.DataFrame:
    countries = table.loc["2020-04-15"].nlargest(60).index[first_rank::2]
    return pd.concat(
        scored_days(table[c], "2020-01-23", "2020-05-31", **options) for c in countries
    )


def feasts(
    table: pd.DataFrame, calendars: dict[str, str], with_holidays: bool, **options: object
) -> pd.DataFrame:
    found = []
    for (country, code), seed in product(calendars.items(), FEAST_SEEDS):
        calendar = {"holidays": code} if with_holidays else {}
        days = scored_days(table[country], "2020-10-01", "2021-04-14", seed, **calendar, **options)
        found += [days[slice(*span)].assign(feast=name) for name, span in FEASTS.items()]
    return pd.concat(found)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--model", help="by default, the default")
    options.add_argument("--development", action="store_true", help="the other countries")
    given = options.parse_args()
    table, common = totals(given.data), {"model": given.model, "threads": given.threads}
    days = first_waves(table, int(given.development), **common)
    show("First waves: Brier score", brier(days), at_most=0.12)
    explosive = days[days["explosive"]]
    show("Days of explosive growth", len(explosive))
    show("Those with a chance under 0.75", (explosive["p"] < 0.75).sum(), at_most=0)
    calendars = DEVELOPMENT_CALENDARS if given.development else CALENDARS
    without = brier(feasts(table, calendars, False, **common))
    show("Christmas and Easter: Brier score", without)
    show(
        "The same with --holidays", brier(feasts(table, calendars, True, **common)), at_most=without
    )


if __name__ == "__main__":
    main()
