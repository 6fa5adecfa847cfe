"""Nowcasts with little to go on: new outbreaks, holidays, and files with no arrival dates."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from benchmarks.nowcast_scores import LEVELS, Scored
from epitide.arrays import Floats
from epitide.keys import Key
from epitide.nowcasting import eventual_counts
from reference import late_reports
from reference.late_reports import Cases

LAST_DAYS = 5
SEEDS = range(1000, 1040)
HOLIDAYS = np.array([60, 98, 129, 130, 165, 168, 199])


def last_days(data: epitide.Data) -> Floats:
    draws = eventual_counts(data, "all", LAST_DAYS, 2000, Key(1))[data.streams[0]]
    return np.quantile(draws, LEVELS, axis=0).T


def replayed(cases: Cases, days: Iterable[int], holidays: Sequence[int] = ()) -> list[Scored]:
    return [
        Scored(last_days(cases.known_on(day, holidays)), cases.counts(day + 1)[-LAST_DAYS:])
        for day in days
    ]


def pooled(name: str, parts: Sequence[Scored]) -> Scored:
    scored = Scored(
        np.vstack([part.quantiles for part in parts]), np.hstack([part.outcomes for part in parts])
    )
    show(f"{name}: WIS", scored.wis.mean())
    show("  95% coverage", scored.coverage(95), at_least=0.85)
    show("  50% coverage", scored.coverage(50))
    return scored


def new_outbreaks() -> None:
    for name, backlog in (("New outbreaks", False), ("New outbreaks after a backlog", True)):
        parts = []
        for seed in SEEDS:
            cases, noticed = late_reports.outbreak(seed, backlog=backlog)
            parts += replayed(cases, noticed + np.array([1, 2, 4, 7, 11, 16]))
        show("  share of medians over 5 x outcome + 10", pooled(name, parts).wild.mean())


def beside_the_fitted_model() -> None:
    """Whether the fitted model's own estimates of the eventual counts would be better nowcasts."""
    columns, levels = ["q0.025", "q0.25", "q0.5", "q0.75", "q0.975"], LEVELS[[0, 2, 3, 4, 6]]
    found: dict[str, list[Floats]] = {"nowcast": [], "smoothed": []}
    outcomes = []
    for seed in SEEDS[:20]:
        cases, noticed = late_reports.outbreak(seed, backlog=bool(seed % 2))
        for day in (noticed + 4, noticed + 11):
            run = epitide.fit(
                cases.known_on(day), nowcast=4, horizon=0, realtime=False, effort=0.25, seed=1
            )
            for kind, rows in found.items():
                table = run.estimates.query(f"variable == 'cases' and kind == '{kind}'")
                rows.append(table[columns].to_numpy()[-LAST_DAYS:])
            outcomes.append(cases.counts(day + 1)[-LAST_DAYS:])
    own, model = (np.vstack(rows) for rows in found.values())
    for name, each in (("nowcast", own), ("fitted model", model), ("mean", (own + model) / 2)):
        scored = Scored(np.log1p(each), np.log1p(np.hstack(outcomes)), levels)
        show(f"New outbreaks, WIS of log counts: the {name}", scored.wis.mean())


def holidays() -> None:
    days = [day for first in (129, 165, 199) for day in range(first, first + 7)]
    for name, working in (("Holidays", 0.15), ("Holidays that hold nothing up", 1)):
        series = [late_reports.with_holidays(seed, HOLIDAYS, working) for seed in SEEDS[:4]]
        for told, known in (("untold", ()), ("told", HOLIDAYS.tolist())):
            pooled(f"{name}, {told}", [part for c in series for part in replayed(c, days, known)])


def incomplete_steps() -> None:
    """The user knows roughly how long reports take, and nothing else of them."""
    parts = []
    for seed in SEEDS:
        cases, noticed = late_reports.outbreak(seed, backlog=False)
        steps = int(np.quantile(cases.report - cases.onset, 0.95))
        for day in noticed + np.array([11, 16, 25]):
            table = cases.known_on(day).table[["date", "value"]]
            found = last_days(epitide.read(table, incomplete=steps))
            parts.append(Scored(found, cases.counts(day + 1)[-LAST_DAYS:]))
    pooled("--incomplete", parts)


def hus(path: Path) -> None:
    table = pd.read_csv(path, usecols=["dHosp", "dReport"]).apply(pd.to_datetime)
    outcomes, parts = table["dHosp"].value_counts(), []
    for day in pd.date_range("2011-05-25", "2011-06-10"):
        data = epitide.read(table, line_list=True, date="dHosp", report_date="dReport", as_of=day)
        dates = pd.date_range(end=day, periods=LAST_DAYS)
        parts.append(Scored(last_days(data), outcomes.reindex(dates, fill_value=0).to_numpy()))
    show("  medians over 5 x outcome + 10", pooled("HUS", parts).wild.sum(), at_most=0)


def main() -> None:
    options = parser(__doc__, needs_data=False)
    options.add_argument("--hus", type=Path, help="husO104Hosp of R's surveillance, as CSV")
    arguments = options.parse_args()
    if arguments.hus:
        hus(arguments.hus)
    new_outbreaks()
    beside_the_fitted_model()
    holidays()
    incomplete_steps()


if __name__ == "__main__":
    main()
