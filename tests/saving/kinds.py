"""A small fit for every kind of saved state, and the script with which a release stores them.

    python -m tests.saving.kinds tests/saving/released/COMMIT

It uses only what every release has, so that it can be run with any of them on the path.
"""

import json
import sys
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar
from unittest import mock

import numpy as np
import pandas as pd

import epitide
from epitide.keys import Key

SMALL = {"theta_particles": 16, "state_particles": 16, "moves": 2}
LEVEL = """
name = "level"
[parameters]
nu = "uniform(0.02, 0.4)"
[walks.level]
initial = "lognormal(log(first_cases + 1), 0.3)"
sd = "nu"
[streams.cases]
incidence = "level"
"""
FIXED = {"model": LEVEL, "set": {"nu": 0.1}, "state_particles": 64}


class Drift:
    """A Python model with an array in its state."""

    parameters: ClassVar = {"nu": "uniform(0.02, 0.4)"}

    def initial(self, size, parameters, rng):
        return {"level": rng.normal(3.4, 0.3, size), "recent": np.zeros((size, 2))}

    def step(self, state, parameters, period, rng):
        recent = np.column_stack([rng.normal(0, parameters["nu"]), state["recent"][:, 0]])
        return {"level": state["level"] + recent.mean(axis=1), "recent": recent}

    def log_density(self, state, parameters, stream, count):
        return count * state["level"] - np.exp(state["level"])

    def draw_count(self, state, parameters, stream, rng):
        return rng.poisson(np.exp(state["level"]))

    def outputs(self, state, parameters):
        return {"expected_cases": np.exp(state["level"])}


def counts(steps, step_days=1, level=30):
    """Each length is the start of the same series, whatever NumPy's generators do."""
    at = np.arange(steps)
    cases = level * np.exp(0.5 * np.sin(at / 5)) * (1 + 0.15 * np.sin(at * at))
    dates = pd.Timestamp("2024-01-06") + pd.to_timedelta(at * step_days, "D")
    return pd.DataFrame({"date": dates, "cases": cases.round()})


def weeks(steps):
    return counts(steps, 7, 200)


def places(steps):
    tables = [counts(steps, level=30 * n).assign(place=f"0{n}") for n in (1, 2, 3)]
    return pd.concat(tables, ignore_index=True)


def outbreak(steps):
    table = counts(steps, 7, 8)
    return table.assign(cases=table["cases"] + 60 * table.index.isin([13, 14]))


