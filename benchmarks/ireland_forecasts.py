"""Default forecasts from weekly origins through the Irish COVID-19 and influenza series."""

from pathlib import Path

import pandas as pd

import epitide
from benchmarks.common import parser, show

CASES, ADMISSIONS = "Number of influenza cases", "Number of influenza hospitalisations"
COVID = {"date": "Date", "count": "ConfirmedCovidCases"}


def scores(file: Path, stream: str, threads: int | None, **options: object) -> pd.Series:
    data = epitide.read(file, **options)
    dates = data.table["date"]
    origins = pd.date_range(dates.min() + pd.Timedelta(weeks=4), dates.max(), freq="7D")
    found = epitide.backtest(data, origins, seed=1, threads=threads).scores
    return found.by().set_index("stream").loc[stream]


def show_skill(name: str, overall: pd.Series) -> None:
    show(f"{name}: relative WIS", overall["relative_wis"], at_most=0.85)
    show(f"{name}: 95% coverage", overall["coverage_95"], at_least=0.9, at_most=0.98)
    show(f"{name}: 50% coverage", overall["coverage_50"])


def main() -> None:
    given = parser(__doc__).parse_args()
    folder, threads = given.data / "ireland", given.threads
    cases, admissions = {"cases": CASES}, {"admissions": ADMISSIONS}

    def influenza(stream: str, columns: dict[str, str]) -> pd.Series:
        return scores(folder / "influenza.xlsx", stream, threads, date="Week ending", count=columns)

    alone = influenza("admissions", admissions)["relative_wis"]
    show("Influenza admissions alone: relative WIS", alone)
    beside = influenza("admissions", cases | admissions)["relative_wis"]
    show("With the cases beside them", beside, at_most=alone)
    show_skill("Influenza cases", influenza("cases", cases))
    show_skill("COVID-19", scores(folder / "covid.csv", "cases", threads, **COVID))


if __name__ == "__main__":
    main()
