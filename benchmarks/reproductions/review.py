"""Temfack and Wyse, "A review of sequential Monte Carlo methods for real-time disease modeling"."""

from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks.reproductions.epidemics import dated, onsets
from benchmarks.reproductions.printing import header, interval, interval_of, number, row, warn
from benchmarks.reproductions.tracing import Trace, scores, trace
from reference.paths import PAPERS

DATA_SETS, DAYS, AHEAD = 10, 120, 28
EXPERIMENT_SETTINGS = {"method": "liu-west", "theta_particles": 10_000, "discount": 0.99}
IEMAG_SETTINGS = {
    "liu-west": {"method": "liu-west", "theta_particles": 20_000, "discount": 0.99},
    "online": {"theta_particles": 128, "state_particles": 1000},
}
TABLE_2 = {
    "nu": (0.187, 0.186, 0.189),
    "nu_deaths": (0.154, 0.141, 0.158),
    "phi": (0.231, 0.230, 0.234),
}
# The square root of the review's inverse_gamma(26, 0.03) has this median and spread.
_STATED_NU = {"nu": "lognormal(log(0.034), 0.1)"}


def experiments(_: Path, seed: int) -> None:
    """The review shows one data set for each, with every true value in its 50% interval."""
    waves = 0.5 * (1 + 0.75 * np.sin(0.2 * np.arange(1, DAYS + 1)))
    first, second = {"beta": 0.45, "sigma": 1 / 3, "gamma": 0.2}, {"sigma": 0.25, "gamma": 0.2}
    header("Experiment", "Parameter", "Truth", "Mean of medians", "In 50% [all]", "In 95%")
    _experiment("1", 1, np.full(DAYS, 0.45), first, {}, seed)
    _experiment("2", 2, waves, second, {}, seed)
    _experiment("2, with the review's prior for nu", 2, waves, second, _STATED_NU, seed)


def _experiment(
    label: str, which: int, betas: np.ndarray, truth: dict, changes: dict, seed: int
) -> None:
    rng, fits = np.random.default_rng([seed, which]), []
    model, walks = PAPERS / f"review-experiment-{which}.toml", [] if "beta" in truth else ["beta"]
    for _ in range(DATA_SETS):
        counts = rng.poisson(onsets(betas, truth["sigma"], truth["gamma"], 6000, 1, rng))
        options = {"model": model, "set": changes, "seed": int(rng.integers(2**31))}
        fits.append(trace(dated(counts), walks, 1, **options, **EXPERIMENT_SETTINGS))
    for name, value in truth.items():
        draws = np.array([fit.posterior[model.stem][name] for fit in fits])
        found, median = scores(draws, np.full(len(fits), value)), np.median(draws, axis=1).mean()
        shares = f"{found.coverage_50:.0%}", f"{found.coverage:.0%}"
        row(label, name, number(value), number(median), *shares)
        label = ""
    for name in walks:
        draws = np.vstack([fit.filtered[0][name] for fit in fits])
        found = scores(draws, np.tile(betas, len(fits)))
        row("", f"{name}, each day", "", "", f"{found.coverage_50:.0%}", f"{found.coverage:.0%}")


def iemag(data: Path, seed: int) -> None:
    table, model = _cases_and_deaths(data), PAPERS / "ireland-iemag.toml"
    fitted = epitide.read(table[:-AHEAD], count={"cases": "cases", "deaths": "deaths"})
    variables = ["cases", "deaths", "Rt_paper", "p_death"]
    fits = {
        method: trace(fitted, variables, AHEAD, model=model, seed=seed, **settings)
        for method, settings in IEMAG_SETTINGS.items()
    }
    header("Figure", "The review", *(f"`{method}`" for method in fits))
    for name in (*TABLE_2, "phi_deaths"):
        published = interval(*TABLE_2[name]) if name in TABLE_2 else ""
        row(name, published, *(interval_of(f.posterior[model.stem][name]) for f in fits.values()))
    figures = [_figures(fit, table) for fit in fits.values()]
    for label, published in figures[0]:
        row(label, published, *(each[label, published] for each in figures))
    print()
    for method, fit in fits.items():
        warn(method, fit.warnings)


def _figures(fit: Trace, table: pd.DataFrame) -> dict[tuple[str, str], str]:
    """By label and what the review says."""
    [filtered], [forecast] = fit.filtered, fit.forecast
    seen, cases, deaths = (
        scores(filtered["cases"], table["cases"].to_numpy()[:-AHEAD]),
        scores(forecast["cases"], table["cases"].to_numpy()[-AHEAD:]),
        scores(forecast["deaths"], table["deaths"].to_numpy()[-AHEAD:]),
    )
    return {
        ("`Rt_paper` on the first day", "3.06 to 3.5"): number(np.median(filtered["Rt_paper"][0])),
        ("`Rt_paper` in the forecast, median", "slightly below 1"): number(
            np.median(forecast["Rt_paper"])
        ),
        ("Highest median death probability", "0.4%"): (
            f"{np.median(filtered['p_death'], axis=1).max():.1%}"
        ),
        ("Cases in the 95% interval, having been seen", "most"): f"{seen.coverage:.0%}",
        ("Forecast cases in the 50% interval", "all"): f"{cases.coverage_50:.0%}",
        ("Forecast cases in the 95% interval", "all"): f"{cases.coverage:.0%}",
        ("Forecast deaths in the 95% interval", ""): f"{deaths.coverage:.0%}",
        ("Forecast CRPS of cases", ""): number(cases.crps),
        ("Forecast CRPS of deaths", ""): number(deaths.crps),
    }


def _cases_and_deaths(data: Path) -> pd.DataFrame:
    """The file gives cases by the day, but deaths as a running total."""
    file, reading = data / "ireland" / "covid.csv", {"date": "Date", "until": "2021-04-28"}
    cases = epitide.read(file, count="ConfirmedCovidCases", **reading).series("all")
    deaths = epitide.read(file, count="TotalCovidDeaths", cumulative=True, **reading).series("all")
    return pd.DataFrame(
        {"date": cases.dates(), "cases": cases.counts[:, 0], "deaths": deaths.counts[:, 0]}
    )