def published_late(steps):
    """Two thirds of a count come on its date, and the rest two days later."""
    table = counts(steps)
    first = table.assign(published=table["date"], cases=table["cases"] * 2 // 3)
    final = table.assign(published=table["date"] + pd.Timedelta(days=2))
    return pd.concat([first, final[:-2]], ignore_index=True)


def line_list(steps):
    table = counts(steps, level=5)
    onsets = table["date"].repeat(table["cases"].astype(int)).reset_index(drop=True)
    reported = onsets + pd.to_timedelta(onsets.index % 3, "D")
    return pd.DataFrame({"onset": onsets, "reported": reported})[reported <= onsets.max()]


def weekends_dropped(steps):
    """From the fourth week on, Monday's report includes the weekend, whose rows say 0."""
    table = counts(steps)
    is_off = (table["date"].dt.day_of_week > 4) & (table.index >= 21)
    table.loc[(table["date"].dt.day_of_week == 0) & (table.index >= 21), "cases"] *= 3
    return table.assign(cases=table["cases"].mask(is_off, 0))


def one_place_fortnightly(steps):
    rare = weeks(steps)[1::2].assign(place="02")
    return pd.concat([weeks(steps).assign(place="01"), rare], ignore_index=True)


@dataclass(frozen=True)
class Kind:
    options: dict
    table: object = counts
    """A function from the number of steps to the data."""
    steps: int = 9
    command: str = "fit"
    interrupted_at: int | None = None
    reading: dict = field(default_factory=dict)
    is_reread: bool = False
    """Whether today's rules make other counts of its figures."""

    def fitted(self, steps):
        options = {"seed": 1, "threads": 1, "lag": 2, "horizon": 2, **self.options}
        return getattr(epitide, self.command)(self.table(steps), **self.reading, **options)


LATE = {"date": "date", "count": "cases", "vintage": "published"}
KINDS = {
    "default-model": Kind({"disease": "covid-19", **SMALL}),
    "online": Kind({"model": LEVEL, "window": 3, **SMALL}, weeks, steps=22),
    "smc2": Kind({"model": LEVEL, "method": "smc2", **SMALL}),
    "published-kernel": Kind({"model": LEVEL, "kernel": "published", "window": 4, **SMALL}),
    "liu-west": Kind({"model": LEVEL, "method": "liu-west", "theta_particles": 128}),
    "sampler": Kind({"model": LEVEL, "method": "sampler", **SMALL}),
    "filter": Kind({"method": "filter", "resampling": "residual", **FIXED}),
    "block-filter": Kind({"late_data": "block", **FIXED}, published_late, reading=LATE),
    "vintages": Kind({"model": LEVEL, "nowcast": 1, **SMALL}, published_late, reading=LATE),
    "line-list": Kind(
        {"sum": 2, **FIXED},
        line_list,
        reading={"date": "onset", "line_list": True, "report_date": "reported"},
    ),
    "groups": Kind(
        {"model": "seir-constant", "population": {"01": 9000, "02": 20_000}, **SMALL},
        places,
        reading={"group": "place"},
    ),
    "history": Kind(
        {
            "history": weeks(120).set_axis(["date", "value"], axis=1).assign(
                date=lambda past: past["date"] - pd.Timedelta(weeks=156)
            ),
            **FIXED,
        },
        weeks,
        steps=14,
    ),
    "averaging": Kind({"model": [LEVEL, "hawkes"], "population": 50_000, **SMALL}),
    "detect": Kind(SMALL, outbreak, steps=18, command="detect"),
    "python-model": Kind({"model": Drift(), **SMALL}),
    "interrupted": Kind({"model": LEVEL, **SMALL}, interrupted_at=8),
    "unobserved-stream": Kind({"model": "iemag", "population": 500_000, **SMALL}, steps=5),
    "early-from": Kind(
        FIXED,
        line_list,
        reading={"date": "reported", "line_list": True, "from_": "2024-01-01"},
        is_reread=True,
    ),
    "weekends-dropped": Kind(FIXED, weekends_dropped, steps=43, is_reread=True),
    "fortnightly-group": Kind(
        FIXED, one_place_fortnightly, steps=10, reading={"group": "place"}, is_reread=True
    ),
}  # fmt: skip


def interrupted(kind):
    child = Key.child

    def interrupting(self, *purpose):
        if purpose == (kind.interrupted_at,):
            raise KeyboardInterrupt
        return child(self, *purpose)

    try:
        with mock.patch.object(Key, "child", interrupting):
            kind.fitted(kind.steps)
    except epitide.Interrupted as interruption:
        return interruption.run
    raise AssertionError("the fit was not interrupted")


def said(run):
    """What a run holds beside its tables."""
    return {
        "warnings": run.warnings,
        "assumptions": run.assumptions,
        "failures": run.failures,
        "data": list(run.data.notes),
    }


def store(kind, archive):
    run = interrupted(kind) if kind.interrupted_at else kind.fitted(kind.steps)
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(archive, "w", 8) as zipped:
        folder = Path(name)
        run.save(folder)
        for path in sorted(folder.rglob("*.*")):
            if path.name != "report.html":
                zipped.write(path, path.relative_to(folder))
        if not kind.interrupted_at:
            zipped.writestr("said.json", json.dumps(said(run), indent=1))


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for name, kind in KINDS.items():
        store(kind, Path(sys.argv[1], f"{name}.zip"))
