"""Simulated counts that arrive late."""

import numpy as np
import pandas as pd

import epitide

START = pd.Timestamp("2021-01-04")  # A Monday.

TWO_STREAMS = """
format = 1

[parameters]
nu = "uniform(0.05, 0.2)"

[walks.level]
initial = "lognormal(log(30), 0.3)"
sd = "nu"

[flows.events]
rate = "level"

[streams.prompt]
incidence = "level"

[streams.delayed]
incidence = "4 * level"
"""


def day(number):
    return START + pd.to_timedelta(number, "D")


def two_streams(days, late=3, seed=0):
    """The prompt count comes on its date; the other every second day, `late` days afterwards."""
    rng = np.random.default_rng(seed)
    level, steps = 30 * np.exp(rng.normal(0, 0.12, days).cumsum()), np.arange(days)
    prompt = {"date": day(steps), "published": day(steps), "prompt": rng.poisson(level)}
    delayed = {
        "date": day(steps),
        "published": day(steps + late),
        "delayed": rng.poisson(4 * level),
    }
    table = pd.concat([pd.DataFrame(prompt), pd.DataFrame(delayed)[::2]], ignore_index=True)
    return table[table["published"] < day(days)]


def read_streams(table, **options):
    streams = ["prompt=prompt", "delayed=delayed"]
    return epitide.read(table, date="date", vintage="published", count=streams, **options)


def delay_chances(mean, longest=14):
    chances = (mean / (1 + mean)) ** np.arange(longest + 1)
    return chances / chances.sum()


def triangle(means, chances, seed=0, step_days=1):
    """Every report, even those after the last date. `chances` gives a step's delays."""
    rng = np.random.default_rng(seed)
    rows = [
        (step * step_days, (step + delay) * step_days, count)
        for step, mean in enumerate(means)
        for delay, count in enumerate(rng.poisson(mean * chances(step)))
    ]
    dates, reported, counts = np.array(rows).T
    return pd.DataFrame({"date": day(dates), "reported": day(reported), "cases": counts})


def read_triangle(table, **options):
    return epitide.read(table, date="date", report_date="reported", count="cases", **options)


def as_vintages(table):
    return table.assign(cases=table.groupby("date")["cases"].cumsum())


def read_vintages(table):
    return epitide.read(table, date="date", vintage="reported", count="cases")
