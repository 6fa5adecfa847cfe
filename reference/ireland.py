"""The Irish COVID-19 series and model that several benchmarks use."""

from pathlib import Path

import epitide
from reference.paths import PAPERS

MODEL = PAPERS / "ireland-seair.toml"
FILE = Path("ireland", "covid.csv")
READING = {"date": "Date", "count": "ConfirmedCovidCases", "until": "2021-02-28"}
PAPER_SETTINGS = {"theta_particles": 1000, "state_particles": 500, "window": 80, "moves": 5}


def read(data: Path) -> epitide.Data:
    return epitide.read(data / FILE, **READING)
