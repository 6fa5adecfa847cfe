"""A simulated two-wave epidemic, fitted as an analyst's file would be."""

from dataclasses import replace
from importlib import resources
from typing import Any

from epitide.api.fitting import fit
from epitide.api.run import Run
from epitide.api.simulation import simulate
from epitide.model.loading import model_from_text
from epitide.results.rows import Rows, Table

_DAYS, _HIDDEN_DAYS = 150, 14
_GENERATION_TIME = (6.1, 3.7)
"""The mean and SD that the stays in demo.toml add up to."""
_HOLIDAY = 115
"""Nothing is reported on 25 December, and the next day catches up."""


def demo(seed: int, **options: Any) -> Run:
    """The epidemic comes from another model than the one fitted. Its last days are held back."""
    text = (resources.files("epitide.api") / "demo.toml").read_text("utf-8")
    world = model_from_text(text, "demo")
    epidemic = simulate(world, _DAYS + _HIDDEN_DAYS, seed=seed, start="2025-09-01", truth=True)
    reported = epidemic["cases"].to_numpy(copy=True)
    reported[_HOLIDAY : _HOLIDAY + 2] = 0, reported[_HOLIDAY : _HOLIDAY + 2].sum()
    counts = epidemic[["date"]].assign(cases=reported).head(_DAYS)
    run = fit(counts, generation_time=_GENERATION_TIME, seed=seed, **options)
    dates = epidemic["date"].to_numpy("datetime64[D]")
    truth: Table = {
        (name,): Rows(dates, ("value",), epidemic[[name]].to_numpy(float))
        for name in ("Rt", "growth_rate", "cases")
    }
    return replace(run, _truth=truth)
